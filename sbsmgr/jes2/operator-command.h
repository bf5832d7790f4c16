/* An operator command, taken apart: $verb object[subscript][,operand]... */
#pragma once

#include "common/base/vector.h"
#include "sbsmgr/jes2/subject.h"
#include "sbsmgr/jes2/subscript.h"

enum {
    RELATION_LESS = 1 << 0,
    RELATION_EQUAL = 1 << 1,
    RELATION_GREATER = 1 << 2,
    RELATION_UNEQUAL = RELATION_LESS | RELATION_GREATER,
};

typedef struct Filter {
    const Keyword *keyword;
    unsigned relation;
    Value *value;
} Filter;

/* A zeroed command is empty. */
typedef struct OperatorCommand {
    char verb[4];
    const Subject *subject;
    char *target; /* the object and its subscript, as they were given */
    Subscript subscript;
    Vector filters;
    Value *settings[KEYWORD_COUNT]; /* NULL for what is not set */
    Vector flags;                   /* the keywords that came with no value: fields to show, or PURGE */
} OperatorCommand;

void operator_command_clear(OperatorCommand *command);
#define AUTO_OPERATOR_COMMAND CLEANUP(operator_command_clear)

/* What follows the command's prefix, or NULL if the text has none. */
const char *operator_command_skip_prefix(const char *text);
/* -EOPNOTSUPP for a command that JES2 may well have, and -EINVAL for a fault in one of ours. */
int operator_command_parse(const char *text, OperatorCommand *ret, Report *report);
bool operator_command_has_flag(const OperatorCommand *command, KeywordId id);

/* The length of the operand that starts the text: up to a comma that is in no parentheses or apostrophes. */
size_t operand_length(const char *text);
