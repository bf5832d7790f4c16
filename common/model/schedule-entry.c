#include "common/model/schedule-entry.h"

#include <errno.h>

#include "common/model/account.h"
#include "common/model/calendar.h"
#include "common/model/submit-options.h"
#include "common/model/tables/types.h"
#include "common/model/zone.h"

bool schedule_entry_label_is_valid(const char *label) {
    AUTO_FREE char *printable = text_printable(label);
    return *label && *label != '*' && text_equal(printable, label) && utf8_length(label) <= ENTRY_LABEL_LENGTH;
}

const char *schedule_entry_title(const Object *entry) {
    const char *label = object_text(entry, "LABEL");
    return label ? label : entry->id.name;
}

char *schedule_entry_key(uid_t owner, const char *title) {
    return text_upper(text_format("%u %s", owner, title));
}

Value *schedule_entry_naming(const char *title) {
    char name[NAME_SIZE];
    name_from_text(title, "JOB", name);
    Value *parameters = value_new_record();
    value_set_text(parameters, "JOB", name);
    value_set_text(parameters, "LABEL", title);
    return parameters;
}

static const char *named_owner(const Value *parameters) {
    return value_is(parameters, "OWNER", "*CURRENT") ? NULL : value_get_text(parameters, "OWNER");
}

int schedule_entry_owner(const Value *parameters, uid_t caller, uid_t *ret, Report *report) {
    *ret = caller;
    return named_owner(parameters) ? account_lookup(false, named_owner(parameters), ret, report) : 0;
}

const Object *schedule_entry_get(const Catalog *catalog, uid_t owner, const Value *parameters) {
    const char *label = value_get_text(parameters, "LABEL");
    QualifiedName id = qualified_name("QSYS", value_get_text(parameters, "JOB"));
    AUTO_FREE char *key = schedule_entry_key(owner, label ? label : id.name);
    return catalog_get_entry(catalog, &schedule_entry_type, &id, key);
}

int schedule_entry_find(const Catalog *catalog, uid_t caller, const Value *parameters, const Object **ret,
                        Report *report) {
    uid_t owner;
    int r = schedule_entry_owner(parameters, caller, &owner, report);
    if (r < 0 || (*ret = schedule_entry_get(catalog, owner, parameters)))
        return r;

    const char *label = value_get_text(parameters, "LABEL");
    QualifiedName id = qualified_name("QSYS", value_get_text(parameters, "JOB"));
    AUTO_VECTOR Vector own = { 0 }, others = { 0 };
    /* A verb gives the name of an entry's jobs as a label too. */
    if (!label || (named_owner(parameters) && strcasecmp(label, id.name) == 0))
        CATALOG_FOREACH (entry, catalog, &schedule_entry_type, &id)
            vector_append(entry->owner == owner ? &own : &others, entry);
    const Vector *fitting = own.count > 0 || named_owner(parameters) ? &own : &others;
    if (fitting->count == 0)
        return report_error(report, -ENOENT, "CPF1630", "There is no schedule entry %s.", label ? label : id.name);
    if (fitting->count > 1)
        return report_error(report, -ENOTUNIQ, "CPF1631", "Several schedule entries are named %s. Give %s.", id.name,
                            label ? "its whole name" : "OWNER or LABEL");
    *ret = fitting->items[0];
    return 0;
}

bool schedule_entry_cron(const Object *entry, Cron *ret) {
    return object_text(entry, "CRON") && cron_parse(object_text(entry, "CRON"), ret, NULL) >= 0;
}

int64_t schedule_entry_next_run(const Object *entry, int64_t after) {
    AUTO_ZONE_VISIT ZoneVisit visit = zone_enter(object_text(entry, "TIMZON"));
    Cron cron;
    if (schedule_entry_cron(entry, &cron))
        return cron_next(&cron, value_get_number(entry->state, "origin", after), after);
    return calendar_next_run(entry->attributes, after);
}

bool schedule_entry_runs_at_boot(const Object *entry) {
    Cron cron;
    return schedule_entry_cron(entry, &cron) && cron.kind == CRON_REBOOT;
}

void schedule_entry_set_variables(Value *parameters, const Value *variables) {
    AUTO_VALUE Value *list = value_new_list();
    VALUE_FOREACH_MEMBER (variable, variables)
        value_append(list, value_take_text(text_format("%s=%s", variable.key, value_text(variable.value))));
    if (value_count(list) > 0)
        value_set(parameters, "ENV", TAKE(list));
}

Value *schedule_entry_options(const Object *entry) {
    Value *options = value_new_record();
    VALUE_FOREACH (pair, object_value(entry, "OPTIONS")) {
        const char *key = value_text(value_at(pair, 0)), *text = value_text(value_at(pair, 1));
        const Option *option = submit_option_find(key);
        bool is_flag = option && !option->placeholder && words_contain("true false", text);
        value_set(options, key, is_flag ? value_new_flag(text_equal(text, "true")) : value_new_text(text));
    }
    return options;
}
