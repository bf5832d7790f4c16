#include "sbsmgr/jes2/subscript.h"

#include <ctype.h>
#include <fnmatch.h>
#include <inttypes.h>
#include <limits.h>

#include "sbsmgr/jes2/refusal.h"

#define RANGES_LIMIT 1000
#define PATTERN_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789$#@_.*?"

typedef enum BoundKind {
    BOUND_NAME,
    BOUND_NUMBER,
    BOUND_OPEN, /* an asterisk */
} BoundKind;

/* One end of a range. */
typedef struct Bound {
    char text[NAME_SIZE];
    BoundKind kind;
    int64_t number;
} Bound;

typedef struct Parser {
    const char *next;
    int64_t largest;
    size_t name_length;
    bool is_list;
    Report *report;
} Parser;

void subscript_clear(Subscript *subscript) {
    free(subscript->ranges);
    *subscript = (Subscript){ 0 };
}

static int ebcdic_rank(char character) {
    int after_all_others = character + UCHAR_MAX + 1;
    return isdigit((unsigned char) character) ? after_all_others : character;
}

int jes2_compare_names(const char *a, const char *b) {
    for (; *a && *a == *b; a++)
        b++;
    return COMPARE(ebcdic_rank(*a), ebcdic_rank(*b));
}

bool jes2_name_matches(const char *pattern, const char *name) {
    return fnmatch(pattern, name, FNM_NOESCAPE) == 0;
}

static int refuse_here(const Parser *parser) {
    AUTO_FREE char *shown = text_excerpt(*parser->next ? parser->next : "its end");
    return refuse_syntax(
        parser->report, "the subscript is not valid at %s. Write it as 3, 3-5, 3-*, *, 'NAME' or (1,3-5,NAME).", shown);
}

static int parse_bound(Parser *parser, Bound *ret) {
    bool is_quoted = *parser->next == '\'';
    const char *start = is_quoted ? parser->next + 1 : parser->next;
    size_t length = strspn(start, PATTERN_CHARACTERS);
    if (length == 0 || (is_quoted && start[length] != '\''))
        return refuse_here(parser);
    AUTO_FREE char *text = text_copy_n(start, length), *shown = text_excerpt(text);
    *ret = (Bound){ .kind = BOUND_NAME };
    if (!is_quoted && text_equal(text, "*"))
        ret->kind = BOUND_OPEN;
    else if (!is_quoted && parser->largest > 0 && !text[strspn(text, "0123456789")])
        ret->kind = BOUND_NUMBER;
    if (ret->kind == BOUND_NUMBER &&
        (text_to_number(text, &ret->number) < 0 || ret->number < 1 || ret->number > parser->largest))
        return refuse_range(parser->report, "%s is not a number from 1 to %" PRId64 ".", shown, parser->largest);
    if (ret->kind == BOUND_NAME && !is_quoted && !parser->is_list)
        return refuse_here(parser);
    if (ret->kind != BOUND_NUMBER && length > parser->name_length)
        return refuse_syntax(parser->report, "%s is not a name, which has up to %zu characters.", shown,
                             parser->name_length);
    TEXT_SET(ret->text, text);
    parser->next = is_quoted ? start + length + 1 : start + length;
    return 0;
}

static int parse_range(Parser *parser, Range *ret) {
    Bound first, last;
    int r = parse_bound(parser, &first);
    if (r < 0)
        return r;
    bool is_span = *parser->next == '-';
    last = first;
    if (is_span) {
        parser->next++;
        if ((r = parse_bound(parser, &last)) < 0)
            return r;
    }

    *ret = (Range){ .kind = RANGE_NAMES,
                    .first = first.kind == BOUND_OPEN ? 0 : first.number,
                    .last = last.kind == BOUND_OPEN ? INT64_MAX : last.number };
    TEXT_SET(ret->first_name, first.text);
    TEXT_SET(ret->last_name, last.text);
    if (first.kind != BOUND_NAME && last.kind != BOUND_NAME)
        ret->kind = parser->is_list && !is_span && first.kind == BOUND_NUMBER ? RANGE_NAME_OR_NUMBER : RANGE_NUMBERS;
    else if (is_span && (strpbrk(first.text, "*?") || (last.kind != BOUND_OPEN && strpbrk(last.text, "*?"))))
        return refuse_syntax(parser->report, "a range of names has no * or ? in it, but may end with -*.");
    bool is_reversed = ret->kind == RANGE_NAMES
                           ? last.kind != BOUND_OPEN && jes2_compare_names(first.text, last.text) > 0
                           : ret->first > ret->last || (is_span && first.kind == BOUND_OPEN);
    if (is_reversed)
        return refuse_range(parser->report, "the range %s-%s is reversed. Write %s-%s.", first.text, last.text,
                            last.text, first.text);
    return 0;
}

int subscript_parse(const char *text, int64_t largest, size_t name_length, Subscript *ret, Report *report) {
    bool is_list = *text == '(';
    Parser parser = { .next = is_list ? text + 1 : text,
                      .largest = largest,
                      .name_length = name_length,
                      .is_list = is_list,
                      .report = report };
    for (bool has_more = *text; has_more;) {
        if (ret->count == RANGES_LIMIT)
            return refuse_range(report, "a subscript lists up to %d items.", RANGES_LIMIT);
        ret->ranges = array_reserve(ret->ranges, &ret->capacity, ret->count + 1, sizeof(Range));
        int r = parse_range(&parser, &ret->ranges[ret->count++]);
        if (r < 0)
            return r;
        has_more = is_list && *parser.next == ',';
        if (has_more)
            parser.next++;
    }
    return text_equal(parser.next, parser.is_list ? ")" : "") ? 0 : refuse_here(&parser);
}

static bool selects_name(const Range *range, const char *name) {
    if (text_equal(range->first_name, range->last_name))
        return jes2_name_matches(range->first_name, name);
    return jes2_compare_names(range->first_name, name) <= 0 &&
           (range->last == INT64_MAX || jes2_compare_names(name, range->last_name) <= 0);
}

void subscript_select(const Subscript *subscript, Candidate *candidates, size_t count) {
    for (size_t i = 0; i < count; i++)
        candidates[i].is_selected = subscript->count == 0;
    for (const Range *range = subscript->ranges; range && range < subscript->ranges + subscript->count; range++) {
        bool is_named = false;
        for (size_t i = 0; range->kind != RANGE_NUMBERS && i < count; i++)
            if (selects_name(range, candidates[i].name))
                candidates[i].is_selected = is_named = true;
        for (size_t i = 0; range->kind != RANGE_NAMES && !is_named && i < count; i++)
            if (candidates[i].number >= range->first && candidates[i].number <= range->last)
                candidates[i].is_selected = true;
    }
}
