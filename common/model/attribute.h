/* An attribute is a keyword with its type, range, special values and default. The tables in tables/ are made of
 * them, and drive validation, the CRT, CHG and DSP commands, export, help and completion. */
#pragma once

#include "common/base/report.h"
#include "common/base/value.h"

typedef struct ObjectType ObjectType;

typedef enum AttributeType {
    ATTRIBUTE_CHOICE,    /* special values only */
    ATTRIBUTE_NUMBER,    /* from min to max */
    ATTRIBUTE_TEXT,      /* up to max characters */
    ATTRIBUTE_NAME,      /* see name.h */
    ATTRIBUTE_QUALIFIED, /* NAME or LIBRARY/NAME; the library may be *LIBL or *CURLIB */
    ATTRIBUTE_PROGRAM,   /* a qualified name, or an absolute path */
    ATTRIBUTE_PATH,      /* an absolute path */
    ATTRIBUTE_ACCOUNT,   /* a Linux user or group, as typed or else in lower case */
    ATTRIBUTE_COMMAND,   /* the source text of a CL command, up to max characters */
    ATTRIBUTE_ELEMENTS,  /* a list whose places are described by `elements` */
    ATTRIBUTE_ANYTHING,  /* kept unread; for keywords with no effect */
} AttributeType;

enum {
    ATTRIBUTE_REQUIRED = 1 << 0,
    ATTRIBUTE_KEY = 1 << 1,         /* names the object or entry, so it is not one of its stored attributes */
    ATTRIBUTE_NO_EFFECT = 1 << 2,   /* means nothing on Linux: accepted, kept and marked */
    ATTRIBUTE_CREATE_ONLY = 1 << 3, /* not on the CHG command */
    ATTRIBUTE_GENERIC = 1 << 4,     /* the name may be generic */
    ATTRIBUTE_OURS = 1 << 5,        /* not a keyword of IBM's */
    ATTRIBUTE_RUNS_CODE = 1 << 6,   /* can decide what another user runs, so only an administrator sets it */
};

typedef struct Attribute {
    const char *keyword; /* for an element, what messages call it */
    const char *summary;
    AttributeType type;
    unsigned flags;
    int64_t min, max;
    const char *specials; /* a word list. "*SHRPOOL1-60" stands for sixty words */
    const char *fallback; /* the default, as one word or blank-separated words; NULL for none */

    unsigned repeat;     /* more than 0: a list of up to this many values */
    const char *singles; /* special values that stand in place of the whole list */
    const struct Attribute *elements;

    const char *libraries;    /* special libraries beside *LIBL and *CURLIB */
    const ObjectType *refers; /* the type of object that a qualified name points to */
    /* A stricter rule for text, which may rewrite it to its one spelling; `form` then tells people what it is. */
    bool (*accepts)(char **text);
    const char *form;
} Attribute;

/* Tables end with a zeroed row. */
#define ATTRIBUTE_FOREACH(attribute, table) \
    for (const Attribute *attribute = (table); attribute && attribute->keyword; attribute++)

const Attribute *attribute_find(const Attribute *table, const char *keyword);

/* Checks a value and gives it in its one stored form.
 *
 * Going in, a value is text, a number or a list of values. NULL and "*N" leave out an element, and a list of one
 * may stand for its item or the other way round. Coming out, numbers are numbers, names and special values are in
 * upper case, a repeated attribute is a list unless it is one of the singles, and an element list has every place,
 * with the default or "*N" for those left out. Checking the result again changes nothing. */
int attribute_check(const Attribute *attribute, const Value *given, Value **ret, Report *report);

/* The default in stored form, or NULL. */
Value *attribute_default(const Attribute *attribute);

/* What the attribute takes, for people: "0-32000 or *NOMAX". */
char *attribute_describe(const Attribute *attribute);
/* Every special value, spelled out, as a word list. */
char *attribute_specials(const Attribute *attribute);
/* A stored value as CL, to go between the keyword's parentheses. */
char *attribute_format(const Attribute *attribute, const Value *value);
