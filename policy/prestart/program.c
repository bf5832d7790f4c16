#include "policy/prestart/program.h"

#include <sys/stat.h>

#include "common/model/program.h"
#include "common/model/tables/types.h"
#include "policy/bus/caller.h"
#include "policy/core/libraries.h"

int entry_submission(const Subsystem *subsystem, const Object *entry, const char *user, Submission *ret,
                     Report *report) {
    const Manager *manager = subsystem->manager;
    LibraryList libraries = { .asp_group = subsystem_asp_group(manager, subsystem_description(subsystem)) };
    bool is_default = object_is(entry, "JOBD", "*USRPRF");
    QualifiedName name = object_reference(entry, "JOBD");
    const Object *description = NULL;
    uid_t uid;
    int r = object_find(&manager->catalog, &libraries, &job_description_type, QUALIFIED(&name), &description,
                        is_default ? NULL : report);
    if ((r < 0 && !is_default) || (r = account_for_start(manager, user, &uid, report)) < 0)
        return r;
    *ret = submission_new(uid, description);
    const char *group = ret->context.asp_group;
    return group ? asp_group_check(manager, group, report) : 0;
}

int entry_find_program(const Subsystem *subsystem, const Submission *submission, const char *program, char **ret_path,
                       Report *report) {
    LibraryList libraries = subsystem_job_libraries(subsystem, &submission->context);
    AUTO_VALUE Value *list = library_list_expand(&libraries, &subsystem->manager->catalog);
    AUTO_FREE char *folder = libraries_folder(subsystem->manager), *search_list = value_join(list, " "), *path = NULL;
    struct stat status;
    if (program_find(folder, search_list, libraries.current, program, &path) < 0)
        return report_error(report, -ENOENT, "CPF9811", "There is no program %s in the libraries in %s.", program,
                            folder);
    if (stat(path, &status) < 0)
        return report_error(report, -ENOENT, "CPF9811", "There is no program %s: %m.", path);
    if (!S_ISREG(status.st_mode) || !(status.st_mode & 0111))
        return report_error(report, -ENOENT, "SBS6014", "The program %s is not an executable file.", path);
    *ret_path = TAKE(path);
    return 0;
}
