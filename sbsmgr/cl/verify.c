#include "sbsmgr/cl/verify.h"

#include <errno.h>

#include "sbsmgr/cl/binding.h"

void statement_add_causes(const Statement *statement, const Report *report, Findings *findings) {
    Report causes = *report;
    if (causes.count > 1 && text_after(causes.messages[causes.count - 1].id, "CPF"))
        causes.count--;
    statement_add_findings(statement, &causes, findings);
}

int program_verify(Program *program, Findings *findings) {
    size_t n_errors = findings->n_errors;
    AUTO_VECTOR Vector known = { 0 };
    VECTOR_FOREACH (Variable, variable, &program->variables.items) {
        if (!variable->is_unknown)
            vector_append(&known, variable);
        variable->is_unknown = true;
    }
    VECTOR_FOREACH (const Instruction, instruction, &program->instructions) {
        AUTO_VALUE Value *parameters = NULL;
        AUTO_REPORT Report report = { 0 };
        if (instruction->kind != INSTRUCTION_STATEMENT || findings_are_full(findings) ||
            statement_bind(&instruction->statement, &program->variables, &parameters, &report) != -EINVAL)
            continue;
        if (instruction->statement.kind == STATEMENT_FAULTY ||
            !message_monitors_match(&instruction->message_monitors, &report))
            statement_add_causes(&instruction->statement, &report, findings);
    }
    VECTOR_FOREACH (Variable, variable, &known)
        variable->is_unknown = false;
    return findings->n_errors > n_errors ? -EINVAL : 0;
}
