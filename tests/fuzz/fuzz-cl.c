/* Any bytes as a CL file: decoded, checked, completed and run on a draft. What it defines must export as text that
 * defines the same again. */
#include <assert.h>

#include "common/model/definition.h"
#include "common/model/tables/types.h"
#include "sbsmgr/cl/check.h"
#include "sbsmgr/cl/compiler.h"
#include "sbsmgr/cl/completion.h"
#include "sbsmgr/cl/dialect.h"
#include "sbsmgr/cl/interpreter.h"
#include "sbsmgr/cl/writer.h"

int LLVMFuzzerTestOneInput(const char *bytes, size_t length);

/* The shipped objects would take most of each run. */
static void add_libraries(Catalog *catalog) {
    static const char *const names[] = { "QSYS", "QGPL" };
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        QualifiedName id = qualified_name("QSYS", names[i]);
        Object *library = object_new(&library_type, &id, NULL, 0);
        value_set_text(library->attributes, "AUT", "*USE");
        catalog_put(catalog, library);
    }
    catalog_commit(catalog);
}

/* NULL if the definitions cannot be exported. */
static char *run_and_export(const Source *source, const Catalog *start, int *ret_error) {
    /* No socket can lie in this folder, so a command that asks the daemon finds none. */
    CLEANUP(client_clear) Client client = { MODE_SANDBOX, { MODE_SANDBOX, text_copy("/dev/null") } };
    AUTO_DRAFT Draft draft = { .is_declarative = true };
    AUTO_EXECUTOR Executor executor = { &client, &draft };
    AUTO_EDITS Vector edits = { 0 };
    catalog_copy(start, &draft.catalog);
    *ret_error = interpreter_run(&executor, source, NULL, NULL);
    return difference_between(start, &draft.catalog, 0, &edits, NULL) < 0 ? NULL : edits_to_text(&edits, false);
}

static void check_round_trip(const Source *source, const Catalog *start) {
    int error;
    AUTO_FREE char *text = run_and_export(source, start, &error);
    if (text_is_empty(text))
        return;
    AUTO_SOURCE Source exported = { 0 };
    assert(source_from_bytes("export", text, strlen(text), 0, &exported, NULL) >= 0);
    AUTO_FREE char *again = run_and_export(&exported, start, &error);
    assert(error >= 0 && text_equal(text, again));
}

int LLVMFuzzerTestOneInput(const char *bytes, size_t length) {
    static Catalog start;
    if (start.objects.count == 0)
        add_libraries(&start);

    /* As an argument, which need not be UTF-8. */
    AUTO_FREE char *argument = text_copy_n(bytes, length);
    AUTO_STATEMENT Statement request = statement_from_text(argument);
    AUTO_SOURCE Source typed = source_from_text(SOURCE_TYPED, argument), source = { 0 };
    AUTO_FINDINGS Findings findings = { 0 };
    AUTO_PROGRAM Program typed_program = { 0 }, program = { 0 };
    program_compile(&typed, &typed_program, &findings);
    findings_clear(&findings);
    value_unref(completion_candidates(argument, &start, &(size_t){ 0 }));

    if (source_from_bytes("fuzz", bytes, length, 0, &source, NULL) < 0)
        return 0;
    source_dialect(&source);
    check_source(&source, &start, NULL, &findings);
    findings_print(&findings, &source);
    /* A program that jumps may never end. */
    if (program_compile(&source, &program, &findings) >= 0 && !program.has_jumps)
        check_round_trip(&source, &start);
    return 0;
}
