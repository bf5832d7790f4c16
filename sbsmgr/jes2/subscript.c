#include "sbsmgr/jes2/subscript.h"

#include <fnmatch.h>
#include <inttypes.h>

#include "sbsmgr/jes2/refusal.h"

#define RANGES_LIMIT 1000
#define PATTERN_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789$#@_.*?"

/* One end of a range. */
typedef struct Bound {
    char text[NAME_SIZE];
    bool is_quoted, is_number, is_open;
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

static int weight(char character) {
    return character >= '0' && character <= '9' ? character + 0x100 : character;
}

int jes2_compare_names(const char *a, const char *b) {
    for (; *a && *a == *b; a++)
        b++;
    return COMPARE(weight(*a), weight(*b));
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
    *ret = (Bound){ .is_quoted = *parser->next == '\'' };
    const char *start = parser->next + ret->is_quoted;
    size_t length = strspn(start, PATTERN_CHARACTERS);
    if (length == 0 || (ret->is_quoted && start[length] != '\''))
        return refuse_here(parser);
    AUTO_FREE char *text = text_copy_n(start, length), *shown = text_excerpt(text);
    ret->is_open = !ret->is_quoted && text_equal(text, "*");
    ret->is_number = !ret->is_quoted && parser->largest > 0 && !text[strspn(text, "0123456789")];
    if (ret->is_number && (text_to_number(text, &ret->number) < 0 || ret->number < 1 || ret->number > parser->largest))
        return refuse_range(parser->report, "%s is not a number from 1 to %" PRId64 ".", shown, parser->largest);
    if (!ret->is_number && !ret->is_open && !ret->is_quoted && !parser->is_list)
        return refuse_here(parser);
    if (!ret->is_number && length > parser->name_length)
        return refuse_syntax(parser->report, "%s is not a name, which has up to %zu characters.", shown,
                             parser->name_length);
    TEXT_SET(ret->text, text);
    parser->next = start + length + ret->is_quoted;
    return 0;
}

static int parse_range(Parser *parser, Range *ret) {
    Bound first, last;
    int r = parse_bound(parser, &first);
    if (r < 0)
        return r;
    bool is_span = *parser->next == '-';
    last = first;
    if (is_span && (parser->next++, r = parse_bound(parser, &last)) < 0)
        return r;

    *ret = (Range){ RANGE_NAMES, first.is_open ? 0 : first.number, last.is_open ? INT64_MAX : last.number };
    TEXT_SET(ret->first_name, first.text);
    TEXT_SET(ret->last_name, last.text);
    if ((first.is_number || first.is_open) && (last.is_number || last.is_open))
        ret->kind = parser->is_list && !is_span && first.is_number ? RANGE_NAME_OR_NUMBER : RANGE_NUMBERS;
    else if (is_span && (strpbrk(first.text, "*?") || (!last.is_open && strpbrk(last.text, "*?"))))
        return refuse_syntax(parser->report, "a range of names has no * or ? in it, but may end with -*.");
    bool is_reversed = ret->kind == RANGE_NAMES ? !last.is_open && jes2_compare_names(first.text, last.text) > 0
                                                : ret->first > ret->last || (is_span && first.is_open);
    if (is_reversed)
        return refuse_range(parser->report, "the range %s-%s is reversed. Write %s-%s.", first.text, last.text,
                            last.text, first.text);
    return 0;
}

int subscript_parse(const char *text, int64_t largest, size_t name_length, Subscript *ret, Report *report) {
    Parser parser = { text + (*text == '('), largest, name_length, *text == '(', report };
    for (bool has_more = *text; has_more; parser.next += has_more) {
        if (ret->count == RANGES_LIMIT)
            return refuse_range(report, "a subscript lists up to %d items.", RANGES_LIMIT);
        ret->ranges = array_reserve(ret->ranges, &ret->capacity, ret->count + 1, sizeof(Range));
        int r = parse_range(&parser, &ret->ranges[ret->count++]);
        if (r < 0)
            return r;
        has_more = parser.is_list && *parser.next == ',';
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
            candidates[i].is_selected |= candidates[i].number >= range->first && candidates[i].number <= range->last;
    }
}
