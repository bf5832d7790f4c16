#include "sbsmgr/verbs/table.h"

#include "sbsmgr/verbs/listing.h"
#include "sbsmgr/verbs/verbs.h"

static const Verb sandbox_verb = {
    "sandbox",
    "[-- PROGRAM [ARGUMENT...]]",
    "Run a shell or a program against a private instance",
    "It needs neither root nor systemd. Queues and limits on job counts work; limits on memory and tasks are not "
    "enforced. The exit status is the program's.",
    "sbsmgr sandbox -- sbsmgr submit --wait -- make",
    OPTIONS({ "state", "FOLDER", "Keep the state there, for a later sandbox to go on with" }),
    .program = "sbsmgr-sandbox",
};

static const Verb call_verb = {
    "call",
    "SUBSYSTEM PROGRAM",
    "Send standard input to a prestart job, and print its answer",
    .example = "echo 42 | sbsmgr call QUSRWRK PRICES",
    .program = "sbsmgr-call",
};

static const Verb *const internal_verbs[] = { &qcmd_verb, &complete_verb, &manual_verb };

static VerbGroup group_of(const char *title, const Verb *const *verbs) {
    VerbGroup group = { title };
    for (; *verbs; verbs++)
        vector_append(&group.verbs, *verbs);
    return group;
}
#define GROUP(title, ...) group_of(title, (const Verb *const[]){ __VA_ARGS__, NULL })

const VerbGroup *verb_groups(void) {
    static VerbGroup groups[6];
    if (groups->title)
        return groups;
    VerbGroup *next = groups;
    *next++ = GROUP("Jobs", &submit_verb, &wait_verb, &log_verb, &show_verb, &why_verb, &hold_verb, &release_verb,
                    &cancel_verb, &purge_verb, &call_verb, &connect_verb);
    *next++ = GROUP("Subsystems", &create_verb, &start_verb, &stop_verb, &delete_verb);
    *next++ = (VerbGroup){ "Listings", listing_verbs() };
    *next++ = GROUP("CL and JES2", &cl_verb, &run_verb, &export_verb, &apply_verb);
    *next++ = GROUP("The instance", &status_verb, &top_verb, &metrics_verb, &backup_verb, &sandbox_verb, &help_verb);
    return groups;
}

const Verb *verb_find(const char *name) {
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
            buffer_join(&names, " ", verb->name);
    return buffer_take(&names);
}

void verb_print_overview(FILE *out) {
    fputs("Usage: sbsmgr [--user | --system] VERB [ARGUMENT...]\n\n"
          "Runs jobs from durable queues, in subsystems with memory pools.\n",
          out);
    for (const VerbGroup *group = verb_groups(); group->title; group++) {
        fprintf(out, "\n%s:\n", group->title);
        VECTOR_FOREACH (const Verb, verb, &group->verbs)
            fprintf(out, "  %-12s%s\n", verb->name, verb->summary);
    }
    fputs("\n'sbsmgr help VERB' says more, and 'sbsmgr --version' gives the version.\n\n"
          "Example:\n  sbsmgr submit --wait -- make\n",
          out);
}
