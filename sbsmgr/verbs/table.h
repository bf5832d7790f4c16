/* Every verb, in the order and groups in which help shows them. */
#pragma once

#include "sbsmgr/verbs/verb.h"

typedef struct VerbGroup {
    const char *title;
    Vector verbs;
} VerbGroup;

/* Ends with a zeroed row. Verbs that only our own programs call are in no group. */
const VerbGroup *verb_groups(void);

/* The verb of those two words, or else of the first. The second may be NULL. */
const Verb *verb_find_in(const char *first, const char *second);
/* A word list: what makes another verb when it follows this one. */
char *verb_second_words(const Verb *first);
/* " Did you mean ...?" for a near miss or for another tool's word, else an empty text. `first` is NULL or the verb
 * before it. */
char *verb_suggestion(const Verb *first, const char *typed);
char *verb_names(void); /* a word list */
void verb_print_overview(FILE *out);
