#include "policy/bus/listing.h"

#include <assert.h>
#include <inttypes.h>

#include "common/base/quantity.h"
#include "policy/bus/call.h"

#define FILTER_BYTES_LIMIT 1024

static bool record_matches(const View *view, const Value *filter, const Value *record) {
    VALUE_FOREACH_MEMBER (member, filter)
        if (view_field(view, member.key) && !filter_matches(filter, member.key, value_get_text(record, member.key)))
            return false;
    return true;
}

static const ViewSource *find_source(const Service *service, const View *view) {
    VECTOR_FOREACH (const ViewSource, source, &service->views)
        if (text_equal(source->view, view->name))
            return source;
    return NULL;
}

/* A misspelt field would be shown as unknown for ever. */
static void assert_fields_are_known(const View *view, const Value *record) {
    VALUE_FOREACH_MEMBER (member, record)
        assert(view_field(view, member.key));
}

bool listing_wants(const Listing *listing, const char *field) {
    for (char *const *name = listing->fields; name && *name; name++)
        if (**name == *field && strcmp(*name, field) == 0)
            return true;
    return !listing->fields;
}

static Value *wanted_part(const Listing *listing, const Value *record) {
    Value *part = value_new_record();
    VALUE_FOREACH_MEMBER (member, record)
        if (member.value && listing_wants(listing, member.key))
            value_set(part, member.key, value_ref(member.value));
    return part;
}

static Value *sifted(const View *view, const Listing *listing) {
    Value *records = value_new_list();
    VALUE_FOREACH (record, listing->records)
        if (listing->is_filtered || record_matches(view, listing->filter, record))
            value_append(records, wanted_part(listing, record));
    return records;
}

static Value *unpacked(const Value *packed) {
    Value *records = value_new_list();
    VALUE_FOREACH (record, packed)
        value_append(records, value_unpack(record));
    return records;
}

/* The records may be packed. */
static int read_page(const Service *service, const View *view, Listing *listing) {
    const ViewSource *source = find_source(service, view);
    listing->records = value_new_list();
    int r = source ? source->list(listing) : -ENOSYS;
    AUTO_VALUE Value *first = value_unpack(value_at(listing->records, 0));
    assert_fields_are_known(view, first);
    if (r < 0 || !listing->is_packed)
        value_replace(&listing->records, r < 0 ? NULL : sifted(view, listing));
    return r;
}

int listing_read(const Service *service, const View *view, Listing *listing) {
    int r = read_page(service, view, listing);
    if (r >= 0)
        value_replace(&listing->records, unpacked(listing->records));
    return r;
}

static int refuse_view(const char *name, Report *report) {
    AUTO_BUFFER Buffer names = { 0 };
    for (const View *const *view = views; *view; view++)
        buffer_join(&names, ", ", (*view)->name);
    AUTO_FREE char *shown = text_excerpt(name);
    return report_error(report, -EINVAL, "SBS2016", "There is no view '%s'. There are: %s.", shown,
                        buffer_text(&names));
}

static int check_value(Call *call, const char *key, const Value *value) {
    if (value_is_list(value) || (value_is_text(value) && strlen(value_text(value)) > FILTER_BYTES_LIMIT))
        return report_error(&call->report, -E2BIG, "SBS2016", "The filter %s takes texts of up to %d bytes.", key,
                            FILTER_BYTES_LIMIT);
    return 0;
}

/* Drops repeats from its lists, and makes a set of one that is still long. */
static int prepare_filter(Call *call, const Value *given, Value *prepared) {
    VALUE_FOREACH_MEMBER (member, given) {
        AUTO_VALUE Value *list = value_new_list(), *set = value_new_record();
        int r = value_is_list(member.value) ? 0 : check_value(call, member.key, member.value);
        VALUE_FOREACH (value, member.value) {
            if ((r = check_value(call, member.key, value)) < 0)
                break;
            AUTO_FREE char *lower = text_lower(text_copy(value_is_text(value) ? value_text(value) : "*"));
            if (!value_get_flag(set, lower))
                value_append(list, value_ref(value));
            value_set_flag(set, lower, true);
        }
        if (r < 0)
            return r;
        value_set(prepared, member.key,
                  value_ref(!value_is_list(member.value)              ? member.value
                            : value_count(list) > LONGEST_FILTER_LIST ? set
                                                                      : list));
    }
    return 0;
}

static bool are_fields_of(const View *view, const Value *names) {
    VALUE_FOREACH (name, names)
        if (!value_is_text(name) || !view_field(view, value_text(name)))
            return false;
    return value_is_list(names);
}

int listing_take_filter(Call *call, const View *view, const Value *given, const char *other_keys, Value **ret) {
    VALUE_FOREACH_MEMBER (member, given)
        if (!words_contain(other_keys, member.key) && !words_contain(view->filters, member.key)) {
            AUTO_FREE char *shown = text_excerpt(member.key);
            return report_error(&call->report, -EINVAL, "SBS2016", "The view %s has no filter '%s'. It has: %s.",
                                view->name, shown, view->filters ? view->filters : "none");
        }
    AUTO_VALUE Value *filter = value_new_record();
    int r = prepare_filter(call, given, filter);
    if (r < 0)
        return r;
    if (value_get(filter, "fields") && !are_fields_of(view, value_get(filter, "fields")))
        return report_error(&call->report, -EINVAL, "SBS2016", "'fields' must be a list of fields of the view %s.",
                            view->name);
    *ret = TAKE(filter);
    return 0;
}

static int answer(Call *call, Value *(*present)(const Value *records)) {
    const char *name = value_text(call_argument(call, 0));
    const View *view = view_find(name);
    if (!view)
        return refuse_view(name, &call->report);
    AUTO_VALUE Value *filter = NULL;
    int r = listing_take_filter(call, view, call_argument(call, 1), PAGING_KEYS, &filter);
    if (r < 0)
        return r;
    AUTO_FREE char **fields = value_get(filter, "fields") ? value_borrow_texts(value_get(filter, "fields")) : NULL;
    Listing listing = { call->manager, call->service->catalog,  &call->caller,
                        filter,        .report = &call->report, .fields = fields };
    const char *page = value_get_text(listing.filter, "page");
    if (!text_is_empty(page) && (text_to_number(page, &listing.after) < 0 || listing.after < 0))
        return report_error(&call->report, -EINVAL, "SBS2016", "'page' must be as an earlier call gave it.");

    if ((r = read_page(call->service, view, &listing)) < 0)
        return r;
    AUTO_VALUE Value *records = listing.records;
    return call_reply(call,
                      VALUE_LIST(present(records),
                                 value_new_text(listing.next > 0 ? label_format("%" PRId64, listing.next).text : "")));
}

int listing_call(Call *call) {
    return answer(call, unpacked);
}

static Value *as_one_text(const Value *records) {
    AUTO_BUFFER Buffer json = { 0 };
    buffer_append(&json, "[");
    VALUE_FOREACH (record, records) {
        buffer_append(&json, record_index > 0 ? "," : "");
        buffer_append(&json, value_is_text(record) ? value_text(record) : value_serialize(record));
    }
    buffer_append(&json, "]");
    return value_new_text(json.data);
}

int listing_call_for_json(Call *call) {
    return answer(call, as_one_text);
}
