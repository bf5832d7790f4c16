/* Every command that CL text may name: those of the common tables, those that the interpreter carries out itself,
 * and those of foreign.h. Any other name is a site's own. */
#pragma once

#include "common/model/command.h"
#include "sbsmgr/cl/foreign.h"

#define JCL_REFUSAL "This is JCL, which sbsmgr does not run. 'sbsmgr submit --class A -- PROGRAM' gives JES2 a job."

typedef struct CallFrame CallFrame;

/* What a local command touches, which decides whether a check and `apply` carry it out. */
typedef enum LocalKind {
    LOCAL_CONTROL_FLOW,   /* the order of instructions: see program.h */
    LOCAL_CHANGES_SCRIPT, /* its variables, its name space, or definitions by way of other commands */
    LOCAL_READS_HOST,     /* reads the instance or the host */
    LOCAL_ACTS_ON_HOST,   /* acts, or takes time */
} LocalKind;

typedef struct LocalCommand {
    Command command;
    LocalKind kind;
    /* Gets checked parameters, in which an ATTRIBUTE_COMMAND is source text that is still to be evaluated. */
    int (*run)(CallFrame *frame, const Value *parameters, Report *report);
} LocalCommand;

/* Ends with a zeroed row. */
extern const LocalCommand local_commands[];
#define LOCAL_COMMANDS_TITLE "Scripts and programs"

static inline const LocalCommand *command_as_local(const Command *command) {
    return command->kind == COMMAND_LOCAL ? (const LocalCommand *) command : NULL;
}

/* What the source text in a local command's parameter is. Each is an attribute's `form`, known by its address. */
extern const char form_command[], form_condition[], form_value[], form_values[], form_variable[], form_target[];
/* A variable for something that Linux does not have, which is left as it is. */
extern const char form_unanswered[];

static inline bool cl_attribute_is_nested_command(const Attribute *attribute) {
    return attribute->form == form_command;
}

const Command *cl_command_find(const char *name);
char *cl_command_names(void); /* a word list */
/* Reports that there is no such command. */
int cl_refuse_command(const char *name, Report *report);

/* Why a command of IBM i is skipped, or NULL if it is not. */
const char *cl_skip_reason(const char *name);
bool cl_command_is_known(const char *name);
