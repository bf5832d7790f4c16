/* What a command has to say: messages with ids, in the manner of IBM i.
 *
 * A function that refuses a request adds the cause to a report and returns the negative errno that sorts it:
 * -EINVAL bad syntax or value, -ENOENT no such thing, -EEXIST, -EACCES, -EBUSY not in this state, -E2BIG past a
 * limit. Ids that start with SBS are ours. */
#pragma once

#include "common/base/text.h"

typedef enum MessageKind {
    MESSAGE_INFO,
    MESSAGE_WARNING,
    MESSAGE_ERROR,
} MessageKind;

typedef struct Message {
    MessageKind kind;
    char id[12];
    char keyword[12]; /* the parameter at fault, or empty */
    char *text;       /* one printable line */
} Message;

/* A zeroed report is empty. Functions that add to one accept NULL, and drop the message. */
typedef struct Report {
    Message *messages;
    size_t count;
    size_t capacity;
} Report;

void report_clear(Report *report);
#define AUTO_REPORT CLEANUP(report_clear)

void report_add(Report *report, MessageKind kind, const char *id, const char *format, ...) PRINTF_LIKE(4);
#define report_info(report, ...) report_add(report, MESSAGE_INFO, __VA_ARGS__)
#define report_warning(report, ...) report_add(report, MESSAGE_WARNING, __VA_ARGS__)
/* Evaluates to `error`, a negative errno. */
#define report_error(report, error, ...) (report_add(report, MESSAGE_ERROR, __VA_ARGS__), (error))

/* Ties the last message to a parameter, and returns `error`. */
int report_blame(Report *report, const char *keyword, int error);
/* Drops all but the errors: what was said of a change that did not happen is no longer true. */
void report_keep_errors(Report *report);
/* Keeps the warnings too, for a caller who tells of the change in its own words. */
void report_drop_information(Report *report);
void report_drop_last(Report *report);

/* The messages as lines of "ID: text", which is how a D-Bus error carries them, and back. */
char *report_to_lines(const Report *report);
void report_from_lines(Report *report, const char *lines);

const char *message_kind_to_text(MessageKind kind);
MessageKind message_kind_from_text(const char *text);

/* " Did you mean WORD?" for a near miss in the word list, else an empty text. */
char *report_suggestion(const char *words, const char *typed);
