/* The options of a submission, for `sbsmgr submit` and for SubmitJob and SubmitLines alike. */
#pragma once

#include "common/base/record.h"
#include "common/model/option.h"

/* What stands for the item in the arguments of --each. */
#define ITEM_MARK "{}"
/* In bytes, of standard input that is stored with a job. */
#define STORED_INPUT_LIMIT (8 << 20)
#define HOOK_LINE_LIMIT 4096
#define MAIL_FORM "mail addresses or account names, with commas between them"

/* Refuses all that could be more than addresses to sendmail or in a header. */
bool mail_accept_addresses(char **text);

extern const Option submit_options[];

/* A member for each that the daemon takes. */
typedef struct SubmitOptions {
    const char *queue, *class, *name, *routing_data, *on;
    Optional priority, at, timeout, retries, memory_kb, cpus;
    bool holds;
    const Value *after, *after_any, *after_failure; /* lists of jobs */
    const char *input, *output;
    const char *on_end, *mail, *mail_on;
} SubmitOptions;
DECLARE_RECORD(SubmitOptions, submit_options)

/* The names in a value of "on", which are none for any member. */
Value *submit_options_members(const char *on);

/* By its key on the bus. */
const Option *submit_option_find(const char *key);

/* Checks them as they come over the bus. `other_keys` is a word list of those that are no option, and no fault. */
int submit_options_check(const Value *given, const char *other_keys, SubmitOptions *ret, Report *report);
