#include "sbsmgr/cl/prompt.h"

#include <histedit.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/model/program.h"
#include "sbsmgr/cl/completion.h"
#include "sbsmgr/cl/help.h"
#include "sbsmgr/cl/interpreter.h"

#define HISTORY_LENGTH 1000

typedef struct Prompt {
    Executor *executor;
    Buffer command; /* the lines so far of one that goes on */
} Prompt;

static Prompt *prompt_of(EditLine *editor) {
    void *prompt;
    el_get(editor, EL_CLIENTDATA, &prompt);
    return prompt;
}

static const char *prompt_text(EditLine *editor) {
    return prompt_of(editor)->command.length > 0 ? "   + " : "===> ";
}

static void print_candidates(const Value *candidates) {
    struct winsize window = { .ws_col = 80 };
    size_t width = 0;
    ioctl(STDOUT_FILENO, TIOCGWINSZ, &window);
    VALUE_FOREACH (candidate, candidates)
        width = LARGER(width, strlen(value_text(candidate)) + 2);
    size_t n_columns = LARGER((window.ws_col > 0 ? window.ws_col : 80) / LARGER(width, 1), 1);
    VALUE_FOREACH (candidate, candidates)
        printf("%s%-*s", candidate_index % n_columns == 0 ? "\n" : "", (int) width, value_text(candidate));
    putchar('\n');
}

static unsigned char complete(EditLine *editor, int key) {
    Prompt *prompt = prompt_of(editor);
    const LineInfo *info = el_line(editor);
    AUTO_FREE char *line =
        text_format("%s%.*s", buffer_text(&prompt->command), (int) (info->cursor - info->buffer), info->buffer);
    for (char *end = line; (end = strchr(end, '\n'));) {
        if (end > line && strchr("+-", end[-1]))
            end[-1] = ' ';
        *end = ' ';
    }
    AUTO_LOOKUP_CONTEXT LookupContext lookup = { 0 };
    executor_lookup_context(prompt->executor, &lookup, NULL);
    size_t start;
    AUTO_VALUE Value *candidates = completion_candidates(line, lookup.catalog, &start);
    if (value_count(candidates) == 0)
        return CC_REFRESH_BEEP;

    AUTO_FREE char *common = text_copy(value_text(value_at(candidates, 0)));
    VALUE_FOREACH (candidate, candidates)
        while (!text_after(value_text(candidate), common))
            common[strlen(common) - 1] = '\0';
    size_t n_typed = strlen(line + start);
    if (value_count(candidates) > 1 && strlen(common) <= n_typed) {
        print_candidates(candidates);
        return CC_REDISPLAY;
    }
    el_deletestr(editor, (int) n_typed);
    el_insertstr(editor, common);
    if (value_count(candidates) == 1 && !line[strspn(line, " ") + n_typed])
        el_insertstr(editor, " ");
    return CC_REFRESH;
}

/* NULL if there is nowhere to keep it. */
static char *history_path(void) {
    const char *state = getenv("XDG_STATE_HOME"), *home = getenv("HOME");
    if (text_is_empty(state) && text_is_empty(home))
        return NULL;
    AUTO_FREE char *folder = text_is_empty(state) ? text_format("%s/.local/state", home) : text_copy(state);
    return folder_make(folder, 0700) < 0 ? NULL : text_format("%s/sbsmgr-history", folder);
}

static bool needs_more_lines(const char *text) {
    Nesting nesting = { 0 };
    const char *last = NULL;
    for (const char *next = text; *next; next++) {
        nesting_advance(&nesting, *next);
        if (blank_length(next) == 0)
            last = next;
    }
    /* An empty line gives up on the parentheses. */
    if (!last || strstr(last, "\n\n"))
        return false;
    return (nesting.depth > 0 && !nesting.is_quoted) || *last == '+' || *last == '-';
}

