/* A source as a flat list of steps, in which IF, DO and MONMSG have become jumps. A plain script is a program
 * without any. */
#pragma once

#include "sbsmgr/cl/statement.h"
#include "sbsmgr/cl/variable.h"

#define NO_STEP SIZE_MAX

typedef struct Monitor {
    Value *ids;
    char *compared; /* CMPDTA, or NULL */
    size_t handler; /* the first step of EXEC, or NO_STEP */
} Monitor;

typedef enum StepKind {
    STEP_STATEMENT,
    STEP_BRANCH, /* to the target unless the statement's COND holds */
    STEP_JUMP,
    STEP_RESUME, /* after the step that a monitor of the whole program caught */
    STEP_RETURN,
} StepKind;

typedef struct Step {
    StepKind kind;
    Statement statement;
    size_t target;
    Vector monitors;
    bool is_conditional;
} Step;

/* A zeroed program is empty. */
typedef struct Program {
    Vector steps;
    Vector monitors; /* of the whole program */
    Variables variables;
    Vector parameters; /* the variables that PGM names */
    bool has_header;   /* it begins with PGM */
    bool has_goto;
} Program;

void program_clear(Program *program);
#define AUTO_PROGRAM CLEANUP(program_clear)

/* Fails if the program's structure is broken, and still gives all that could be read. A faulty command is no such
 * failure: it becomes a step that fails when it is reached. */
int program_compile(const Source *source, Program *ret, Findings *findings);

/* The first monitor that an error in the report matches, or NULL. */
const Monitor *monitors_match(const Vector *monitors, const Report *report);

/* Gives a list of texts to the variables that PGM names. */
int program_pass_arguments(const Program *program, const Value *arguments, Report *report);
