/* The names of objects: 1 to 10 of A-Z 0-9 $ # @ _ and the full stop, not starting with a digit, _ or a stop. */
#pragma once

#include "common/base/text.h"

#define NAME_LENGTH 10
/* Room for a name or a special value in its place, such as *SHRPOOL60. */
#define NAME_SIZE 12
#define USER_NAME_SIZE 33

#define NAME_RULE "a name of 1 to 10 letters, digits and $ # @ _ . that starts with a letter or $ # @"

bool name_is_valid(const char *name);
/* The start of a name and then an asterisk. */
bool name_is_generic(const char *pattern);
/* The pattern is a name, a generic name or *ALL. */
bool name_matches(const char *pattern, const char *name);
/* The nearest thing to a name in any text, such as a program's file name; the fallback if there is none. */
void name_from_text(const char *text, const char *fallback, char ret[NAME_SIZE]);
/* A queue or a subsystem as it is typed to a verb: build-farm is BUILD_FARM. The result may still be no name. */
char *name_respell(const char *typed);

/* An id that ends in 00 or 0000 is generic, and so is the start of one. */
bool message_id_matches(const char *pattern, const char *id);

/* A JES2 job class: 1 to 8 letters and digits. Each is a job queue in this library. */
#define JES2_NAME "JES2"
bool job_class_is_valid(const char *name);

typedef struct QualifiedName {
    char library[NAME_SIZE]; /* empty if none was given; may be a special value such as *LIBL */
    char name[NAME_SIZE];
} QualifiedName;

/* Splits "LIBRARY/NAME" or "NAME", which should have been validated. */
QualifiedName qualified_name_split(const char *text);
QualifiedName qualified_name(const char *library, const char *name);
int qualified_name_compare(const QualifiedName *a, const QualifiedName *b);

typedef struct QualifiedText {
    char text[2 * NAME_SIZE];
} QualifiedText;
QualifiedText qualified_name_text(const QualifiedName *name);
#define QUALIFIED(name) (qualified_name_text(name).text)
