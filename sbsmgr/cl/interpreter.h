/* Runs a program's steps. */
#pragma once

#include <signal.h>

#include "sbsmgr/cl/program.h"
#include "sbsmgr/cl/session.h"

#define SKIPPED_BY_APPLY "%.64s is skipped: it defines nothing. 'sbsmgr run' would carry it out."

/* A signal handler sets this to stop every program at its next step. */
extern volatile sig_atomic_t interpreter_is_interrupted;

/* One run of one program. */
typedef struct Frame {
    Session *session;
    Program *program;
    Report caught;   /* the last failure that a monitor took, for RCVMSG */
    bool has_escape; /* the failure is the program's own word to its caller, so its monitors do not apply */
} Frame;

/* Carries out one statement, given its checked parameters. */
int frame_perform(Frame *frame, const Statement *statement, const Value *parameters, Report *report);

/* Compiles and runs a source, and prints what its commands have to say.
 *
 * `arguments` is a list of texts for the variables of PGM, and gets their last values. If `escape` is given, the
 * failure that ends the run goes there for the caller to monitor, and is not printed. */
int interpreter_run(Session *session, const Source *source, Value *arguments, Report *escape);
