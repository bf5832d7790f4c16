/* The things that JES2 text can name, and their keywords. Decks and operator commands share them. */
#pragma once

#include "sbsmgr/jes2/keyword.h"

#define LARGEST_INITIATOR 9999
#define LARGEST_PRIORITY 15

typedef struct Subject {
    const char *name;
    const char *spellings; /* a word list, longest first */
    const char *verbs;     /* a word list */
    int64_t largest;       /* of its numbers */
    size_t name_length;    /* 0 if it takes no subscript */
    const Keyword *keywords;
} Subject;

extern const Subject initiator_subject, job_subject, job_class_subject, initiator_count_subject, member_subject,
    selection_subject;

/* The subject that the text starts with, and in *ret_rest its subscript and what follows; or NULL. */
const Subject *subject_find(const char *text, const char **ret_rest);
/* Finds a keyword that has one of the uses. */
const Keyword *subject_keyword(const Subject *subject, const char *typed, unsigned uses);
char *subject_keyword_names(const Subject *subject, unsigned uses); /* a word list */
