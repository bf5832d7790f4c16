/* The listing verbs, made from the table of views: a new view is a new verb, with its filters as options. */
#pragma once

#include "sbsmgr/verbs/verb.h"

/* Call it once: the verbs last as long as the program. */
Vector listing_verbs(void);

/* clang-format off */
#define FORMAT_OPTIONS \
    JSON_OPTION, { "columns", "FIELD,...", "The fields to show", 'o', .repeats = true }, \
    { "no-headings", NULL, "Leave out the line of headings" }
/* clang-format on */

/* For a listing that has code of its own, and the name of its view. This checks the FORMAT_OPTIONS first. */
int listing_fetch(const Invocation *invocation, const Value *filter, Value **ret);
/* `columns` are those to show unless --columns says. */
void listing_print(const Invocation *invocation, const char *columns, const Value *records);
/* Both at once, for a view that may be long: it fetches only what it shows, and prints that as it comes. */
int listing_stream(const Invocation *invocation, const Value *filter);
/* A copy of a filter that asks for only the fields in a word list. */
Value *filter_with_fields(const Value *filter, const char *fields);
/* Whether it goes to a terminal in no form that was asked for, so that less may be more. */
bool listing_is_for_eyes(const Invocation *invocation);
