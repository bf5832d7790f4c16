/* What follows an object's name to say which are meant: 3, 3-5, 3-*, *, 'AB', or a list of those in parentheses. */
#pragma once

#include "common/base/report.h"
#include "common/model/name.h"

typedef enum RangeKind {
    RANGE_NUMBERS,
    RANGE_NAMES,
    RANGE_NAME_OR_NUMBER, /* (3): those named 3 if there are any, else number 3 */
} RangeKind;

typedef struct Range {
    RangeKind kind;
    int64_t first, last;                              /* INT64_MAX for * */
    char first_name[NAME_SIZE], last_name[NAME_SIZE]; /* one name may hold * and ? */
} Range;

/* A zeroed subscript is none. */
typedef struct Subscript {
    Range *ranges;
    size_t count, capacity;
} Subscript;

void subscript_clear(Subscript *subscript);

/* Reads the whole of a text that is in upper case and has no blanks. A `largest` of 0 means that there are only names.
 */
int subscript_parse(const char *text, int64_t largest, size_t name_length, Subscript *ret, Report *report);

typedef struct Candidate {
    int64_t number;
    const char *name;
    bool is_selected;
} Candidate;

/* Marks those that the subscript selects, which is all of them if there is none. */
void subscript_select(const Subscript *subscript, Candidate *candidates, size_t count);

/* Letters come before digits, as in EBCDIC. */
int jes2_compare_names(const char *a, const char *b);
bool jes2_name_matches(const char *pattern, const char *name);
