#include "sbsmgr/cl/library-program.h"

#include "common/model/program.h"

void program_path_clear(ProgramPath *path) {
    free(path->folder);
    free(path->libraries);
    free(path->current);
}

int executor_program_path(Executor *executor, ProgramPath *ret, Report *report) {
    if (!name_space_is_changed(&executor->client->name_space) && getenv(ENV_LIBRARIES) && getenv(ENV_SEARCH_LIST)) {
        const char *current = getenv(ENV_CURRENT_LIBRARY);
        *ret = (ProgramPath){ .folder = text_copy(getenv(ENV_LIBRARIES)),
                              .libraries = text_copy(getenv(ENV_SEARCH_LIST)),
                              .current = text_is_empty(current) ? NULL : text_copy(current) };
        return 0;
    }
    AUTO_LOOKUP_CONTEXT LookupContext lookup = { 0 };
    AUTO_VALUE Value *results = NULL;
    int r = executor_lookup_context(executor, &lookup, report);
    if (r < 0 || (r = client_call(executor->client, "GetStatus", "", NULL, &results, report)) < 0)
        return r;
    AUTO_VALUE Value *libraries = library_list_expand(&lookup.list, lookup.catalog);
    *ret = (ProgramPath){ .folder = text_copy(value_get_text(value_at(results, 0), "libraries_directory")),
                          .libraries = value_join(libraries, " "),
                          .current = text_copy(lookup.list.current) };
    return 0;
}

int executor_find_program(Executor *executor, const char *program, char **ret_path, Report *report) {
    AUTO_PROGRAM_PATH ProgramPath path = { 0 };
    int r = *program == '/' ? 0 : executor_program_path(executor, &path, report);
    if (r < 0 || (r = program_find(path.folder, path.libraries, path.current, program, ret_path)) >= 0)
        return r;
    QualifiedName id = qualified_name_split(program);
    const char *searched = name_is_valid(id.library) ? id.library : path.libraries;
    if (text_equal(id.library, "*CURLIB"))
        searched = path.current ? path.current : "QGPL";
    return report_error(report, r, "CPD0170",
                        "There is no program %s in %s. A library's programs are the files in %s/LIBRARY.%s", id.name,
                        searched, path.folder, *id.name == 'Q' ? " IBM's own programs and APIs are not here." : "");
}

int executor_find_command(Executor *executor, const char *name, char **ret_path) {
    if (executor->draft && !executor->client->connection)
        return -ENOENT;
    return executor_find_program(executor, name, ret_path, NULL);
}

bool program_is_among(const char *program, const char *names) {
    QualifiedName id = qualified_name_split(program);
    return *program != '/' && (!*id.library || words_contain("QSYS *LIBL", id.library)) &&
           words_contain(names, id.name);
}
