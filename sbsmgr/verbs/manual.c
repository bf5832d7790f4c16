/* The reference and the man page, written from the tables. 'ninja manual' puts them in docs/. */
#include "common/model/program.h"
#include "common/model/system-value.h"
#include "common/model/view.h"
#include "sbsmgr/cl/help.h"
#include "sbsmgr/display/paragraph.h"
#include "sbsmgr/verbs/table.h"
#include "sbsmgr/verbs/verbs.h"

#define GENERATED "Written by 'ninja -C build manual' from the tables in the sources."

#define INSTANCE_TEXT \
    "The command talks to the instance that it runs under, in a sandbox or a job; else to your own, if you have " \
    "started or used that; else to the system's. --user or --system, before the verb, chooses. A JOB is an id such " \
    "as " \
    "000123/ann/GZIP, its number, or its name. A FILTER is one or more of the options that select jobs."
#define STATUS_TEXT \
    "The exit status is 0 for done, 1 for refused or failed, and 2 for bad usage or syntax. Errors go to standard " \
    "error, with a message id and the cause."

static void print_verb_markdown(const Verb *verb) {
    AUTO_FREE char *usage = verb_usage(verb), *about = verb_about(verb);
    printf("\n### %s\n\n`%s`\n\n", verb->name, usage);
    markdown_print(about);
    AUTO_VECTOR Vector options = verb_options(verb);
    puts(options.count > 0 ? "\n\n| Option | Meaning |\n|---|---|" : "");
    VECTOR_FOREACH (const Option, option, &options) {
        AUTO_FREE char *words = option_usage(option);
        printf("| `%s` | ", words);
        markdown_print(option->summary);
        puts(" |");
    }
    printf("\n```sh\n%s\n```\n", verb->example);
}

static void print_view_markdown(const View *view) {
    static const char *const type_names[] = {
        [FIELD_TEXT] = "text",       [FIELD_TEXTS] = "list of texts", [FIELD_NUMBER] = "integer",
        [FIELD_REAL] = "number",     [FIELD_FLAG] = "boolean",        [FIELD_KB] = "KB",
        [FIELD_MS] = "milliseconds", [FIELD_MOMENT] = "UTC time",
    };
    printf("\n### View %s\n\n", view->name);
    if (view->filters)
        printf("Filters: `%s`.\n\n", view->filters);
    for (const View *const *other = views; *other != view; other++)
        if ((*other)->fields == view->fields) {
            printf("It has the fields of `%s`.\n", (*other)->name);
            return;
        }
    puts("| Field | Type | Meaning |\n|---|---|---|");
    for (const Field *field = view->fields; field->name; field++) {
        printf("| `%s` | %s | ", field->name, type_names[field->type]);
        markdown_print(field->summary);
        puts(" |");
    }
}

static void print_system_values_markdown(void) {
    puts(
        "\n## Settings\n\nThese are the system values. `sbsmgr cl WRKSYSVAL` shows them, and "
        "`sbsmgr cl 'CHGSYSVAL QJOBKEEP 30'` changes one.\n\n| Name | Meaning | Values | Default |\n|---|---|---|---|");
    ATTRIBUTE_FOREACH (value, system_values) {
        AUTO_FREE char *allowed = attribute_describe(value);
        const char *const cells[] = { value->keyword, value->summary, allowed, value->fallback };
        for (size_t i = 0; i < COUNT_OF(cells); i++) {
            fputs(i == 0 ? "| " : " | ", stdout);
            markdown_print(cells[i]);
        }
        puts(" |");
    }
}

