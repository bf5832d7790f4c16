/* Every verb, in the order and groups in which help shows them. */
#pragma once

#include "sbsmgr/verbs/verb.h"

typedef struct VerbGroup {
    const char *title;
    Vector verbs;
} VerbGroup;

/* Ends with a zeroed row. Verbs that only our own programs call are in no group. */
const VerbGroup *verb_groups(void);

const Verb *verb_find(const char *name);
char *verb_names(void); /* a word list */
void verb_print_overview(FILE *out);
