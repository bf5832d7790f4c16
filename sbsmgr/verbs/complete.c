/* The shells' completion scripts pass the words so far, and get one candidate on each line. */
#include <ctype.h>

#include "common/model/tables/types.h"
#include "common/model/view.h"
#include "sbsmgr/cl/commands.h"
#include "sbsmgr/cl/completion.h"
#include "sbsmgr/verbs/table.h"
#include "sbsmgr/verbs/verbs.h"

/* In place of candidates, these ask the shell for its own. */
#define SHELL_FILES ":files"
#define SHELL_PROGRAMS ":programs"
#define SHELL_USERS ":users"
#define WORD_SIZE 64

typedef struct Completer {
    Client *client;
    const Verb *verb;
    const char *typed; /* the start of the word to complete */
    Value *offered;    /* a record whose keys are the candidates */
} Completer;

static void offer(const Completer *completer, const char *word) {
    if (word && strncasecmp(word, completer->typed, strlen(completer->typed)) == 0)
        value_set_flag(completer->offered, word, true);
}

static void offer_words(const Completer *completer, const char *words) {
    char word[WORD_SIZE];
    while (words_next(&words, word, sizeof word))
        offer(completer, word);
}

static void offer_taken_words(const Completer *completer, char *words) {
    offer_words(completer, words);
    free(words);
}

static void offer_field(const Completer *completer, const char *view, const char *status, const char *field) {
    AUTO_VALUE Value *filter = value_new_record(), *records = NULL;
    value_set_text(filter, "status", status);
    client_list(completer->client, view, filter, &records, NULL);
    VALUE_FOREACH (record, records) {
        bool has_label = text_equal(field, "name") && value_get(record, "label");
        offer(completer, value_get_text(record, has_label ? "label" : field));
    }
}

static void offer_jobs(const Completer *completer) {
    const char *verb = completer->verb->name;
    const char *status = NULL;
    if (text_equal(verb, "release"))
        status = "held";
    else if (words_contain("hold cancel why change", verb))
        status = "unfinished";
    else if (words_contain("rerun signal", verb))
        status = text_equal(verb, "rerun") ? "ended" : "active";
    bool by_id = !*completer->typed || isdigit((unsigned char) *completer->typed);
    offer_field(completer, "jobs", status, by_id ? "id" : "name");
}

static void offer_objects(const Completer *completer, const ObjectType *type) {
    AUTO_CATALOG Catalog catalog = { 0 };
    client_fetch_catalog(completer->client, &catalog, NULL);
    CATALOG_FOREACH (object, &catalog, type, NULL)
        offer(completer, strchr(completer->typed, '/') ? object_name(object).text : object->id.name);
}

/* The summary of a field such as "status" lists its values: "inactive, starting, active or ending". */
static void offer_choices(const Completer *completer, const Field *field) {
    AUTO_FREE char *summary = text_copy(field && strstr(field->summary, " or ") ? field->summary : "");
    for (char *rest = summary, *word; (word = strsep(&rest, ", "));)
        if (*word && !text_equal(word, "or"))
            offer(completer, word);
}

static void offer_placeholder(const Completer *completer, const char *placeholder) {
    const View *view = view_find(completer->verb->takes_filter ? "jobs" : completer->verb->name);
    AUTO_FREE char *field_name = text_lower(text_copy(placeholder));
    if (text_equal(placeholder, "JOB"))
        offer_jobs(completer);
    else if (text_equal(placeholder, "QUEUE"))
        offer_objects(completer, &job_queue_type);
    else if (text_equal(placeholder, "SUBSYSTEM"))
        offer_objects(completer, &subsystem_type);
    else if (text_equal(placeholder, "POOL"))
        offer_field(completer, "pools", NULL, "name");
    else if (text_equal(placeholder, "ENTRY"))
        offer_field(completer, "schedule", NULL, "name");
    else if (text_equal(placeholder, "SIGNAL"))
        offer_words(completer, "HUP INT QUIT KILL USR1 USR2 TERM CONT STOP");
    else if (text_equal(placeholder, "WHEN"))
        offer_words(completer, "@hourly @daily @weekly @monthly @yearly @reboot");
    else if (text_equal(placeholder, "DEVICE"))
        offer_field(completer, "devices", NULL, "name");
    else if (text_equal(placeholder, "PROGRAM") && words_contain("call reload", completer->verb->name))
        offer_field(completer, "prestart", NULL, "program");
    else if (text_equal(placeholder, "PROGRAM"))
        puts(SHELL_PROGRAMS);
    else if (words_contain("FILE FOLDER CRONTAB ARGUMENT PARAMETER", placeholder))
        puts(SHELL_FILES);
    else if (text_equal(placeholder, "USER"))
        puts(SHELL_USERS);
    else if (view && text_equal(placeholder, "NAME"))
        offer_field(completer, view->name, NULL, "name");
    else if (view && text_after(placeholder, "FIELD"))
        for (const Field *field = view->fields; field->name; field++)
            offer(completer, field->name);
    else if (view && words_contain("STATUS TYPE", placeholder))
        offer_choices(completer, view_field(view, field_name));
}

