#include "sbsmgr/verbs/abbreviations.h"

#include "common/base/text.h"

/* The verbs of the released version, with the options that each had beside the common ones. */
static const struct {
    const char *verb, *options;
} released[] = {
    { "submit", "queue class name priority hold after at retries timeout routing-data wait each-line" },
    { "wait", "all" },
    { "log", "follow" },
    { "show", "json" },
    { "why", "" },
    { "hold", "" },
    { "release", "" },
    { "cancel", "" },
    { "purge", "" },
    { "call", "" },
    { "connect", "bypass" },
    { "create", "memory level jobs job-memory run-priority text no-start print" },
    { "start", "" },
    { "stop", "delay now" },
    { "delete", "force" },
    { "jobs", "status user queue subsystem name type job-class json columns no-headings" },
    { "queues", "json columns no-headings" },
    { "pools", "json columns no-headings" },
    { "subsystems", "status json columns no-headings" },
    { "prestart", "subsystem program json columns no-headings" },
    { "devices", "name kind status subsystem json columns no-headings" },
    { "initiators", "json columns no-headings" },
    { "schedule", "name json columns no-headings" },
    { "history", "job subsystem id json columns no-headings" },
    { "cl", "" },
    { "run", "check ccsid" },
    { "export", "" },
    { "apply", "dry-run ccsid" },
    { "status", "json" },
    { "top", "interval" },
    { "metrics", "" },
    { "backup", "" },
    { "sandbox", "state" },
    { "help", "" },
};

static size_t count_beginning_with(const Vector *options, const char *prefix) {
    size_t count = 0;
    VECTOR_FOREACH (const Option, option, options)
        count += text_after(option->name, prefix) != NULL;
    return count;
}

static bool has_option(const Vector *options, const char *name) {
    VECTOR_FOREACH (const Option, option, options)
        if (text_equal(option->name, name))
            return true;
    return false;
}

static Vector list_released(const char *verb, const Vector *options, const Option *common) {
    Vector old = { 0 };
    for (size_t i = 0; i < COUNT_OF(released); i++) {
        if (!text_equal(released[i].verb, verb))
            continue;
        VECTOR_FOREACH (const Option, option, options)
            if (words_contain(released[i].options, option->name))
                vector_append(&old, option);
        OPTION_FOREACH (option, common)
            if (!words_contain(released[i].options, option->name))
                vector_append(&old, option);
    }
    return old;
}

size_t abbreviations_list(const char *verb, const Vector *options, const Option *common,
                          Abbreviation ret[ABBREVIATIONS_LIMIT]) {
    AUTO_VECTOR Vector old = list_released(verb, options, common);
    size_t count = 0;
    VECTOR_FOREACH (const Option, option, &old) {
        Abbreviation next = { .option = option };
        for (size_t i = 0; option->name[i + 1] && i + 1 < sizeof next.text && count < ABBREVIATIONS_LIMIT; i++) {
            next.text[i] = option->name[i];
            if (count_beginning_with(&old, next.text) == 1 && !has_option(options, next.text))
                ret[count++] = next;
        }
    }
    return count;
}
