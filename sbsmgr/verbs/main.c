/* The second half of the command: every verb, and the libraries that they need. */
#include <langinfo.h>
#include <locale.h>

#include "sbsmgr/cl/commands.h"
#include "sbsmgr/verbs/table.h"

/* Our text is UTF-8, and its width must be measured as that even where no locale is set. */
static void choose_character_set(void) {
    if (!setlocale(LC_CTYPE, "") || text_equal(nl_langinfo(CODESET), "ANSI_X3.4-1968"))
        setlocale(LC_CTYPE, "C.UTF-8");
}

static int refuse_verb(const char *typed) {
    AUTO_REPORT Report report = { 0 };
    AUTO_FREE char *shown = text_excerpt(typed), *word = text_upper(text_copy_n(typed, strcspn(typed, " ")));
    AUTO_FREE char *hint = verb_suggestion(NULL, typed + strspn(typed, "-"));
    if (cl_command_is_known(word) || *typed == '$')
        report_add(&report, MESSAGE_ERROR, "SBS0005", "%s is not a verb. Commands go through cl: sbsmgr cl '%s ...'",
                   shown, word);
    else
        report_add(&report, MESSAGE_ERROR, "SBS0005", "There is no verb '%s'.%s 'sbsmgr help' lists them.", shown,
                   hint);
    report_print(&report, NULL);
    return EXIT_USAGE;
}

static int refuse_second_word(const Verb *verb, const char *typed, const char *known) {
    AUTO_REPORT Report report = { 0 };
    AUTO_FREE char *shown = text_excerpt(typed), *hint = verb_suggestion(verb, typed),
                   *list = text_substitute(known, " ", ", ");
    report_add(&report, MESSAGE_ERROR, "SBS0005", "There is no verb '%s %s'.%s It takes %s, or nothing.", verb->name,
               shown, hint, list);
    report_print(&report, NULL);
    return EXIT_USAGE;
}

int main(int argc, char **argv) {
    choose_character_set();
    CLEANUP(client_clear) Client client = { 0 };
    int first = verb_skip_mode(&client, argv);
    const char *name = argv[first];
    if (!name) {
        verb_print_overview(stderr);
        return EXIT_USAGE;
    }
    if (text_equal(name, "--version"))
        return puts("sbsmgr " SBSMGR_VERSION) < 0 ? EXIT_REFUSED : 0;

    const char *next = argv[first + 1];
    const Verb *verb = verb_find_in(verb_asks_for_help(name) ? "help" : name, next);
    if (!verb)
        return refuse_verb(name);
    AUTO_FREE char *second_words = verb_second_words(verb);
    if (*second_words && next && *next != '-')
        return refuse_second_word(verb, next, second_words);
    first += strchr(verb->name, ' ') && !text_equal(verb->name, name);
    return verb_invoke(verb, &client, argc - first, argv + first);
}
