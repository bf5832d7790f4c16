/* Every command that CL text may name: those of the common tables, those that the interpreter carries out itself,
 * and those that are skipped. */
#pragma once

#include "common/model/command.h"

#define JCL_REFUSAL "This is JCL, which sbsmgr does not run. 'sbsmgr submit --class A -- PROGRAM' gives JES2 a job."

typedef struct Frame Frame;

/* What a local command touches, which decides whether a check and `apply` carry it out. */
typedef enum Reach {
    REACH_FLOW,        /* the order of steps: see program.h */
    REACH_SCRIPT,      /* its variables, its name space, or definitions by way of other commands */
    REACH_OBSERVATION, /* reads the instance or the host */
    REACH_HOST,        /* acts, or takes time */
} Reach;

typedef struct LocalCommand {
    Command command;
    Reach reach;
    /* Gets checked parameters, in which an ATTRIBUTE_COMMAND is source text that is still to be evaluated. */
    int (*run)(Frame *frame, const Value *parameters, Report *report);
} LocalCommand;

/* Ends with a zeroed row. */
extern const LocalCommand local_commands[];
#define LOCAL_COMMANDS_TITLE "Scripts and programs"

static inline const LocalCommand *command_as_local(const Command *command) {
    return command->kind == COMMAND_LOCAL ? (const LocalCommand *) command : NULL;
}

/* What the source text in a local command's parameter is. Each is an attribute's `form`, known by its address. */
extern const char form_step[], form_condition[], form_value[], form_values[], form_variable[], form_target[];

static inline bool cl_attribute_is_step(const Attribute *attribute) {
    return attribute->form == form_step;
}

const Command *cl_command_find(const char *name);
char *cl_command_names(void); /* a word list */
/* Reports that there is no such command. */
int cl_refuse_command(const char *name, Report *report);

typedef struct SkippedCommands {
    const char *names; /* a word list */
    const char *reason;
} SkippedCommands;

/* Ends with a zeroed row. */
extern const SkippedCommands skipped_commands[];

/* Why a command of IBM i is skipped, or NULL if it is not. */
const char *cl_skip_reason(const char *name);
bool cl_command_is_known(const char *name);
