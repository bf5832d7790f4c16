/* A source as a flat list of instructions, in which IF, DO, SELECT and MONMSG have become jumps. A plain script is a
 * program without any. */
#pragma once

#include "sbsmgr/cl/statement.h"
#include "sbsmgr/cl/variable.h"

#define NO_INSTRUCTION SIZE_MAX

typedef struct MessageMonitor {
    Value *ids;
    char *compared; /* CMPDTA, or NULL */
    size_t handler; /* the first instruction of EXEC, or NO_INSTRUCTION */
} MessageMonitor;

typedef enum InstructionKind {
    INSTRUCTION_STATEMENT,
    INSTRUCTION_BRANCH, /* to the target unless the statement's COND holds */
    INSTRUCTION_JUMP,
    INSTRUCTION_RESUME, /* after the instruction that a MONMSG of the whole program caught */
    INSTRUCTION_RETURN,
    INSTRUCTION_CALL_SUBROUTINE, /* at the target */
    INSTRUCTION_END_SUBROUTINE,
} InstructionKind;

typedef struct Instruction {
    InstructionKind kind;
    Statement statement;
    size_t target;
    Vector message_monitors;
    size_t subroutine; /* which it is in, counting from 1; 0 for none */
    bool is_conditional;
    bool was_doubted; /* a run has given its warning, which a loop should not repeat */
} Instruction;

/* A zeroed program is empty. */
typedef struct Program {
    Vector instructions;
    Vector message_monitors; /* of the whole program */
    Variables variables;
    Vector parameters; /* the variables that PGM names */
    bool has_header;   /* it begins with PGM */
    bool has_jumps;
} Program;

void program_clear(Program *program);
#define AUTO_PROGRAM CLEANUP(program_clear)

/* The first MONMSG that an error in the report matches, or NULL. */
const MessageMonitor *message_monitors_match(const Vector *message_monitors, const Report *report);

/* Gives a list of texts to the variables that PGM names. A site's command gives a record instead, by each variable's
 * name or its position from 1, and may leave some out. */
int program_pass_arguments(const Program *program, const Value *arguments, Report *report);
