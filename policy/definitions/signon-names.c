/* A sign-on display file that is named without its library is looked for at each start of the subsystem. */
#include "common/model/program.h"
#include "common/model/tables/types.h"
#include "policy/core/libraries.h"
#include "policy/core/module.h"

static int judge(Call *call, const CatalogChange *change) {
    if (!change->after || change->after->type != &subsystem_type)
        return 0;
    const char *name = object_text(change->after, "SGNDSPF");
    QualifiedName id = qualified_name_split(name);
    if (name_is_valid(id.library) || !name_is_valid(id.name) ||
        (change->before && object_is(change->before, "SGNDSPF", name)))
        return 0;
    AUTO_VALUE Value *libraries = library_list_expand(&call->libraries, &call->manager->catalog);
    AUTO_FREE char *folder = libraries_folder(call->manager), *list = value_join(libraries, " "), *path = NULL;
    if (program_find(folder, list, call->libraries.current, name, &path) < 0)
        report_warning(&call->report, "SBS7011",
                       "There is no sign-on display file %s yet, so it is looked for in the subsystem's library list "
                       "at each start. LIBRARY/%s would say where it is to be.",
                       id.name, id.name);
    return 0;
}

const Module signon_names_module = { .judge = judge };