/* Returns false to leave. */
static bool handle_input(Executor *executor, const char *text) {
    AUTO_FREE char *line = text_upper(text_copy(skip_blanks(text)));
    line[strcspn(line, "\n")] = '\0';
    text_trim_end(line);
    /* In a job, SIGNOFF is for the daemon. */
    if (words_contain("EXIT QUIT", line) || (text_equal(line, "SIGNOFF") && !getenv(ENV_JOB)))
        return false;
    if (words_contain("HELP ?", line)) {
        puts("Type a CL command, or a JES2 command that starts with $. Tab completes commands, keywords and values.\n"
             "HELP COMMAND gives a command's keywords. EXIT or Ctrl-D leaves.");
    } else if (text_after(line, "HELP ")) {
        cl_help(skip_blanks(line + strlen("HELP")));
    } else {
        AUTO_SOURCE Source source = source_from_text(SOURCE_TYPED, text);
        executor->n_done = 0;
        interpreter_is_interrupted = false;
        executor_invalidate_cache(executor);
        interpreter_run(executor, &source, NULL, NULL);
    }
    return true;
}

/* Ctrl-C then ends a wait or a program that was called, and not the prompt. */
static void note_interrupt(int number) {
    interpreter_is_interrupted = true;
}

static void read_commands(EditLine *editor, History *history_list, const char *path) {
    Prompt *prompt = prompt_of(editor);
    for (bool stays = true; stays;) {
        int length;
        const char *line = el_gets(editor, &length);
        if (!line) {
            stays = length < 0 && errno == EINTR;
            buffer_clear(&prompt->command);
            putchar('\n');
            continue;
        }
        buffer_append(&prompt->command, line);
        if (*skip_blanks(line)) {
            HistEvent event;
            AUTO_FREE char *entry = text_copy_n(line, strcspn(line, "\n"));
            history(history_list, &event, H_ENTER, entry);
            if (path)
                history(history_list, &event, H_SAVE, path);
        }
        if (needs_more_lines(buffer_text(&prompt->command)))
            continue;
        AUTO_FREE char *text = buffer_take(&prompt->command);
        stays = handle_input(prompt->executor, text);
    }
}

static int run_input(Executor *executor) {
    AUTO_SOURCE Source source = { 0 };
    AUTO_REPORT Report report = { 0 };
    int r = source_read("-", 0, &source, &report);
    report_print(&report, "stdin");
    return r < 0 ? r : interpreter_run(executor, &source, NULL, NULL);
}

int prompt_run(Executor *executor) {
    if (!isatty(STDIN_FILENO))
        return run_input(executor);
    Prompt prompt = { .executor = executor };
    AUTO_FREE char *path = history_path();
    HistEvent event;
    History *history_list = allocated(history_init());
    history(history_list, &event, H_SETSIZE, HISTORY_LENGTH);
    history(history_list, &event, H_SETUNIQUE, 1);
    if (path)
        history(history_list, &event, H_LOAD, path);

    EditLine *editor = allocated(el_init("sbsmgr", stdin, stdout, stderr));
    el_set(editor, EL_CLIENTDATA, &prompt);
    el_set(editor, EL_PROMPT, prompt_text);
    el_set(editor, EL_EDITOR, "emacs");
    el_set(editor, EL_SIGNAL, 1);
    el_set(editor, EL_HIST, history, history_list);
    /* The narrow form of this call leaks its copies of the texts. */
    el_wset(editor, EL_ADDFN, L"complete", L"Complete a command, keyword or value", complete);
    el_set(editor, EL_BIND, "^I", "complete", NULL);
    el_set(editor, EL_BIND, "^R", "em-inc-search-prev", NULL);
    el_source(editor, NULL);
    sigaction(SIGINT, &(struct sigaction){ .sa_handler = note_interrupt }, NULL);

    puts("Tab completes, HELP explains, and EXIT leaves.");
    read_commands(editor, history_list, path);
    el_end(editor);
    history_end(history_list);
    buffer_clear(&prompt.command);
    return 0;
}
