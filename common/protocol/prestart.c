#include "common/protocol/prestart.h"

#include <errno.h>
#include <strings.h>

#include "common/base/enum.h"
#include "common/base/file.h"
#include "common/protocol/monitor.h"

Accept accept_from_text(const char *text) {
    static const char *const names[] = { "*STDIO", "*API", "*SOCKET" };
    return ENUM_FROM_TEXT(names, text, ACCEPT_STDIO);
}

char *gate_path(const Instance *instance, const char *id, const char *suffix) {
    return text_format("%s/" GATES_FOLDER_NAME "/%s.%s", instance->runtime_folder, id, suffix);
}

Value *gate_read_description(const Instance *instance, const char *id) {
    AUTO_FREE char *path = gate_path(instance, id, "json"), *text = NULL;
    Value *description;
    return file_read(AT_FDCWD, path, &text) >= 0 && value_parse(text, strlen(text), &description) >= 0 ? description
                                                                                                       : NULL;
}

Value *gate_list(const Instance *instance) {
    AUTO_FREE char *path = instance_path(instance, GATES_FOLDER_NAME);
    CLEANUP(closedirp) DIR *folder = opendir(path);
    Value *ids = value_new_list();
    for (struct dirent *entry; folder && (entry = folder_next(folder));) {
        const char *stop = strchr(entry->d_name, '.');
        if (text_equal(stop, ".json"))
            value_append(ids, value_take_text(text_copy_n(entry->d_name, stop - entry->d_name)));
    }
    return ids;
}

int gate_lock_take(const Instance *instance, const char *id) {
    AUTO_FREE char *name = text_format(GATES_FOLDER_NAME "/%s", id);
    return monitor_lock_take(instance, name);
}

int gate_lock_holder(const Instance *instance, const char *id) {
    AUTO_FREE char *name = text_format(GATES_FOLDER_NAME "/%s", id);
    return monitor_lock_holder(instance, name);
}

char *prestart_program_name(const char *program) {
    return text_upper(text_copy(basename(program)));
}

int prestart_program_rank(const char *program, const char *typed) {
    const char *name = basename(program), *extension = strrchr(name, '.');
    if (*program == '/' && *typed == '/')
        return text_equal(program, typed) ? 3 : 0;
    if (strcasecmp(program, typed) == 0)
        return 3;
    if (strcasecmp(name, typed) == 0)
        return 2;
    if (*program == '/')
        return extension && strlen(typed) == (size_t) (extension - name) &&
               strncasecmp(name, typed, strlen(typed)) == 0;
    return (name == program || *program == '*' || *typed == '*') && strcasecmp(name, basename(typed)) == 0;
}

int prestart_program_choose(const Value *programs, const char *typed) {
    int best = -ENOENT, best_rank = 0;
    VALUE_FOREACH (program, programs) {
        int rank = prestart_program_rank(value_text(program), typed);
        if (rank > 0 && rank >= best_rank) {
            best = rank > best_rank ? (int) program_index : -ENOTUNIQ;
            best_rank = rank;
        }
    }
    return best;
}
