/* What commands act on: the instance, or a draft of its definitions. */
#pragma once

#include "common/model/library-list.h"
#include "sbsmgr/cl/draft.h"
#include "sbsmgr/client.h"

/* Start from { client }. */
typedef struct Session {
    Client *client;
    Draft *draft;          /* if set, definitions go there, and the daemon is not asked to do anything */
    bool is_lone_command;  /* nothing comes after it that a change of name space could be for */
    bool is_request;       /* the process is a job that has yet to say that it started: see program.h in common */
    unsigned n_calls_open; /* of CL programs */
    size_t n_done;         /* commands that changed something outside the script */

    Catalog known; /* the instance's definitions as last seen */
    int64_t known_until;
} Session;

void session_clear(Session *session);
#define AUTO_SESSION CLEANUP(session_clear)

/* Carries out a command of the common tables. */
int session_perform(Session *session, const Command *command, const Value *parameters, Report *report);
/* Carries out checked commands that define, all or none. See client_run_commands(). */
int session_define(Session *session, const Value *commands, Report *report);

/* The definitions and the name space of the moment. They hold until the next command. */
typedef struct Outlook {
    const Catalog *catalog;
    LibraryList list;
    Value *context;
} Outlook;

void outlook_clear(Outlook *outlook);
#define AUTO_OUTLOOK CLEANUP(outlook_clear)

int session_look(Session *session, Outlook *ret, Report *report);
/* For after anything that lets others change the definitions. */
void session_forget(Session *session);
/* Sets a member of the name space, as library_list_from_record() reads it. */
void session_set_name_space(Session *session, const char *key, Value *value);
/* Lets the monitor know that the job runs. */
void session_report_start(Session *session);
