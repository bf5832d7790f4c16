#include "units/slice-set.h"

#include "common/base/event.h"
#include "common/base/file.h"
#include "common/base/log.h"
#include "units/unit-name.h"

typedef enum Freezer {
    FREEZER_UNKNOWN, /* or, as a wish, none */
    FREEZER_THAWED,
    FREEZER_FROZEN,
} Freezer;

typedef struct Slice {
    SliceSet *set;
    char *name;
    Value *wanted, *sent;
    Freezer wanted_freezer, sent_freezer;
    HostCall call, freezer_call;
    bool is_wanted, is_applied, has_failed, has_freezer_failed;
} Slice;

static void send_changes(Slice *slice);

static void slice_free(Slice *slice) {
    host_call_cancel(&slice->call);
    host_call_cancel(&slice->freezer_call);
    value_unref(slice->wanted);
    value_unref(slice->sent);
    free(slice->name);
    free(slice);
}

void slice_set_clear(SliceSet *set) {
    VECTOR_FOREACH (Slice, slice, &set->slices)
        slice_free(slice);
    vector_clear(&set->slices);
    source_drop(&set->retry);
}

static Slice *find(const SliceSet *set, const char *name) {
    VECTOR_FOREACH (Slice, slice, &set->slices)
        if (text_equal(slice->name, name))
            return slice;
    return NULL;
}

static int on_retry(sd_event_source *source, uint64_t now, void *userdata) {
    SliceSet *set = userdata;
    VECTOR_FOREACH (Slice, slice, &set->slices)
        send_changes(slice);
    return 0;
}

static void on_answer(void *userdata, const char *error) {
    Slice *slice = userdata;
    SliceSet *set = slice->set;
    if (error && !slice->has_failed)
        log_warning("Cannot set the limits of %s yet: %s", slice->name, error);
    slice->has_failed = error;
    if (error) {
        value_replace(&slice->sent, value_new_record());
        timer_after(set->host->event, &set->retry, SECOND, on_retry, set);
        return;
    }
    slice->is_applied = true;
    send_changes(slice);
    set->applied(set->userdata);
}

/* systemd refuses while the slice has a job, or is still on its way to the other state. */
static void on_freezer_answer(void *userdata, const char *error) {
    Slice *slice = userdata;
    if (error && !slice->has_freezer_failed)
        log_warning("Cannot freeze or thaw %s yet: %s", slice->name, error);
    slice->has_freezer_failed = error;
    if (error) {
        slice->sent_freezer = FREEZER_UNKNOWN;
        timer_after(slice->set->host->event, &slice->set->retry, SECOND, on_retry, slice->set);
    }
}

static Freezer read_freezer(const Slice *slice) {
    AUTO_FREE char *cgroup = unit_slice_cgroup(slice->set->host->cgroup_root, slice->name),
                   *path = text_format("%s/cgroup.freeze", cgroup);
    int64_t is_frozen;
    return file_read_number(AT_FDCWD, path, &is_frozen) >= 0 && is_frozen ? FREEZER_FROZEN : FREEZER_THAWED;
}

/* FreezeUnit is answered only once all is frozen, so a thaw does not wait for that answer. */
static void send_freezer(Slice *slice) {
    if (slice->wanted_freezer == FREEZER_UNKNOWN)
        return;
    if (slice->sent_freezer == FREEZER_UNKNOWN)
        slice->sent_freezer = read_freezer(slice);
    if (slice->sent_freezer == slice->wanted_freezer)
        return;
    slice->sent_freezer = slice->wanted_freezer;
    int r = host_call(slice->set->host, &slice->freezer_call,
                      slice->wanted_freezer == FREEZER_FROZEN ? "FreezeUnit" : "ThawUnit", "s",
                      VALUE_LIST(value_new_text(slice->name)));
    if (r < 0)
        on_freezer_answer(slice, strerror(-r));
}

static int compare_names(const void *a, const void *b) {
    return strcmp(a, b);
}

/* In the order of their names. systemd lists a drop-in for each as it is set, and would ask for a reload if that list
 * were not as it finds them on disk. */
static Value *changed_properties(const Slice *slice) {
    AUTO_VECTOR Vector names = { 0 };
    VALUE_FOREACH_MEMBER (property, slice->wanted)
        if (!value_equal(property.value, value_get(slice->sent, property.key)))
            vector_append(&names, property.key);
    vector_sort(&names, compare_names);
    Value *changes = value_new_record();
    VECTOR_FOREACH (const char, name, &names)
        value_set(changes, name, value_ref(value_get(slice->wanted, name)));
    return changes;
}

static void send_changes(Slice *slice) {
    send_freezer(slice);
    if (slice->call.slot)
        return;
    AUTO_VALUE Value *changes = changed_properties(slice);
    if (!value_first_member(changes).key)
        return;
    value_replace(&slice->sent, value_ref(slice->wanted));
    int r = host_set_properties(slice->set->host, &slice->call, slice->name, changes);
    if (r < 0)
        on_answer(slice, strerror(-r));
}

void slice_set_want(SliceSet *set, const char *name, Value *properties) {
    Slice *slice = find(set, name);
    if (!slice) {
        slice = NEW(Slice);
        *slice = (Slice){ set, text_copy(name), .call = { .done = on_answer, .userdata = slice },
                          .freezer_call = { .done = on_freezer_answer, .userdata = slice } };
        vector_append(&set->slices, slice);
    }
    value_replace(&slice->wanted, properties);
    slice->is_wanted = true;
}

void slice_set_want_frozen(SliceSet *set, const char *name, bool is_frozen) {
    find(set, name)->wanted_freezer = is_frozen ? FREEZER_FROZEN : FREEZER_THAWED;
}

void slice_set_apply(SliceSet *set) {
    for (size_t i = 0; i < set->slices.count;) {
        Slice *slice = set->slices.items[i];
        if (slice->is_wanted) {
            slice->is_wanted = false;
            send_changes(slice);
            i++;
        } else {
            host_forget_unit(set->host, slice->name);
            slice_free(slice);
            vector_remove_at(&set->slices, i);
        }
    }
}

bool slice_set_is_applied(const SliceSet *set, const char *name) {
    const Slice *slice = find(set, name);
    return slice && slice->is_applied;
}

bool slice_set_is_busy(const SliceSet *set) {
    VECTOR_FOREACH (const Slice, slice, &set->slices)
        if (slice->call.slot)
            return true;
    return false;
}

void slice_set_doubt(SliceSet *set, const char *name) {
    Slice *slice = find(set, name);
    if (!slice)
        return;
    value_replace(&slice->sent, value_new_record());
    if (!slice->freezer_call.slot)
        slice->sent_freezer = FREEZER_UNKNOWN;
}
