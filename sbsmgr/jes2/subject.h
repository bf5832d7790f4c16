/* The things that JES2 text can name, and their keywords. Decks and operator commands share them. */
#pragma once

#include "common/base/report.h"
#include "common/base/value.h"

#define LARGEST_INITIATOR 9999
#define LARGEST_PRIORITY 15
#define ONE_CHARACTER_CLASSES "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"

typedef enum KeywordType {
    KEYWORD_FLAG,     /* has no value */
    KEYWORD_CHOICE,   /* one of its words */
    KEYWORD_SWITCH,   /* YES or NO, kept as *YES or *NO */
    KEYWORD_NAME,     /* up to `limit` letters and digits; in a filter also * and ? */
    KEYWORD_CLASSES,  /* ABC or (NIGHT,A), kept as a list */
    KEYWORD_NUMBER,   /* 0 to `limit` */
    KEYWORD_PRIORITY, /* a number, or when it is set +n or -n, kept as that text */
    KEYWORD_ASID,     /* hexadecimal */
    KEYWORD_ID,       /* a number after its `words`, as in STC00012 */
    KEYWORD_MAXIMUM,  /* (MAXIMUM=n), kept as a number or *NOMAX */
    KEYWORD_TEXT,     /* only shown */
} KeywordType;

enum {
    USE_SHOW = 1 << 0,
    USE_FILTER = 1 << 1,
    USE_SET = 1 << 2,    /* on $T and in a deck */
    USE_DECK = 1 << 3,   /* in a deck only */
    USE_CANCEL = 1 << 4, /* on $C */
    USE_ORDER = 1 << 5,  /* a filter also takes > and < */
};

typedef struct Keyword {
    const char *name;
    size_t shortest; /* how many of its letters will do; 0 for all of them */
    unsigned uses;
    KeywordType type;
    int64_t limit;
    const char *words;
    const char *attribute; /* what sets it in CL */
    const char *alias;
} Keyword;

typedef struct Subject {
    const char *name;
    const char *spellings; /* a word list, longest first */
    const char *verbs;     /* a word list */
    int64_t largest;       /* of its numbers */
    size_t name_length;    /* 0 if it takes no subscript */
    const Keyword *keywords;
} Subject;

extern const Subject initiator_subject, job_subject, job_class_subject, initiator_count_subject;

/* The subject that the text starts with, and in *ret_rest its subscript and what follows; or NULL. */
const Subject *subject_find(const char *text, const char **ret_rest);
/* Finds a keyword that has one of the uses. */
const Keyword *subject_keyword(const Subject *subject, const char *typed, unsigned uses);
char *subject_keyword_names(const Subject *subject, unsigned uses); /* a word list */

/* Reads a value in upper case. The message has no id and no code of JES2's, since decks and commands differ in those.
 */
int keyword_parse(const Keyword *keyword, const char *text, bool is_filter, Value **ret, char **ret_problem);
char *keyword_format(const Keyword *keyword, const Value *value);
