#include "sbsmgr/verbs/listing.h"

#include "sbsmgr/display/json.h"
#include "sbsmgr/display/table.h"

/* Parts of other views, or of use only to a CL command or to the metrics. */
#define VIEWS_WITHOUT_VERB "active-jobs shared-pools system-values authority failures"
/* Filters on names, which are in upper case however they are typed. */
#define NAME_FILTERS "queue subsystem name job_class id program"
#define WORD_SIZE 64

/* What is worth saying beyond what the view's table tells. */
static const Verb descriptions[] = {
    { "jobs", .summary = "List the jobs, ended ones too",
      .details = "--status also takes waiting, active and unfinished. A name may be generic, as in 'NIGHT*'.",
      .example = "sbsmgr jobs --status unfinished --queue QBATCH" },
    { "queues", .summary = "List the job queues" },
    { "pools", .summary = "List the memory pools with their use" },
    { "subsystems", .summary = "List the subsystems, inactive ones too" },
    { "initiators", .summary = "List the JES2 initiators" },
    { "schedule", .summary = "List the schedule entries" },
    { "history", .summary = "Print the history log", .example = "sbsmgr history --subsystem QBATCH" },
    { "prestart", .summary = "List the prestart job entries with their figures" },
};

static const Option format_options[] = {
    JSON_OPTION,
    { "columns", "FIELD,...", "The fields to show", 'o', .repeats = true },
    { "no-headings", NULL, "Leave out the line of headings" },
};

static char *replace_all(char *text, char from, char to) {
    for (char *found = text; (found = strchr(found, from));)
        *found = to;
    return text;
}

/* An option may be repeated, and each value may be a list with commas. */
static Value *split_values(const Value *given, bool are_names) {
    Value *values = value_new_list();
    VALUE_FOREACH (item, given) {
        AUTO_FREE char *copy = text_copy(value_text(item));
        for (char *rest = copy, *value; (value = strsep(&rest, ","));)
            value_append_text(values, are_names ? text_upper(value) : value);
    }
    return values;
}

static Value *make_filter(const View *view, const Value *options) {
    Value *filter = value_new_record();
    char name[WORD_SIZE], option[WORD_SIZE];
    for (const char *cursor = view->filters; words_next(&cursor, name, sizeof name);) {
        TEXT_SET(option, name);
        const Value *given = value_get(options, replace_all(option, '_', '-'));
        if (!value_is_list(given))
            continue;
        AUTO_VALUE Value *values = split_values(given, words_contain(NAME_FILTERS, name));
        value_set(filter, name, value_ref(value_count(values) == 1 ? value_at(values, 0) : values));
    }
    return filter;
}

static int choose_columns(const Invocation *invocation, const View *view, char **ret) {
    AUTO_VALUE Value *names = split_values(value_get(invocation->options, "columns"), false);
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
    *ret = value_count(names) > 0 ? value_join(names, " ") : text_copy(view->columns);
    return 0;
}

static int run_listing(const Invocation *invocation) {
    const View *view = view_find(invocation->verb->name);
    bool as_json = value_get_flag(invocation->options, "json");
    if (as_json && value_get(invocation->options, "columns"))
        return verb_refuse(invocation, "--json has every field, so it does not go with --columns.");

    AUTO_VALUE Value *filter = make_filter(view, invocation->options), *records = NULL;
    AUTO_FREE char *columns = NULL;
    int r = choose_columns(invocation, view, &columns);
    if (r >= 0)
        r = client_list(invocation->client, view->name, filter, &records, invocation->report);
    if (r < 0)
        return r;
    if (as_json)
        json_print_records(view->name, view->fields, records);
    else
        table_print(view, columns, records, !value_get_flag(invocation->options, "no-headings"));
    return 0;
}

static Option *make_options(const View *view) {
    size_t count = 0, capacity = 0;
    Option *options = NULL;
    char name[WORD_SIZE];
    for (const char *cursor = view->filters; words_next(&cursor, name, sizeof name);) {
        options = array_reserve(options, &capacity, count + 1, sizeof(Option));
        char *placeholder = text_upper(text_copy(name));
        char *summary = text_format("Only those with this %s", replace_all(name, '_', ' '));
        options[count++] = (Option){ text_copy(replace_all(name, ' ', '-')), placeholder, summary, .repeats = true };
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

Vector listing_verbs(void) {
    Vector verbs = { 0 };
    for (const View *const *view = views; *view; view++)
        if (!words_contain(VIEWS_WITHOUT_VERB, (*view)->name))
            vector_append(&verbs, make_verb(*view));
    return verbs;
}
