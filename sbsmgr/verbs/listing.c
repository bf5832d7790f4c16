#include "sbsmgr/verbs/listing.h"

#include <unistd.h>

#include "sbsmgr/display/json.h"
#include "sbsmgr/display/table.h"
#include "sbsmgr/verbs/verbs.h"

/* Parts of other views, or of use only to a CL command or to the metrics. */
#define VIEWS_WITHOUT_VERB "active-jobs next-jobs shared-pools system-values authority failures"
#define WORD_SIZE 64

/* What is worth saying beyond what the view's table tells. */
static const Verb descriptions[] = {
    { "pools", .summary = "List the memory pools with their use" },
    { "subsystems", .summary = "List the subsystems, inactive ones too" },
    { "members", .summary = "List the hosts that share queues with this one" },
    { "initiators", .summary = "List the JES2 initiators" },
    { "schedule", .summary = "List the schedule entries",
      .details = "'sbsmgr schedule add' makes one, and 'sbsmgr schedule import' takes over a crontab." },
    { "history", .summary = "Print the history log", .example = "sbsmgr history --subsystem QBATCH" },
    { "prestart", .summary = "List the prestart job entries with their figures" },
};

static const Option format_options[] = { FORMAT_OPTIONS };

static Value *make_filter(const Invocation *invocation, const View *view) {
    Value *filter = value_new_record();
    char name[WORD_SIZE];
    for (const char *cursor = view->filters; words_next(&cursor, name, sizeof name);) {
        AUTO_FREE char *option = text_substitute(name, "_", "-");
        if (!value_is_list(value_get(invocation->options, option)))
            continue;
        AUTO_VALUE Value *values = verb_names_option(invocation, option);
        value_set(filter, name, value_ref(value_count(values) == 1 ? value_at(values, 0) : values));
    }
    return filter;
}

static int check_columns(const Invocation *invocation, const View *view) {
    AUTO_VALUE Value *names = verb_list_option(invocation, "columns");
    if (value_count(names) > 0 && value_get_flag(invocation->options, "json"))
        return verb_refuse(invocation, "--json has every field, so it does not go with --columns.");
    AUTO_BUFFER Buffer known = { 0 };
    for (const Field *field = view->fields; field->name; field++)
        buffer_join(&known, " ", field->name);
    VALUE_FOREACH (name, names)
        if (!view_field(view, value_text(name))) {
            AUTO_FREE char *shown = text_excerpt(value_text(name));
            AUTO_FREE char *hint = report_suggestion(buffer_text(&known), value_text(name));
            return report_error(invocation->report, -EINVAL, "SBS0007", "There is no field '%s'.%s The fields are: %s.",
                                shown, hint, buffer_text(&known));
        }
    return 0;
}

int listing_fetch(const Invocation *invocation, const Value *filter, Value **ret) {
    const View *view = view_find(invocation->verb->name);
    int r = check_columns(invocation, view);
    return r < 0 ? r : client_list(invocation->client, view->name, filter, ret, invocation->report);
}

void listing_print(const Invocation *invocation, const char *columns, const Value *records) {
    const View *view = view_find(invocation->verb->name);
    AUTO_VALUE Value *names = verb_list_option(invocation, "columns");
    AUTO_FREE char *chosen = value_join(names, " ");
    if (value_get_flag(invocation->options, "json"))
        json_print_records(view->name, view->fields, records);
    else
        table_print(view, *chosen ? chosen : columns, records, !value_get_flag(invocation->options, "no-headings"));
}

Value *filter_with_fields(const Value *filter, const char *fields) {
    Value *copy = value_new_record();
    value_merge(copy, filter);
    value_set(copy, "fields", value_new_words(fields));
    return copy;
}

static void add_json(const Value *records, void *stream) {
    json_stream_add(stream, records);
}

static void add_rows(const Value *records, void *stream) {
    table_stream_add(stream, records);
}

