/* A keyword of JES2, and how its value is read and shown. */
#pragma once

#include "common/base/report.h"
#include "common/base/value.h"

#define ONE_CHARACTER_CLASSES "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789"

/* Those of all subjects together. */
typedef enum KeywordId {
    KEYWORD_NONE,
    KEYWORD_ACTCLASS,
    KEYWORD_AGE,
    KEYWORD_ASID,
    KEYWORD_CC,
    KEYWORD_CLASS,
    KEYWORD_DUMP,
    KEYWORD_HOLD,
    KEYWORD_HOURS,
    KEYWORD_INELIGIBLE_CLASS,
    KEYWORD_JOBID,
    KEYWORD_JOBMASK,
    KEYWORD_JOBNAME,
    KEYWORD_LONG,
    KEYWORD_NAME,
    KEYWORD_PARTNUM,
    KEYWORD_PRIORITY,
    KEYWORD_PURGE,
    KEYWORD_QHELD,
    KEYWORD_QUEUE,
    KEYWORD_START,
    KEYWORD_STATUS,
    KEYWORD_STC,
    KEYWORD_SYSAFF,
    KEYWORD_USERID,
    KEYWORD_XEQCOUNT,
    KEYWORD_XEQMEMBER,
    KEYWORD_COUNT,
} KeywordId;

typedef enum KeywordSyntax {
    SYNTAX_FLAG,     /* has no value */
    SYNTAX_CHOICE,   /* one of its words */
    SYNTAX_SWITCH,   /* YES or NO, kept as *YES or *NO */
    SYNTAX_NAME,     /* up to `limit` letters and digits; in a filter also * and ? */
    SYNTAX_CLASSES,  /* ABC or (NIGHT,A), kept as a list */
    SYNTAX_MEMBERS,  /* ANY, * or (A,B), kept without the parentheses */
    SYNTAX_NUMBER,   /* 0 to `limit` */
    SYNTAX_PRIORITY, /* a number, or when it is set +n or -n, kept as that text */
    SYNTAX_ASID,     /* hexadecimal */
    SYNTAX_ID,       /* a number after its `words`, as in STC00012 */
    SYNTAX_MAXIMUM,  /* (MAXIMUM=n), kept as a number or *NOMAX */
    SYNTAX_TEXT,     /* only shown */
} KeywordSyntax;

enum {
    USE_SHOW = 1 << 0,
    USE_FILTER = 1 << 1,
    USE_SET = 1 << 2,        /* on $T and in a deck */
    USE_DECK = 1 << 3,       /* in a deck only */
    USE_CANCEL = 1 << 4,     /* on $C */
    USE_INEQUALITY = 1 << 5, /* a filter also takes > and < */
};

typedef struct Keyword {
    KeywordId id;
    const char *name;
    size_t shortest; /* how many of its letters will do; 0 for all of them */
    unsigned uses;
    KeywordSyntax syntax;
    int64_t limit;
    const char *words;
    const char *attribute; /* what sets it in CL */
    const char *alias;
} Keyword;

/* Reads a value in upper case. The problem has no message id or code, since decks and commands differ in those. */
int keyword_parse(const Keyword *keyword, const char *text, bool is_filter, Value **ret, char **ret_problem);
char *keyword_format(const Keyword *keyword, const Value *value);
