#include "sbsmgr/jes2/row.h"

#include "sbsmgr/jes2/refusal.h"

Row *row_new(int64_t number, const char *name, const Value *record) {
    Row *row = NEW(Row);
    *row = (Row){ .number = number, .name = text_copy(name), .record = value_ref(record) };
    return row;
}

void row_free(Row *row) {
    if (!row)
        return;
    for (size_t id = 0; id < KEYWORD_COUNT; id++)
        value_unref(row->fields[id]);
    value_unref(row->record);
    free(row->name);
    free(row);
}

void row_set(Row *row, KeywordId id, Value *value) {
    value_replace(&row->fields[id], value);
}

void row_apply_settings(Row *row, const OperatorCommand *command) {
    for (KeywordId id = 0; id < KEYWORD_COUNT; id++)
        if (command->settings[id])
            row_set(row, id, value_ref(command->settings[id]));
}

static void append_field(Buffer *line, const Row *row, const Keyword *keyword) {
    if (!row->fields[keyword->id])
        return;
    AUTO_FREE char *text = keyword_format(keyword, row->fields[keyword->id]);
    buffer_join(line, ",", keyword->name);
    buffer_printf(line, "=%s", text);
}

char *row_format(const Row *row, const Subject *subject, const KeywordId *fields) {
    Buffer line = { 0 };
    for (; *fields != KEYWORD_NONE; fields++)
        for (const Keyword *keyword = subject->keywords; keyword->name; keyword++)
            if (keyword->id == *fields)
                append_field(&line, row, keyword);
    return buffer_take(&line);
}

char *row_format_requested(const Row *row, const OperatorCommand *command, const KeywordId *usual) {
    if (!text_equal(command->verb, "D") || command->flags.count == 0)
        return row_format(row, command->subject, usual);
    Buffer line = { 0 };
    if (operator_command_has_flag(command, KEYWORD_LONG)) {
        for (const Keyword *keyword = command->subject->keywords; keyword->name; keyword++)
            if (keyword->uses & USE_SHOW)
                append_field(&line, row, keyword);
    } else {
        VECTOR_FOREACH (const Keyword, keyword, &command->flags)
            append_field(&line, row, keyword);
    }
    return buffer_take(&line);
}

void rows_clear(Vector *rows) {
    VECTOR_FOREACH (Row, row, rows)
        row_free(row);
    vector_clear(rows);
}

static bool texts_match(const Filter *filter, const char *text) {
    const char *wanted = value_text(filter->value);
    /* HOLD=JOB and HOLD=(JOB) are one. */
    size_t length = strlen(wanted);
    return jes2_name_matches(wanted, text) ||
           (*text == '(' && strncmp(text + 1, wanted, length) == 0 && text[length + 1] == ')');
}

static unsigned relation_from(int comparison) {
    if (comparison == 0)
        return RELATION_EQUAL;
    return comparison < 0 ? RELATION_LESS : RELATION_GREATER;
}

static unsigned relation_to(const Filter *filter, const Value *value) {
    if (value_is_number(value))
        return relation_from(COMPARE(value_number(value, 0), value_number(filter->value, 0)));
    if (value_is_text(value) && texts_match(filter, value_text(value)))
        return RELATION_EQUAL;
    if (value_is_text(value))
        return relation_from(jes2_compare_names(value_text(value), value_text(filter->value)));
    if (value_is_list(filter->value))
        return value_equal(value, filter->value) ? RELATION_EQUAL : RELATION_UNEQUAL;
    /* Several names for one thing, as a job's queue has. */
    return value_contains_text(value, value_text(filter->value)) ? RELATION_EQUAL : RELATION_UNEQUAL;
}

static bool passes_filter(const Row *row, const Filter *filter) {
    const Value *value = row->fields[filter->keyword->id];
    /* What has no value, as a drained initiator has no ASID, is only ever unequal. */
    if (!value)
        return filter->relation == RELATION_UNEQUAL;
    return filter->relation & relation_to(filter, value);
}

static bool passes_filters(const Row *row, const OperatorCommand *command) {
    VECTOR_FOREACH (const Filter, filter, &command->filters)
        if (!passes_filter(row, filter))
            return false;
    return true;
}

int rows_select(Vector *rows, const OperatorCommand *command, Report *report) {
    AUTO_VECTOR Vector all = *rows;
    AUTO_FREE Candidate *candidates = NEW_ARRAY(Candidate, all.count);
    for (size_t i = 0; i < all.count; i++) {
        const Row *row = all.items[i];
        candidates[i] = (Candidate){ .number = row->number, .name = row->name };
    }
    subscript_select(&command->subscript, candidates, all.count);
    *rows = (Vector){ 0 };
    for (size_t i = 0; i < all.count; i++)
        if (candidates[i].is_selected && passes_filters(all.items[i], command))
            vector_append(rows, all.items[i]);
        else
            row_free(all.items[i]);
    if (rows->count == 0)
        return report_error(report, -ENOENT, REFUSAL_ID,
                            RC_NO_MATCH "%s %.80s - NO SELECTABLE ENTRIES FOUND MATCHING SPECIFICATION", command->verb,
                            command->target);
    return 0;
}
