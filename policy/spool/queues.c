#include "policy/spool/queues.h"

#include "common/model/tables/types.h"
#include "policy/spool/members.h"
#include "policy/spool/pending.h"

#define LARGEST_LIMIT 32000

static const QueueSettings *find_settings(const Spool *spool, const char *name) {
    for (size_t i = 0; i < spool->overview.n_queues; i++)
        if (text_equal(spool->overview.queues[i].name, name))
            return &spool->overview.queues[i];
    return NULL;
}

void queues_mark(Spool *spool) {
    Manager *manager = spool->manager;
    for (size_t i = 0; i < spool->overview.n_queues; i++) {
        const char *name = spool->overview.queues[i].name;
        QualifiedName id = qualified_name_split(name ? name : "");
        if (shared_queue_name_is_valid(&id))
            queue_get(manager, &id);
    }
    VECTOR_FOREACH (Queue, queue, &manager->queues) {
        const QueueSettings *settings = find_settings(spool, QUALIFIED(&queue->id));
        queue->in_spool = settings ? (struct QueueInSpool){ true, settings->is_held, settings->restarts }
                                   : (struct QueueInSpool){ 0 };
        MEMBERS_FOREACH (member, spool)
            queue->in_spool.is_served |= value_get(member->notice.serves, QUALIFIED(&queue->id)) != NULL;
        queue_read_definitions(queue);
    }
}

/* Without the name, and with null for no limit. */
static Value *encode_settings(bool is_held, bool restarts, int64_t limit) {
    return queue_settings_encode(&(QueueSettings){ NULL, is_held, restarts, optional_of(limit) });
}

static void adopt(Queue *queue, const QueueSettings *settings) {
    Manager *manager = queue->manager;
    Object *changed = object_copy(queue_sharing_definition(queue));
    int64_t limit = optional_or(settings->max_active, NO_LIMIT);
    value_set_text(changed->attributes, "RESTART", settings->restarts ? "*YES" : "*NO");
    value_set(changed->attributes, queue_is_class(queue) ? "MAXACT" : "TOTMAXACT",
              limit > LARGEST_LIMIT ? value_new_text("*NOMAX") : value_new_number(LARGER(limit, 0)));
    /* A class can be held in two ways, of which $T JOBCLASS knows this one. */
    if (queue_is_class(queue))
        value_set_text(changed->attributes, "QHELD", settings->is_held ? "*YES" : "*NO");
    catalog_put(&manager->catalog, changed);
    manager_set_object_state(manager, queue_definition(queue), "held",
                             value_new_flag(settings->is_held && !queue_is_class(queue)));
    queue_read_definitions(queue);
}

static Value *local_settings(const Queue *queue) {
    return encode_settings(queue->rules.is_held, object_is(queue_sharing_definition(queue), "RESTART", "*YES"),
                           queue->total_limit);
}

/* A queue that is newly shared brings only what is not the default, and takes the rest as it finds it. */
static void post_changes(Spool *spool, const char *key, const Queue *queue, const Value *before, const Value *now) {
    AUTO_VALUE Value *defaults = encode_settings(false, false, NO_LIMIT);
    Value *request = value_new_record();
    value_merge(request, pending_posted(spool, key));
    value_set_text(request, "kind", "queue");
    value_set_text(request, "name", QUALIFIED(&queue->id));
    VALUE_FOREACH_MEMBER (setting, now)
        if (!value_equal(setting.value, value_get(before ? before : defaults, setting.key)))
            value_set(request, setting.key, value_ref(setting.value));
    pending_post(spool, key, request);
}

static Value *agree_on(Spool *spool, Queue *queue) {
    QualifiedText name = qualified_name_text(&queue->id);
    Label key = label_format("queue/%s", name.text);
    const Value *before = value_get(spool->agreed, name.text);
    const QueueSettings *settings = find_settings(spool, name.text);
    AUTO_VALUE Value *now = local_settings(queue);
    if (!value_equal(now, before) || (!settings && !pending_posted(spool, key.text)))
        post_changes(spool, key.text, queue, settings ? before : NULL, now);
    if (!settings || pending_posted(spool, key.text))
        return TAKE(now);
    AUTO_VALUE Value *central =
        encode_settings(settings->is_held, settings->restarts, optional_or(settings->max_active, NO_LIMIT));
    if (!value_equal(now, central))
        adopt(queue, settings);
    return local_settings(queue);
}

static Vector list_shared(Manager *manager) {
    Vector queues = { 0 };
    CATALOG_FOREACH (queue, &manager->catalog, &job_queue_type, NULL)
        if (object_is(queue, "SHARED", "*YES") && !text_equal(queue->id.library, JES2_NAME))
            vector_append(&queues, queue_get(manager, &queue->id));
    CATALOG_FOREACH (class, &manager->catalog, &job_class_type, NULL) {
        QualifiedName id = qualified_name(JES2_NAME, class->id.name);
        if (object_is(class, "SHARED", "*YES"))
            vector_append(&queues, queue_get(manager, &id));
    }
    return queues;
}

void queues_agree(Spool *spool) {
    AUTO_VECTOR Vector queues = list_shared(spool->manager);
    AUTO_VALUE Value *agreed = value_new_record();
    VECTOR_FOREACH (Queue, queue, &queues) {
        queue_create_for_class(queue);
        queue_read_definitions(queue);
        value_set(agreed, QUALIFIED(&queue->id), agree_on(spool, queue));
    }
    if (!value_equal(agreed, spool->agreed))
        store_put_note(spool->manager->store, AGREED_NOTE, agreed);
    value_replace(&spool->agreed, TAKE(agreed));
}

static bool is_shared(const Object *object) {
    return object && object_is(object, "SHARED", "*YES");
}

static bool changes(const CatalogChange *change, const char *keyword) {
    return !change->before || !value_equal(object_value(change->before, keyword), object_value(change->after, keyword));
}

/* Whoever shares a queue lets other hosts run code here, and gets control of their jobs. */
int queues_judge(Call *call, const CatalogChange *change) {
    const Object *object = change->after;
    if (!object || (object->type != &job_queue_type && object->type != &job_class_type) || !is_shared(object))
        return 0;
    if (object->type == &job_queue_type && text_equal(object->id.library, JES2_NAME))
        return report_error(&call->report, -EINVAL, "SBS8020", "A job class is shared with CHGJOBCLS.");
    if (!changes(change, "SHARED") && !changes(change, "RESTART"))
        return 0;
    int r = call_require(call, (Request){ PERMIT_ADMINISTER });
    if (r >= 0 && !spool_of(call->manager)->membership)
        report_warning(&call->report, "SBS8010",
                       "This host is no member of a spool, so %s takes no job until it is one.", object->id.name);
    return r;
}
