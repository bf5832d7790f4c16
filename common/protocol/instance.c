#include "common/protocol/instance.h"

#include <errno.h>
#include <limits.h>
#include <unistd.h>

#include "common/base/enum.h"

static const char *const mode_names[] = {
    [MODE_AUTOMATIC] = "automatic",
    [MODE_SYSTEM] = "system",
    [MODE_USER] = "user",
    [MODE_SANDBOX] = "sandbox",
};

const char *mode_to_text(Mode mode) {
    return mode_names[mode];
}

Mode mode_from_text(const char *text) {
    return ENUM_FROM_TEXT(mode_names, text, MODE_AUTOMATIC);
}

static char *user_runtime_folder(void) {
    const char *base = getenv("XDG_RUNTIME_DIR");
    return base && *base == '/' ? text_format("%s/sbsmgr", base) : text_format("/run/user/%u/sbsmgr", getuid());
}

static bool is_in_user_folder(const char *name) {
    AUTO_FREE char *folder = user_runtime_folder(), *path = text_format("%s/%s", folder, name);
    return access(path, F_OK) == 0;
}

bool instance_user_has_one(void) {
    return is_in_user_folder(".");
}

int instance_locate(Mode mode, Instance *ret) {
    Mode inherited = mode_from_text(getenv(ENV_MODE));
    const char *runtime = getenv(ENV_RUNTIME);
    if (mode == MODE_AUTOMATIC)
        mode = inherited;
    if (mode != MODE_AUTOMATIC && mode == inherited && !text_is_empty(runtime)) {
        *ret = (Instance){ mode, text_copy(runtime) };
        return 0;
    }
    if (mode == MODE_SANDBOX)
        return -ENXIO;

    if (mode == MODE_USER || (mode == MODE_AUTOMATIC && getuid() != 0 && is_in_user_folder(BUS_SOCKET_NAME) &&
                              !is_in_user_folder(UNCHOSEN_MARK_NAME)))
        *ret = (Instance){ MODE_USER, user_runtime_folder() };
    else
        *ret = (Instance){ MODE_SYSTEM, text_copy("/run/sbsmgr") };
    return 0;
}

void instance_clear(Instance *instance) {
    free(TAKE(instance->runtime_folder));
}

char *instance_path(const Instance *instance, const char *name) {
    return text_format("%s/%s", instance->runtime_folder, name);
}

char *program_path(const char *name) {
    static const char *const places[] = { ".", SBSMGR_BIN_TO_HELPERS, SBSMGR_HELPERS_TO_BIN };
    char folder[PATH_MAX] = "";
    char *slash = readlink("/proc/self/exe", folder, sizeof folder - 1) > 0 ? strrchr(folder, '/') : NULL;
    if (slash)
        *slash = '\0';
    for (size_t i = 0; slash && i < COUNT_OF(places); i++) {
        AUTO_FREE char *candidate = text_format("%s/%s/%s", folder, places[i], name);
        char *path = realpath(candidate, NULL);
        if (path)
            return path;
    }
    return text_format("%s/%s", folder, name);
}
