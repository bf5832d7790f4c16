/* Sign-on display files, which lie in the folders of libraries. */
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/model/program.h"
#include "common/model/signon.h"
#include "common/model/tables/types.h"
#include "policy/core/libraries.h"
#include "policy/workstations/display.h"

#define SHIPPED_NAME "QSYS/QDSIGNON"

static int find(const Manager *manager, const LibraryList *list, const char *name, char **ret) {
    AUTO_FREE char *folder = libraries_folder(manager);
    AUTO_VALUE Value *libraries = library_list_expand(list, &manager->catalog);
    AUTO_FREE char *search_list = value_join(libraries, " ");
    return program_find(folder, search_list, NULL, name, ret);
}

static int read_record(const char *path, const char *name, char **ret, Report *report) {
    AUTO_BUFFER Buffer text = { 0 };
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    int r = fd < 0 ? -errno : fd_read_all(fd, SIGNON_FILE_LIMIT, &text);
    if (r == -EFBIG)
        return report_error(report, -E2BIG, "SBS7010", "Sign-on display file %s has more than %d bytes.", name,
                            SIGNON_FILE_LIMIT);
    if (r < 0)
        return report_error(report, -EIO, "SBS7010", "Cannot read sign-on display file %s: %s.", name, strerror(-r));
    return signon_parse(buffer_text(&text), text.length, name, ret, report);
}

static bool may_read(const Caller *caller, const char *path) {
    struct stat file;
    if (stat(path, &file) < 0)
        return false;
    mode_t needed = S_IROTH;
    for (size_t i = 0; i < caller->n_groups; i++)
        needed = caller->groups[i] == file.st_gid ? S_IRGRP : needed;
    if (caller->uid == file.st_uid)
        needed = S_IRUSR;
    return file.st_mode & needed || (caller->rank == RANK_ADMINISTRATOR && access(path, R_OK) == 0);
}

/* The verdict on a file says something of what is in it, so it is only for those who can read it. */
int signon_file_judge(Call *call, const Object *description) {
    const Catalog *catalog = &call->manager->catalog;
    const char *name = object_text(description, "SGNDSPF");
    const Object *library = catalog_get_named(catalog, &library_type, qualified_name_split(name).library);
    AUTO_FREE char *path = NULL, *record = NULL;
    if (!library || !authority_allows(catalog, &call->caller, (Request){ PERMIT_USE, library }) ||
        find(call->manager, &call->libraries, name, &path) < 0 || !may_read(&call->caller, path))
        return 0;
    int r = read_record(path, name, &record, &call->report);
    return r < 0 ? report_blame(&call->report, "SGNDSPF", -EIO) : 0;
}

char *signon_file_read(const Subsystem *subsystem, Report *report) {
    const Manager *manager = subsystem->manager;
    const char *name = value_get_text(subsystem->started_with, "SGNDSPF");
    LibraryList monitors = { subsystem_library(subsystem),
                             .asp_group = subsystem_asp_group(manager, subsystem_description(subsystem)) };
    name = text_equal(name, "*QDSIGNON") ? SHIPPED_NAME : name;
    QualifiedName id = qualified_name_split(name);
    const Object *library;
    bool is_in_sight =
        *id.library == '*' || library_find(&manager->catalog, &monitors, id.library, &library, NULL) >= 0;

    AUTO_FREE char *path = NULL;
    char *record = NULL;
    if (is_in_sight && find(manager, &monitors, name, &path) >= 0)
        read_record(path, name, &record, report);
    else if (!text_equal(name, SHIPPED_NAME))
        report_warning(report, "SBS7011", "Sign-on display file %s was not found, so %s shows the shipped display.",
                       name, subsystem->id.name);
    if (!record)
        signon_parse(signon_shipped_file, strlen(signon_shipped_file), SHIPPED_NAME, &record, NULL);
    return record;
}

void signon_file_ship(const Manager *manager) {
    AUTO_FREE char *folder = libraries_folder(manager), *path = text_format("%s/" SHIPPED_NAME, folder);
    if (access(path, F_OK) < 0)
        file_replace(path, signon_shipped_file, 0644);
}