int listing_stream(const Invocation *invocation, const Value *filter) {
    const View *view = view_find(invocation->verb->name);
    int r = check_columns(invocation, view);
    if (r < 0)
        return r;
    if (value_get_flag(invocation->options, "json")) {
        JsonStream json = { view->name, view->fields };
        if ((r = client_list_pages(invocation->client, view->name, filter, add_json, &json, invocation->report)) >= 0)
            json_stream_finish(&json);
        return r;
    }
    AUTO_VALUE Value *names = verb_list_option(invocation, "columns");
    AUTO_FREE char *chosen = value_join(names, " ");
    const char *columns = *chosen ? chosen : view->columns;
    CLEANUP(table_stream_clear)
    TableStream table = table_stream_new(view, columns, !value_get_flag(invocation->options, "no-headings"));
    AUTO_VALUE Value *request = filter_with_fields(filter, columns);
    if ((r = client_list_pages(invocation->client, view->name, request, add_rows, &table, invocation->report)) >= 0)
        table_stream_finish(&table);
    return r;
}

bool listing_is_for_eyes(const Invocation *invocation) {
    const Value *options = invocation->options;
    return isatty(STDOUT_FILENO) && !value_get(options, "json") && !value_get(options, "columns") &&
           !value_get(options, "no-headings");
}

static int run_listing(const Invocation *invocation) {
    const View *view = view_find(invocation->verb->name);
    AUTO_VALUE Value *filter = make_filter(invocation, view), *records = NULL;
    int r = listing_fetch(invocation, filter, &records);
    if (r < 0)
        return r;
    /* A table has no room for both, and people look for the name that they typed. */
    if (!value_get(invocation->options, "json") && !value_get(invocation->options, "columns")) {
        VALUE_FOREACH (record, records)
            if (value_get(record, "label"))
                value_set(record, "name", value_ref(value_get(record, "label")));
    }
    if (listing_is_for_eyes(invocation) && view->terminal_columns) {
        CLEANUP(layout_clear) Layout layout = layout_new(view, view->terminal_columns);
        layout_append_all(&layout, records);
        free(layout_print_fitted(&layout));
    } else {
        listing_print(invocation, view->columns, records);
    }
    return 0;
}

static Option *make_options(const View *view) {
    size_t count = 0, capacity = 0;
    Option *options = NULL;
    char name[WORD_SIZE];
    for (const char *cursor = view->filters; words_next(&cursor, name, sizeof name);) {
        options = array_reserve(options, &capacity, count + 1, sizeof(Option));
        char *placeholder = text_upper(text_copy(name));
        AUTO_FREE char *words = text_substitute(name, "_", " ");
        char *summary = text_format("Only those with this %s", words);
        options[count++] = (Option){ text_substitute(name, "_", "-"), placeholder, summary, .repeats = true };
    }
    options = array_reserve(options, &capacity, count + COUNT_OF(format_options) + 1, sizeof(Option));
    memcpy(options + count, format_options, sizeof format_options);
    options[count + COUNT_OF(format_options)] = (Option){ 0 };
    return options;
}

static Verb *make_verb(const View *view) {
    Verb *verb = NEW(Verb);
    for (size_t i = 0; i < COUNT_OF(descriptions); i++)
        if (text_equal(descriptions[i].name, view->name))
            *verb = descriptions[i];
    verb->name = view->name;
    if (!verb->summary)
        verb->summary = text_format("List the %s", view->name);
    if (!verb->example)
        verb->example = text_format("sbsmgr %s --json", view->name);
    if (view->filters)
        verb->details =
            text_format("A filter takes several values with commas between them, of which one must match.%s%s",
                        verb->details ? " " : "", verb->details ? verb->details : "");
    verb->options = make_options(view);
    verb->run = run_listing;
    return verb;
}

static const Verb *verb_for(const View *view) {
    static const Verb *const with_own_code[] = { &jobs_verb, &queues_verb, &usage_verb };
    for (size_t i = 0; i < COUNT_OF(with_own_code); i++)
        if (text_equal(with_own_code[i]->name, view->name))
            return with_own_code[i];
    return make_verb(view);
}

Vector listing_verbs(void) {
    Vector verbs = { 0 };
    for (const View *const *view = views; *view; view++)
        if (!words_contain(VIEWS_WITHOUT_VERB, (*view)->name))
            vector_append(&verbs, verb_for(*view));
    return verbs;
}
