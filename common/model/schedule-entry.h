/* Schedule entries: how they are named, and when they run. Each user has names of their own. */
#pragma once

#include "common/model/catalog.h"
#include "common/model/cron.h"

#define ENTRY_LABEL_LENGTH 64
#define ENTRY_LABEL_FORM "1 to 64 printable characters, of which the first is no asterisk"
/* Of all its attributes as JSON. As CL, that is well within what one command may have. */
#define ENTRY_BYTES_LIMIT 12000
/* Of its arguments, and of its variables. */
#define ENTRY_WORDS_LIMIT 300

bool schedule_entry_label_is_valid(const char *label);
/* Its LABEL, or else its name. */
const char *schedule_entry_title(const Object *entry);
/* What tells it from others with the same name. */
char *schedule_entry_key(uid_t owner, const char *title);
/* The JOB and the LABEL that a name stands for, as it was typed to a verb. */
Value *schedule_entry_naming(const char *title);

/* The owner that a command's parameters name, or else the caller. */
int schedule_entry_owner(const Value *parameters, uid_t caller, uid_t *ret, Report *report);
/* The entry that has just the JOB and the LABEL of those parameters, or NULL. */
const Object *schedule_entry_get(const Catalog *catalog, uid_t owner, const Value *parameters);
/* The same. But what they leave unsaid of its label and its owner is no obstacle, if only one entry fits. */
int schedule_entry_find(const Catalog *catalog, uid_t caller, const Value *parameters, const Object **ret,
                        Report *report);

/* False for an entry that has FRQ instead. */
bool schedule_entry_cron(const Object *entry, Cron *ret);
/* Strictly after the given moment; 0 if no time brings another run. */
int64_t schedule_entry_next_run(const Object *entry, int64_t after);
bool schedule_entry_runs_at_boot(const Object *entry);
/* Sets ENV among its parameters, from a record of names and values. */
void schedule_entry_set_variables(Value *parameters, const Value *variables);
/* Its OPTIONS, as SubmitJob takes them. */
Value *schedule_entry_options(const Object *entry);
