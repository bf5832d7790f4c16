/* A command taken apart into its name and parameters. Values stay as text until they are used: see expression.h. */
#pragma once

#include "common/model/command.h"
#include "sbsmgr/text/located-text.h"

typedef struct Parameter {
    char *keyword;     /* in upper case; for a value given by position, the keyword that it stands for */
    char *text;        /* without the parentheses around it */
    size_t start, end; /* offsets of that text in what was parsed */
    Place place;
} Parameter;

typedef enum StatementKind {
    STATEMENT_EMPTY,       /* labels at most */
    STATEMENT_COMMAND,     /* one of the tables' */
    STATEMENT_SKIPPED,     /* a command that has no meaning here */
    STATEMENT_UNSUPPORTED, /* one whose work cannot be done here */
    STATEMENT_SITE,        /* one that may be a file in a library */
    STATEMENT_OPERATOR,    /* a JES2 command, whose whole text is the name */
    STATEMENT_FAULTY,
} StatementKind;

typedef struct Statement {
    StatementKind kind;
    Value *labels; /* a list of names, or NULL */
    char *name;
    const char *reason; /* why it is skipped or unsupported */
    Place place;
    const Command *command; /* also of a faulty statement, if that much is known */
    Vector parameters;
    Report fault;
    Place fault_place;
} Statement;

void statement_clear(Statement *statement);
#define AUTO_STATEMENT CLEANUP(statement_clear)

/* Reads a part of a located text. What does not parse gives a faulty statement. */
Statement statement_parse(const LocatedText *located, size_t start, size_t end);
/* Reads one command from text that is not part of a source. */
Statement statement_from_text(const char *text);
/* The same for one that a command of a source stands for or holds, so that its faults are shown at that one. */
Statement statement_from_text_at(const char *text, Place place);

const Parameter *statement_parameter(const Statement *statement, const char *keyword);
/* Of a statement that has no command to give it a keyword. */
bool parameter_is_positional(const Parameter *parameter);
/* Whether a word occurs in its parameters, in either case. */
bool statement_mentions(const Statement *statement, const char *word);
bool statement_is(const Statement *statement, const char *command_name);

/* Copies a report, each message at the parameter that it blames or else at the command. */
void statement_add_findings(const Statement *statement, const Report *report, Findings *findings);

/* The end of the string that starts the text, or NULL if it is not closed. */
const char *skip_string(const char *text);
