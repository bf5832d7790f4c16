/* An operator command, taken apart: $verb object[subscript][,operand]... */
#pragma once

#include "common/base/vector.h"
#include "sbsmgr/jes2/subject.h"
#include "sbsmgr/jes2/subscript.h"

enum {
    RELATION_LESS = 1 << 0,
    RELATION_EQUAL = 1 << 1,
    RELATION_GREATER = 1 << 2,
};

typedef struct Filter {
    const Keyword *keyword;
    unsigned relation;
    Value *value;
} Filter;

/* A zeroed order is empty. */
typedef struct Order {
    char verb[4];
    const Subject *subject;
    char *target; /* the object and its subscript, as they were given */
    Subscript subscript;
    Vector filters;
    Value *settings; /* by keyword */
    Value *flags;    /* the keywords that came with no value: fields to show, or PURGE */
} Order;

void order_clear(Order *order);
#define AUTO_ORDER CLEANUP(order_clear)

/* What follows the command's prefix, or NULL if the text has none. */
const char *order_skip_prefix(const char *text);
/* -EOPNOTSUPP for a command that JES2 may well have, and -EINVAL for a fault in one of ours. */
int order_parse(const char *text, Order *ret, Report *report);

/* An entry is a record of what JES2 shows of one object, by keyword, with "number" and "name". Gives those that the
 * subscript and the filters select, or refuses if there are none. */
int order_select(const Order *order, const Value *entries, Value **ret, Report *report);
/* KEY=value,KEY=value for the fields in a word list that the entry has. */
char *order_format_fields(const Order *order, const Value *entry, const char *fields);
/* The fields that the order asks for, else the usual ones or, with LONG, all of them. */
char *order_fields(const Order *order, const char *usual);

/* The length of the operand that starts the text: up to a comma that is in no parentheses or apostrophes. */
size_t operand_length(const char *text);
