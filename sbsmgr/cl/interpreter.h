/* Runs a program's instructions. */
#pragma once

#include <signal.h>

#include "sbsmgr/cl/executor.h"
#include "sbsmgr/cl/messages.h"
#include "sbsmgr/cl/program.h"

#define SKIPPED_BY_APPLY "%.64s is skipped: it defines nothing. 'sbsmgr run' would carry it out."

/* A signal handler sets this to stop every program at its next instruction. */
extern volatile sig_atomic_t interpreter_is_interrupted;

/* One run of one program. */
typedef struct CallFrame {
    Executor *executor;
    Program *program;
    struct CallFrame *caller; /* or NULL */
    Inbox inbox;
    unsigned n_unsupported; /* commands that cannot be done and that MONMSG took, since the last DLYJOB */
    bool has_escape; /* the failure is the program's own word to its caller, so its MONMSG commands do not apply */
} CallFrame;

/* Carries out one statement, given its checked parameters. */
int call_frame_perform(CallFrame *frame, const Statement *statement, const Value *parameters, Report *report);

/* Compiles and runs a source, and prints what its commands have to say.
 *
 * `arguments` is a list of texts for the variables of PGM, and gets their last values. If `escape` is given, the
 * failure that ends the run goes there for the caller to monitor, and is not printed. */
int interpreter_run(Executor *executor, const Source *source, Value *arguments, Report *escape);
/* The same for a program that another calls, whose failure goes to the report. */
int interpreter_call(CallFrame *caller, const Source *source, Value *arguments, Report *report);
