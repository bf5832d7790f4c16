#include "sbsmgr/cl/verify.h"

#include <errno.h>

#include "sbsmgr/cl/binding.h"

void statement_add_causes(const Statement *statement, const Report *report, Findings *findings) {
    Report causes = *report;
    if (causes.count > 1 && text_after(causes.messages[causes.count - 1].id, "CPF"))
        causes.count--;
    statement_add_findings(statement, &causes, findings);
}

static void set_unknown(const Variables *variables, bool is_unknown) {
    VECTOR_FOREACH (Variable, variable, &variables->items)
        variable->is_unknown = is_unknown;
}

int program_verify(Program *program, Findings *findings) {
    size_t n_errors = findings->n_errors;
    set_unknown(&program->variables, true);
    VECTOR_FOREACH (const Step, step, &program->steps) {
        AUTO_VALUE Value *parameters = NULL;
        AUTO_REPORT Report report = { 0 };
        if (step->kind != STEP_STATEMENT || findings_are_full(findings) ||
            statement_bind(&step->statement, &program->variables, &parameters, &report) != -EINVAL)
            continue;
        if (step->statement.kind == STATEMENT_FAULTY || !monitors_match(&step->monitors, &report))
            statement_add_causes(&step->statement, &report, findings);
    }
    set_unknown(&program->variables, false);
    return findings->n_errors > n_errors ? -EINVAL : 0;
}
