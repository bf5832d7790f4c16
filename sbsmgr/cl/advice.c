#include "sbsmgr/cl/advice.h"

#include "common/model/routing.h"
#include "common/model/tables/types.h"

typedef enum MentionKind {
    MENTION_NEED,      /* the object should come to exist */
    MENTION_SUBSYSTEM, /* it was changed, so its routing is worth a look */
    MENTION_JOBS,      /* it is a job description or an autostart entry, whose jobs will be routed */
    MENTION_SUBMISSION,
} MentionKind;

typedef struct Mention {
    MentionKind kind;
    Place place;
    Object like;        /* only its type and names */
    char *routing_data; /* of a submission, whose object is the queue */
} Mention;

static Mention *mention(Advisor *advisor, MentionKind kind, Place place, const ObjectType *type, QualifiedName id,
                        const char *key) {
    if (type->flags & OBJECT_UNQUALIFIED)
        TEXT_SET(id.library, "QSYS");
    Mention *item = NEW(Mention);
    *item = (Mention){ .kind = kind, .place = place, .like = { .type = type, .id = id, .key = text_copy(key) } };
    vector_append(&advisor->mentions, item);
    return item;
}

static Place place_of(const Statement *statement, const char *keyword) {
    const Parameter *parameter = statement_parameter(statement, keyword);
    return parameter ? parameter->place : statement->place;
}

void advisor_note_object(Advisor *advisor, const Object *object, const Statement *statement) {
    const ObjectType *type = object->type;
    if (!advisor->subsystems)
        advisor->subsystems = value_new_record();
    if ((type == &subsystem_type || type->parent == &subsystem_type) &&
        !value_get(advisor->subsystems, QUALIFIED(&object->id))) {
        value_set_flag(advisor->subsystems, QUALIFIED(&object->id), true);
        mention(advisor, MENTION_SUBSYSTEM, statement->place, &subsystem_type, object->id, "");
    }
    if (type == &autostart_entry_type || type == &job_description_type)
        mention(advisor, MENTION_JOBS, place_of(statement, "RTGDTA"), type, object->id, object->key);
    /* The advice on routing has more to say of a routing entry's class. */
    if (type == &routing_entry_type)
        return;
    ATTRIBUTE_FOREACH (attribute, type->attributes + 1) {
        const char *name = object_text(object, attribute->keyword);
        if (attribute->refers && name &&
            (text_equal(name, "*SBSD") || (*name != '*' && statement_parameter(statement, attribute->keyword))))
            mention(advisor, MENTION_NEED, place_of(statement, attribute->keyword), attribute->refers,
                    object_reference(object, attribute->keyword), "");
    }
}

void advisor_note_submission(Advisor *advisor, const LookupContext *lookup, const Statement *statement,
                             const Value *parameters) {
    const Object *description = NULL, *queue;
    const char *name =
        value_is(parameters, "JOBD", "*USRPRF") ? DEFAULT_JOB_DESCRIPTION : value_get_text(parameters, "JOBD");
    object_find(lookup->catalog, &lookup->list, &job_description_type, name, &description, NULL);
    name = description && value_is(parameters, "JOBQ", "*JOBD") ? object_text(description, "JOBQ")
                                                                : value_get_text(parameters, "JOBQ");
    if (object_find(lookup->catalog, &lookup->list, &job_queue_type, name, &queue, NULL) >= 0)
        mention(advisor, MENTION_SUBMISSION, place_of(statement, "RTGDTA"), &job_queue_type, queue->id, "")
            ->routing_data = text_copy(value_get_text(parameters, "RTGDTA"));
}

/* The definitions, arranged so that no piece of advice has to search them all. */
typedef struct AdviceIndex {
    const Catalog *catalog;
    Vector queue_entries; /* by queue */
} AdviceIndex;

static int compare_queues(const void *a, const void *b) {
    return strcmp(((const Object *) a)->key, ((const Object *) b)->key);
}

static void advise_on_subsystem(const AdviceIndex *index, const QualifiedName *id, const char *routing_data,
                                Report *report) {
    const Object *description = catalog_get(index->catalog, &subsystem_type, id);
    if (description)
        routing_advise_data(index->catalog, description, routing_data, report);
}

static void advise_on_queue(const AdviceIndex *index, const char *queue, const char *routing_data, Report *report) {
    const Vector *entries = &index->queue_entries;
    const Object like = { .key = (char *) queue };
    for (size_t i = vector_lower_bound(entries, &like, compare_queues);
         i < entries->count && compare_queues(entries->items[i], &like) == 0; i++)
        advise_on_subsystem(index, &((const Object *) entries->items[i])->id, routing_data, report);
}

static void advise_on_jobs(const AdviceIndex *index, const Object *object, Report *report) {
    if (object->type == &job_description_type) {
        advise_on_queue(index, object_text(object, "JOBQ"), object_text(object, "RTGDTA"), report);
        return;
    }
    QualifiedName named = object_reference(object, "JOBD");
    const Object *description = catalog_get(index->catalog, &job_description_type, &named);
    /* If the subsystem also has the description's queue, this has been said. */
    if (description &&
        !catalog_get_entry(index->catalog, &queue_entry_type, &object->id, object_text(description, "JOBQ")))
        advise_on_subsystem(index, &object->id, object_text(description, "RTGDTA"), report);
}

static void advise(const AdviceIndex *index, const Mention *item, Report *report) {
    const Object *object = catalog_counterpart(index->catalog, &item->like);
    if (item->kind == MENTION_NEED && !object)
        report_warning(report, "SBS5034", "The script never creates %s %s, so the host must have it.",
                       item->like.type->noun, object_name(&item->like).text);
    else if (item->kind == MENTION_SUBSYSTEM && object && !value_get(object->state, ASSUMED))
        routing_advise_entries(index->catalog, object, report);
    else if (item->kind == MENTION_JOBS && object)
        advise_on_jobs(index, object, report);
    else if (item->kind == MENTION_SUBMISSION)
        advise_on_queue(index, QUALIFIED(&item->like.id), item->routing_data, report);
}

static bool is_doubtful(const Advisor *advisor, const Message *advice) {
    return (advisor->lacks_routing && text_equal(advice->id, "SBS1036")) ||
           (advisor->lacks_objects && words_contain("SBS1032 SBS5034", advice->id));
}

void advisor_conclude(Advisor *advisor, const Catalog *catalog, Findings *findings) {
    AdviceIndex index = { .catalog = catalog, .queue_entries = catalog_list(catalog, &queue_entry_type, NULL) };
    vector_sort(&index.queue_entries, compare_queues);

    VECTOR_FOREACH (Mention, item, &advisor->mentions) {
        AUTO_REPORT Report report = { 0 };
        advise(&index, item, &report);
        for (size_t i = 0; i < report.count; i++)
            if (!is_doubtful(advisor, &report.messages[i]))
                findings_add(findings, MESSAGE_WARNING, item->place, report.messages[i].id, "%s",
                             report.messages[i].text);
        free(item->like.key);
        free(item->routing_data);
        free(item);
    }

    vector_clear(&index.queue_entries);
    vector_clear(&advisor->mentions);
    value_replace(&advisor->subsystems, NULL);
}