static void print_reference(void) {
    puts("<!-- " GENERATED " -->\n# Command reference\n\n" INSTANCE_TEXT "\n\n" STATUS_TEXT);
    for (const VerbGroup *group = verb_groups(); group->title; group++) {
        printf("\n## Verbs: %s\n", group->title);
        VECTOR_FOREACH (const Verb, verb, &group->verbs)
            print_verb_markdown(verb);
    }
    puts("\n## Views\n\nThese are the records that the listings print and that `List` gives [on D-Bus](dbus.md). "
         "In JSON a field is null\nfor none, and a byte that is not UTF-8 is spelled `\\xNN`.");
    for (const View *const *view = views; *view; view++)
        print_view_markdown(*view);
    print_system_values_markdown();
    putchar('\n');
    cl_print_reference();
}

/* Text that roff takes literally, and that can be pasted into a shell. */
static void print_roff(const char *before, const char *text, const char *after) {
    printf("%s%s", before, *text == '.' ? "\\&" : "");
    for (; *text; text++)
        if (*text == '-')
            fputs("\\-", stdout);
        else if (*text == '\\')
            fputs("\\e", stdout);
        else if (*text == '\'')
            fputs("\\(aq", stdout);
        else
            putchar(*text);
    fputs(after, stdout);
}

static void print_verb_roff(const Verb *verb) {
    AUTO_FREE char *usage = verb_usage(verb), *about = verb_about(verb);
    print_roff(".TP\n\\fB", text_after(usage, "sbsmgr "), "\\fR\n");
    print_roff("", about, "\n.RS\n");
    AUTO_VECTOR Vector options = verb_options(verb);
    VECTOR_FOREACH (const Option, option, &options) {
        AUTO_FREE char *words = option_usage(option);
        print_roff(".TP\n\\fB", words, "\\fR\n");
        print_roff("", option->summary, ".\n");
    }
    print_roff(options.count > 0 ? ".PP\n.EX\n$ " : ".sp\n.EX\n$ ", verb->example, "\n.EE\n.RE\n");
}

static void print_man_page(void) {
    puts(".\\\" " GENERATED "\n"
         ".TH SBSMGR 1 2026-12-21 sbsmgr\n.ad l\n.nh\n"
         ".SH NAME\nsbsmgr \\- run jobs from durable queues, in subsystems with memory pools\n"
         ".SH SYNOPSIS\n.B sbsmgr\n.RB [ \\-\\-user \" | \" \\-\\-system ]\n.I VERB\n.RI [ ARGUMENT ...]\n"
         ".SH DESCRIPTION\nA job waits on a queue until a subsystem takes it, and then runs in one of that "
         "subsystem's memory pools. With no set-up, it runs in the subsystem QBATCH.");
    print_roff(".PP\n", INSTANCE_TEXT, "\n.SH VERBS\n");
    for (const VerbGroup *group = verb_groups(); group->title; group++) {
        printf(".SS %s\n", group->title);
        VECTOR_FOREACH (const Verb, verb, &group->verbs)
            print_verb_roff(verb);
    }
    print_roff(".SH EXIT STATUS\n", STATUS_TEXT, "\n");
    puts(".SH ENVIRONMENT\n"
         ".TP\n.BR " ENV_MODE ", \" " ENV_RUNTIME
         "\"\nThe instance to talk to. A sandbox and every job have them set.\n"
         ".TP\n.B " ENV_JOB "\nIn a job, its id.\n"
         ".TP\n.B NO_COLOR\nIf it is not empty,\n.B sbsmgr top\nuses no colour.\n"
         ".SH SEE ALSO\n.BR sbsmgrd (8),\n.BR systemctl (1)\n"
         ".PP\nThe manual, with every CL command, is in\n.I share/doc/sbsmgr\nunder the installation prefix.");
}

static int run_manual(const Invocation *invocation) {
    if (value_get_flag(invocation->options, "man"))
        print_man_page();
    else
        print_reference();
    return 0;
}

const Verb manual_verb = {
    .name = "manual",
    .summary = "Print the reference of every verb, view and command as Markdown",
    .example = "sbsmgr manual >docs/commands.md",
    .options = OPTIONS({ "man", NULL, "Print the man page instead" }),
    .run = run_manual,
};
