#include "sbsmgr/verbs/job-filter.h"

/* clang-format off */
const Option job_filter_options[] = {
    { "status", "STATUS", "Only jobs with this status, or that are waiting, active or unfinished", .repeats = true },
    { "user", "USER", "Only this user's jobs", .repeats = true },
    { "queue", "QUEUE", "Only jobs of this queue", .repeats = true },
    { "subsystem", "SUBSYSTEM", "Only jobs of this subsystem", .repeats = true },
    { "name", "NAME", "Only jobs with this name, which may end with *", .repeats = true },
    { "type", "TYPE", "Only jobs of this type", .repeats = true },
    { "job-class", "JOB_CLASS", "Only jobs of this JES2 class", .repeats = true },
    { "mine", NULL, "Only your jobs" },
    { "failed", NULL, "Only jobs that have failed; not those cancelled" },
    { "since", "TIME", "Only jobs submitted or ended since 2h, 08:00, yesterday or '2031-03-04 23:30'" },
    { 0 },
};
/* clang-format on */

bool job_filter_is_given(const Invocation *invocation) {
    OPTION_FOREACH (option, job_filter_options)
        if (value_get(invocation->options, option->name))
            return true;
    return false;
}

int job_filter_read(const Invocation *invocation, Value **ret) {
    int64_t since = -1;
    int r = verb_past_moment_option(invocation, "since", &since);
    if (r < 0)
        return r;
    *ret = value_new_record();
    if (since >= 0)
        value_set_number(*ret, "since", since);
    OPTION_FOREACH (option, job_filter_options) {
        AUTO_FREE char *key = text_substitute(option->name, "-", "_");
        if (option->repeats && value_get(invocation->options, option->name))
            value_set(*ret, key, verb_names_option(invocation, option->name));
        else if (!option->placeholder && value_get(invocation->options, option->name))
            value_set_flag(*ret, key, true);
    }
    return 0;
}

int job_filter_check(const Invocation *invocation, size_t first) {
    bool has_jobs = value_count(invocation->operands) > first;
    if (has_jobs == job_filter_is_given(invocation))
        return verb_refuse(invocation, "%s needs jobs or a filter such as --mine%s.", invocation->verb->name,
                           has_jobs ? ", not both" : "");
    return 0;
}

int job_filter_select(const Invocation *invocation, const char *status, const char *fields, Value **ret) {
    AUTO_VALUE Value *filter = NULL, *records = NULL;
    int r = job_filter_read(invocation, &filter);
    if (r < 0)
        return r;
    if (!value_get(filter, "status"))
        value_set_text(filter, "status", status);
    value_set(filter, "fields", value_new_words(fields));
    if ((r = client_list(invocation->client, "jobs", filter, &records, invocation->report)) < 0)
        return r;
    *ret = value_new_list();
    VALUE_FOREACH (record, records)
        if (!text_equal(value_get_text(record, "id"), client_own_job()))
            value_append(*ret, value_ref(record));
    if (value_count(*ret) == 0)
        report_warning(invocation->report, "SBS0024", "The filter selects no job to %s.", invocation->verb->name);
    return 0;
}

Value *job_ids(const Value *records) {
    Value *ids = value_new_list();
    VALUE_FOREACH (record, records)
        value_append(ids, value_ref(value_get(record, "id")));
    return ids;
}

int job_filter_choose(const Invocation *invocation, size_t first, const char *status, Value **ret) {
    AUTO_VALUE Value *records = NULL;
    int r = job_filter_check(invocation, first);
    if (r < 0 || (job_filter_is_given(invocation) && (r = job_filter_select(invocation, status, "id", &records)) < 0))
        return r;
    *ret = records ? job_ids(records) : value_slice(invocation->operands, first, ANY_NUMBER);
    return 0;
}
