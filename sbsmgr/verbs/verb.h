/* A verb is described once. The description drives its options, --help, the manual and completion. */
#pragma once

#include <stdio.h>

#include "common/model/option.h"
#include "sbsmgr/client/client.h"

/* clang-format off */
#define OPTIONS(...) (const Option[]){ __VA_ARGS__, { 0 } }
#define JSON_OPTION { "json", NULL, "Print one JSON object, with every field" }
/* clang-format on */

typedef struct Verb Verb;

typedef struct Invocation {
    const Verb *verb;
    Client *client;
    Value *options;  /* by name: true for a flag, a list for an option that repeats, else text */
    Value *operands; /* a list of texts */
    Report *report;  /* printed when the verb returns */
} Invocation;

#define ANY_NUMBER SIZE_MAX

struct Verb {
    const char *name;     /* one word, or two */
    const char *operands; /* as the usage line shows them */
    const char *summary;
    const char *details; /* a paragraph, or NULL */
    const char *example;
    const Option *options;
    size_t least, most;      /* how many operands */
    const char *borrowed;    /* a word list: the options of submit that it has too */
    size_t n_before_command; /* the operands that come before the program */
    bool takes_command;      /* all that follows the program is operands too */
    bool takes_filter;       /* see job-filter.h */

    /* Exactly one of these is set. */
    int (*run)(const Invocation *invocation);                   /* returns an exit status, or a negative errno */
    int (*run_unparsed)(Client *client, int argc, char **argv); /* gets the arguments as they are */
    const char *program;                                        /* a helper that gets the arguments */
};

/* Its own, those that it borrows, and those of a filter. */
Vector verb_options(const Verb *verb);

/* Reads --user and --system, and gives the index of the first argument after them. */
int verb_skip_mode(Client *client, char **argv);
bool verb_asks_for_help(const char *argument);

/* argv[0] is the verb's name. Returns the exit status. */
int verb_invoke(const Verb *verb, Client *client, int argc, char **argv);
/* Becomes one of our programs, or returns an exit status. */
int verb_hand_over(const char *program, char **argv);

/* Reports a command line that makes no sense, and returns -EINVAL. */
int verb_refuse(const Invocation *invocation, const char *format, ...) PRINTF_LIKE(2);
/* Refuses an option's value. `allowed` completes "--OPTION takes ...". */
int verb_refuse_option(const Invocation *invocation, const char *name, const char *allowed);

/* These leave *ret alone if the option was not given. */
int verb_number_option(const Invocation *invocation, const char *name, int64_t least, int64_t most, int64_t *ret);
int verb_duration_option(const Invocation *invocation, const char *name, int64_t *ret);
int verb_size_option(const Invocation *invocation, const char *name, int64_t *ret_kb);

int verb_past_moment_option(const Invocation *invocation, const char *name, int64_t *ret);
/* The values of an option that may be repeated, each of which may be a list with commas. */
Value *verb_list_option(const Invocation *invocation, const char *name);
/* The same, with those of --queue and --subsystem spelled as such names are. */
Value *verb_names_option(const Invocation *invocation, const char *name);

/* Checks a CL command and has the daemon carry it out. Frees the parameters. */
int verb_run_command(const Invocation *invocation, const char *name, Value *parameters);
/* Checks one and adds it to the list. Frees the parameters. */
int verb_plan_command(CommandList *plan, const char *name, Value *parameters, Report *report);
/* A record with one member to begin with. */
Value *parameters_with(const char *keyword, const char *text);

static inline const char *verb_operand(const Invocation *invocation, size_t index) {
    return value_text(value_at(invocation->operands, index));
}

char *verb_usage(const Verb *verb);       /* "sbsmgr log [OPTION...] JOB" */
char *verb_about(const Verb *verb);       /* the summary and the details */
char *option_usage(const Option *option); /* "-q, --queue QUEUE" */
void verb_print_help(const Verb *verb);
