#include "sbsmgr/cl/library-program.h"

#include "common/model/program.h"

void program_path_clear(ProgramPath *path) {
    free(path->folder);
    free(path->libraries);
    free(path->current);
}

int session_program_path(Session *session, ProgramPath *ret, Report *report) {
    if (!session->client->name_space && getenv(ENV_LIBRARIES) && getenv(ENV_SEARCH_LIST)) {
        const char *current = getenv(ENV_CURRENT_LIBRARY);
        *ret = (ProgramPath){ text_copy(getenv(ENV_LIBRARIES)), text_copy(getenv(ENV_SEARCH_LIST)),
                              text_is_empty(current) ? NULL : text_copy(current) };
        return 0;
    }
    AUTO_OUTLOOK Outlook outlook = { 0 };
    AUTO_VALUE Value *results = NULL;
    int r = session_look(session, &outlook, report);
    if (r < 0 || (r = client_call(session->client, "GetStatus", "", NULL, &results, report)) < 0)
        return r;
    AUTO_VALUE Value *libraries = library_list_expand(&outlook.list, outlook.catalog);
    *ret = (ProgramPath){ text_copy(value_get_text(value_at(results, 0), "libraries_directory")),
                          value_join(libraries, " "), text_copy(outlook.list.current) };
    return 0;
}

int session_find_program(Session *session, const char *program, char **ret_path, Report *report) {
    AUTO_PROGRAM_PATH ProgramPath path = { 0 };
    int r = *program == '/' ? 0 : session_program_path(session, &path, report);
    if (r < 0 || (r = program_find(path.folder, path.libraries, path.current, program, ret_path)) >= 0)
        return r;
    QualifiedName id = qualified_name_split(program);
    const char *searched = name_is_valid(id.library) ? id.library : path.libraries;
    if (text_equal(id.library, "*CURLIB"))
        searched = path.current ? path.current : "QGPL";
    return report_error(report, r, "CPD0170",
                        "There is no program %s in %s. A library's programs are the files in %s/LIBRARY.", id.name,
                        searched, path.folder);
}

bool program_is_among(const char *program, const char *names) {
    QualifiedName id = qualified_name_split(program);
    return *program != '/' && (!*id.library || words_contain("QSYS *LIBL", id.library)) &&
           words_contain(names, id.name);
}
