/* From a parsed deck to the commands that define what it says. */
#include <inttypes.h>

#include "common/model/system-value.h"
#include "common/model/tables/types.h"
#include "sbsmgr/jes2/deck.h"

#define CLASSES_LIMIT 512

/* The last value that is given wins. */
static Value *definition_of(const Deck *deck, const ObjectType *type, const Subject *subject, Candidate candidate) {
    AUTO_VALUE Value *attributes = NULL;
    VECTOR_FOREACH (const DeckSetting, setting, &deck->settings) {
        if (setting->subject != subject)
            continue;
        subscript_select(&setting->subscript, &candidate, 1);
        if (candidate.is_selected && !attributes) {
            AUTO_OBJECT Object *plain = object_new(type, &(QualifiedName){ "", "" }, NULL, 0);
            attributes = value_ref(plain->attributes);
        }
        if (candidate.is_selected)
            value_merge(attributes, setting->attributes);
    }
    return TAKE(attributes);
}

static void add_change(CommandList *commands, const ObjectType *type, Value *key, Value *attributes) {
    value_set(attributes, type->attributes->keyword, key);
    command_list_add(commands, command_for_type(type, COMMAND_CHANGE), attributes);
}

static void add_class_name(Value *names, const char *name) {
    if (job_class_is_valid(name) && !value_contains_text(names, name) && value_count(names) <= CLASSES_LIMIT)
        value_append_text(names, name);
}

static void define_classes(const Deck *deck, const Catalog *catalog, CommandList *commands, Findings *findings) {
    AUTO_VALUE Value *names = value_new_list();
    for (const char *letter = ONE_CHARACTER_CLASSES; *letter; letter++)
        add_class_name(names, (char[]){ *letter, 0 });
    VECTOR_FOREACH (const DeckSetting, setting, &deck->settings) {
        for (size_t i = 0; setting->subject == &job_class_subject && i < setting->subscript.count; i++)
            add_class_name(names, setting->subscript.ranges[i].first_name);
        VALUE_FOREACH (name, value_get(setting->attributes, "CLASS"))
            add_class_name(names, value_text(name));
    }
    if (value_count(names) > CLASSES_LIMIT)
        findings_add(findings, MESSAGE_ERROR, (Place){ 0 }, "SBS5010", "A deck may have up to %d job classes.",
                     CLASSES_LIMIT);
    CATALOG_FOREACH (class, catalog, &job_class_type, NULL)
        add_class_name(names, class->id.name);

    VALUE_FOREACH (name, names) {
        Value *attributes = definition_of(deck, &job_class_type, &job_class_subject,
                                          (Candidate){ .number = 0, .name = value_text(name) });
        /* An initiator's list is enough to make a class with a long name exist. */
        if (!attributes && strlen(value_text(name)) > 1 &&
            !catalog_get_named(catalog, &job_class_type, value_text(name)))
            attributes = value_new_record();
        if (!attributes)
            continue;
        /* A deck has no words for these, so it leaves them as they are. */
        value_unset(attributes, "SHARED");
        value_unset(attributes, "RESTART");
        add_change(commands, &job_class_type, value_ref(name), attributes);
    }
}

/* Initiators above the count are defined too, and wait for it to grow. An open range stops at the count. */
static void define_initiators(const Deck *deck, int64_t count, CommandList *commands, Findings *findings) {
    AUTO_OBJECT Object *plain = object_new(&initiator_type, &(QualifiedName){ "", "" }, NULL, 0);
    const char *const keywords[] = { "NAME", "CLASS", "START" };
    AUTO_FREE const Value *(*values)[COUNT_OF(keywords)] = allocated(calloc(LARGEST_INITIATOR + 1, sizeof *values));
    VECTOR_FOREACH (const DeckSetting, setting, &deck->settings) {
        bool is_past_count = false;
        for (size_t k = 0; setting->subject == &initiator_subject && k < COUNT_OF(keywords); k++) {
            const Value *given = value_get(setting->attributes, keywords[k]),
                        *fallback = object_value(plain, keywords[k]);
            for (const Range *range = setting->subscript.ranges;
                 range < setting->subscript.ranges + setting->subscript.count; range++) {
                int64_t last = range->last == INT64_MAX ? count : range->last;
                for (int64_t number = LARGER(range->first, 1); number <= last; number++)
                    if (given || !values[number][k])
                        values[number][k] = given ? given : fallback;
                if (LARGER(range->first, last) > count)
                    is_past_count = true;
            }
        }
        if (is_past_count)
            findings_add(
                findings, MESSAGE_WARNING, setting->place, "SBS5114",
                "PARTNUM is %" PRId64 ", so there are no initiators above that number. INITDEF would raise it.", count);
    }
    for (int64_t number = 1; number <= LARGEST_INITIATOR; number++) {
        if (!values[number][0])
            continue;
        Value *attributes = value_new_record();
        for (size_t k = 0; k < COUNT_OF(keywords); k++)
            value_set(attributes, keywords[k], value_ref(values[number][k]));
        add_change(commands, &initiator_type, value_new_number(number), attributes);
    }
}

CommandList deck_definitions(const Deck *deck, const Catalog *catalog, Findings *findings) {
    CommandList commands = { 0 };
    if (deck->initiator_count) {
        Value *attributes = value_new_record();
        value_set(attributes, "VALUE", value_ref(deck->initiator_count));
        add_change(&commands, &system_value_type, value_new_text("QPARTNUM"), attributes);
    }
    define_classes(deck, catalog, &commands, findings);
    define_initiators(deck, value_number(deck->initiator_count, system_value_number(catalog, "QPARTNUM", 0)), &commands,
                      findings);
    return commands;
}
