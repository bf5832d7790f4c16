#include "sbsmgr/verbs/table.h"

#include "sbsmgr/verbs/listing.h"
#include "sbsmgr/verbs/verbs.h"

static const Verb sandbox_verb = {
    .name = "sandbox",
    .operands = "[-- PROGRAM [ARGUMENT...]]",
    .summary = "Run a shell or a program against a private instance",
    .details =
        "It needs neither root nor systemd. Queues and limits on job counts work; limits on memory and tasks are not "
        "enforced. The exit status is the program's.",
    .example = "sbsmgr sandbox -- sbsmgr submit --wait -- make",
    .options = OPTIONS({ "state", "FOLDER", "Keep the state there, for a later sandbox to go on with" }),
    .program = "sbsmgr-sandbox",
};

static const Verb call_verb = {
    .name = "call",
    .operands = "SUBSYSTEM [PROGRAM]",
    .summary = "Send standard input to a prestart job, and print its answer",
    .details =
        "The program is needed only if the subsystem has several entries. It fails if the request is rejected or "
        "times out, or if the program crashes in it.",
    .example = "echo 42 | sbsmgr call prices",
    .program = "sbsmgr-call",
};

static const Verb *const internal_verbs[] = { &qcmd_verb, &complete_verb, &manual_verb };

static VerbGroup group_of(const char *title, const Verb *const *verbs) {
    VerbGroup group = { .title = title };
    for (; *verbs; verbs++)
        vector_append(&group.verbs, *verbs);
    return group;
}
#define GROUP(title, ...) group_of(title, (const Verb *const[]){ __VA_ARGS__, NULL })

const VerbGroup *verb_groups(void) {
    static VerbGroup groups[9];
    if (groups->title)
        return groups;
    VerbGroup *next = groups;
    *next++ = GROUP("Jobs", &submit_verb, &wait_verb, &log_verb, &show_verb, &why_verb, &hold_verb, &release_verb,
                    &cancel_verb, &purge_verb, &rerun_verb, &change_verb, &signal_verb, &call_verb, &connect_verb);
    *next++ = GROUP("Schedules", &schedule_add_verb, &schedule_import_verb, &schedule_run_verb, &schedule_hold_verb,
                    &schedule_release_verb, &schedule_remove_verb);
    *next++ = GROUP("Subsystems", &create_verb, &serve_verb, &reload_verb, &start_verb, &stop_verb, &pause_verb,
                    &resume_verb, &delete_verb);
    *next = (VerbGroup){ .title = "Several hosts" };
    for (const Verb *verb = spool_verbs; verb->name; verb++)
        vector_append(&next->verbs, verb);
    next++;
    *next++ = (VerbGroup){ .title = "Listings", .verbs = listing_verbs() };
    *next++ = GROUP("CL and JES2", &cl_verb, &run_verb, &export_verb, &apply_verb);
    *next++ = GROUP("The instance", &status_verb, &top_verb, &metrics_verb, &backup_verb, &sandbox_verb, &help_verb);
    return groups;
}

static const Verb *verb_find(const char *name) {
    for (size_t i = 0; i < COUNT_OF(internal_verbs); i++)
        if (text_equal(internal_verbs[i]->name, name))
            return internal_verbs[i];
    for (const VerbGroup *group = verb_groups(); group->title; group++)
        VECTOR_FOREACH (const Verb, verb, &group->verbs)
            if (text_equal(verb->name, name))
                return verb;
    return NULL;
}

char *verb_names(void) {
    Buffer names = { 0 };
    for (const VerbGroup *group = verb_groups(); group->title; group++)
        VECTOR_FOREACH (const Verb, verb, &group->verbs)
            if (!strchr(verb->name, ' '))
                buffer_join(&names, " ", verb->name);
    return buffer_take(&names);
}

const Verb *verb_find_in(const char *first, const char *second) {
    AUTO_FREE char *both = second ? text_format("%s %s", first, second) : NULL;
    return both && verb_find(both) ? verb_find(both) : verb_find(first);
}

char *verb_second_words(const Verb *first) {
    AUTO_FREE char *start = text_format("%s ", first->name);
    Buffer words = { 0 };
    for (const VerbGroup *group = verb_groups(); group->title; group++)
        VECTOR_FOREACH (const Verb, verb, &group->verbs)
            if (text_after(verb->name, start))
                buffer_join(&words, " ", text_after(verb->name, start));
    return buffer_take(&words);
}

char *verb_suggestion(const Verb *first, const char *typed) {
    /* clang-format off */
    static const struct {
        const char *first, *words, *meant;
    } habits[] = {
        { NULL, "add enqueue sbatch batch at exec", "submit" },
        { NULL, "list ls ps squeue atq", "jobs" },
        { NULL, "kill abort scancel", "cancel" },
        { NULL, "tail follow logs output cat", "log" },
        { NULL, "clean", "purge" },
        { NULL, "restart retry resubmit requeue", "rerun" },
        { NULL, "info describe inspect", "show" },
        { NULL, "edit set update parallel", "change" },
        { NULL, "cron crontab", "schedule" },
        { NULL, "sacct", "usage" },
        { NULL, "group groups sinfo", "queues" },
        { "schedule", "list ls show", "schedule" },
        { "schedule", "rm delete", "schedule remove" },
        { "schedule", "pause disable", "schedule hold" },
        { "schedule", "resume enable", "schedule release" },
        { "schedule", "create new", "schedule add" },
        { "schedule", "edit change", "schedule add --replace" },
    };
    /* clang-format on */
    for (size_t i = 0; i < COUNT_OF(habits); i++)
        if (text_equal(habits[i].first, first ? first->name : NULL) && words_contain(habits[i].words, typed))
            return text_format(" Did you mean 'sbsmgr %s'?", habits[i].meant);
    AUTO_FREE char *names = first ? verb_second_words(first) : verb_names();
    return report_suggestion(names, typed);
}

void verb_print_overview(FILE *out) {
    fputs("Usage: sbsmgr [--user | --system] VERB [ARGUMENT...]\n\n"
          "Runs jobs from durable queues, in subsystems with memory pools.\n",
          out);
    for (const VerbGroup *group = verb_groups(); group->title; group++) {
        fprintf(out, "\n%s:\n", group->title);
        int width = 12;
        VECTOR_FOREACH (const Verb, verb, &group->verbs)
            width = LARGER(width, (int) strlen(verb->name) + 2);
        VECTOR_FOREACH (const Verb, verb, &group->verbs)
            fprintf(out, "  %-*s%s\n", width, verb->name, verb->summary);
    }
    fputs("\n'sbsmgr help VERB' says more, and 'sbsmgr --version' gives the version.\n\n"
          "Example:\n  sbsmgr submit --wait -- make\n",
          out);
}