/* The operand's placeholder is the word in that place of the usage line, or the last if that may repeat. */
static void offer_operand(const Completer *completer, size_t index) {
    const char *placeholder = NULL;
    AUTO_FREE char *usage = text_copy(completer->verb->operands);
    bool repeats = usage && strstr(usage, "...");
    if (usage)
        usage[strcspn(usage, "|")] = '\0';
    size_t count = 0;
    for (char *rest = usage, *word; count <= index && (word = strsep(&rest, " ()[].-"));)
        if (*word) {
            placeholder = word;
            count++;
        }
    if (placeholder && (count > index || repeats))
        offer_placeholder(completer, placeholder);
}

/* The command may be one quoted word, or several. */
static void offer_cl(const Completer *completer, const Vector *operands) {
    AUTO_BUFFER Buffer line = { 0 };
    VECTOR_FOREACH (const char, operand, operands)
        buffer_printf(&line, "%s ", operand);
    size_t typed_start = line.length, start;
    buffer_append(&line, completer->typed);

    AUTO_CATALOG Catalog catalog = { 0 };
    client_fetch_catalog(completer->client, &catalog, NULL);
    AUTO_VALUE Value *candidates = completion_candidates(buffer_text(&line), &catalog, &start);
    VALUE_FOREACH (candidate, candidates) {
        AUTO_FREE char *word =
            text_format("%.*s%s", (int) (start - typed_start), completer->typed, value_text(candidate));
        offer(completer, word);
    }
}

static const Option *find_option(const Verb *verb, const char *word) {
    AUTO_VECTOR Vector options = verb_options(verb);
    VECTOR_FOREACH (const Option, option, &options)
        if (text_equal(text_after(word, "--"), option->name) ||
            (option->letter && word[0] == '-' && word[1] == option->letter && !word[2]))
            return option;
    return NULL;
}

/* `words` are those between the verb and the one to complete. */
static void complete_arguments(const Completer *completer, char **words, int count) {
    const Verb *verb = completer->verb;
    AUTO_VECTOR Vector operands = { 0 };
    const Option *awaiting = NULL;
    bool takes_options = true;
    for (int i = 0; i < count; i++) {
        if (awaiting) {
            /* Bash makes three words of --queue=NAME. */
            awaiting = text_equal(words[i], "=") ? awaiting : NULL;
        } else if (takes_options && words[i][0] == '-' && words[i][1]) {
            const Option *option = find_option(verb, words[i]);
            awaiting = option && option->placeholder ? option : NULL;
            takes_options = !text_equal(words[i], "--");
        } else {
            vector_append(&operands, words[i]);
            takes_options = takes_options && !(verb->takes_command && operands.count > verb->n_before_command);
        }
    }

    if (awaiting && islower((unsigned char) *awaiting->placeholder)) {
        offer_taken_words(completer, text_substitute(awaiting->placeholder, "|", " "));
    } else if (awaiting) {
        AUTO_FREE char *placeholder = text_copy_n(awaiting->placeholder, strcspn(awaiting->placeholder, "|"));
        offer_placeholder(completer, placeholder);
    } else if (takes_options && completer->typed[0] == '-') {
        AUTO_VECTOR Vector options = verb_options(verb);
        VECTOR_FOREACH (const Option, option, &options)
            offer_taken_words(completer, text_format("--%s", option->name));
        offer(completer, "--help");
    } else if (text_equal(verb->name, "cl")) {
        offer_cl(completer, &operands);
    } else if (verb == &help_verb && operands.count == 0) {
        offer_taken_words(completer, isupper((unsigned char) *completer->typed) ? cl_command_names() : verb_names());
    } else {
        if (count == 0)
            offer_taken_words(completer, verb_second_words(verb));
        offer_operand(completer, operands.count);
    }
}

static int run_complete(Client *client, int argc, char **argv) {
    int first = verb_skip_mode(client, argv), last = argc - 1;
    AUTO_VALUE Value *offered = value_new_record();
    const Verb *verb = first < last ? verb_find_in(argv[first], first + 1 < last ? argv[first + 1] : NULL) : NULL;
    first += verb && strchr(verb->name, ' ');
    Completer completer = { .client = client, .verb = verb, .typed = last > 0 ? argv[last] : "", .offered = offered };
    if (completer.verb)
        complete_arguments(&completer, argv + first + 1, last - first - 1);
    else if (first >= last && completer.typed[0] == '-')
        offer_words(&completer, "--help --system --user --version");
    else if (first >= last)
        offer_taken_words(&completer, verb_names());

    VALUE_FOREACH_MEMBER (candidate, offered) {
        AUTO_FREE char *shown = text_printable(candidate.key);
        puts(shown);
    }
    return 0;
}

const Verb complete_verb = {
    .name = "complete",
    .operands = "WORD...",
    .summary = "Print what the last word could become",
    .example = "sbsmgr complete submit --queue QB",
    .run_unparsed = run_complete,
};
