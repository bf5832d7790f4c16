#include "sbsmgr/cl/reader.h"

#include "sbsmgr/cl/commands.h"
#include "sbsmgr/cl/wrapper.h"
#include "sbsmgr/text/bounds.h"

#define SHELL_LINES_LIMIT 100

/* What lasts from one line of a piece to the next. */
typedef struct Scan {
    Reader *reader;
    Piece *piece;
    enum {
        IN_CODE,
        IN_STRING,
        IN_COMMENT
    } state;
    Place opened;         /* where the string or comment began */
    bool string_is_curly; /* a word processor had its way with it */
    bool comment_is_marked, comment_was_doubted;
    bool is_numbered;
    char mark; /* + or -, if the last line ended with one */
} Scan;

void reader_clear(Reader *reader) {
    located_text_clear(&reader->line);
    located_text_clear(&reader->next.located);
}

static void refuse_length(LocatedText *located, Place place) {
    located_text_fail(located, place, "SBS5010", "The command is longer than the limit of %d characters.",
                      COMMAND_LIMIT);
}

static bool append_line(Reader *reader, LocatedText *faulty) {
    if (reader->n_lines_read == reader->source->lines.count)
        return false;
    const char *text = reader->source->lines.items[reader->n_lines_read++];
    Place place = { reader->n_lines_read, 0 };
    size_t length = strlen(text);
    if (reader->line.text.length + length > COMMAND_LIMIT_BYTES)
        refuse_length(faulty, place);
    else
        located_text_append(&reader->line, text, length, place);
    return true;
}

static bool next_line(Reader *reader, LocatedText *faulty) {
    located_text_cut(&reader->line, 0);
    reader->offset = 0;
    return append_line(reader, faulty);
}

static const char *cursor(const Scan *scan) {
    return located_text_string(&scan->reader->line) + scan->reader->offset;
}

static void move_to(Scan *scan, const char *position) {
    scan->reader->offset = position - located_text_string(&scan->reader->line);
}

static void skip_line(Scan *scan) {
    scan->reader->offset = scan->reader->line.text.length;
}

static Place here(const Scan *scan) {
    return located_text_place(&scan->reader->line, scan->reader->offset);
}

/* Puts a byte in the place of the next `length`. */
static void emit(Scan *scan, char byte, size_t length) {
    LocatedText *located = &scan->piece->located;
    if (located->text.length >= COMMAND_LIMIT_BYTES)
        refuse_length(located, located_text_place(located, 0));
    else if (byte != ' ' || located->text.length > 0)
        located_text_append(located, &byte, 1, here(scan));
    scan->reader->offset += length;
}

static char last_byte(const LocatedText *located) {
    return located->text.length > 0 ? located->text.data[located->text.length - 1] : ' ';
}

/* An apostrophe, or what a word processor makes of one: a single quotation mark, a prime or an acute accent. */
static size_t apostrophe_length(const char *text) {
    uint32_t character;
    size_t length = utf8_decode(text, &character);
    bool matches = length > 0 && (character == '\'' || (character >= 0x2018 && character <= 0x201B) ||
                                  character == 0x2032 || character == 0xB4);
    return matches ? length : 0;
}

static bool is_final_mark(const char *text) {
    return (*text == '+' || *text == '-') && !*skip_blanks(text + 1);
}

static bool ends_with_mark(const char *text) {
    const char *end = text + strlen(text);
    while (end > text && strchr(" \t", end[-1]))
        end--;
    return end > text && is_final_mark(end - 1);
}

/* A curly apostrophe is text, as in a genitive, unless it stands where the string has to end. */
static bool curly_closes(const Scan *scan, const char *rest) {
    if (*rest && !strchr(");", *rest) && !blank_length(rest))
        return false;
    if (scan->string_is_curly)
        return true;
    const Reader *reader = scan->reader;
    bool may_span_lines = reader->source->kind != SOURCE_FILE && reader->n_lines_read < reader->source->lines.count;
    return !strchr(rest, '\'') && !ends_with_mark(rest) && !may_span_lines;
}

static void scan_string(Scan *scan) {
    const char *text = cursor(scan);
    size_t length = apostrophe_length(text);
    if (is_final_mark(text)) {
        scan->mark = *text;
        skip_line(scan);
    } else if (length > 0 && apostrophe_length(text + length) > 0 &&
               (scan->string_is_curly || text_after(text, "''"))) {
        emit(scan, '\'', length);
        emit(scan, '\'', apostrophe_length(text + length));
    } else if (length > 0 && (*text == '\'' || curly_closes(scan, text + length))) {
        emit(scan, '\'', length);
        scan->state = IN_CODE;
    } else if (scan->reader->source->kind == SOURCE_FILE && text_after(text, NO_BREAK_SPACE)) {
        emit(scan, ' ', strlen(NO_BREAK_SPACE));
    } else {
        emit(scan, *text, 1);
    }
}

static void scan_comment(Scan *scan) {
    const char *text = cursor(scan), *end = strstr(text, "*/");
    if (end) {
        scan->state = IN_CODE;
        move_to(scan, end + 2);
        return;
    }
    if (!ends_with_mark(text))
        scan->comment_is_marked = false;
    skip_line(scan);
}

/* QGPL/ and *ALL make a name, not the start of a comment. */
static bool opens_comment(const Scan *scan, const char *text) {
    return text_after(text, "/*") &&
           (strchr(" ()'", last_byte(&scan->piece->located)) || !text[2] || text[2] == '*' || blank_length(text + 2));
}

/* Markdown's fence has the name of a language after it at most. Backticks with more than that enclose a command. */
static bool is_fence(const char *text) {
    if (!text_after(text, "```"))
        return false;
    const char *word = skip_blanks(text + strspn(text, "`"));
    AUTO_FREE char *language = text_upper(text_copy_n(word, strspn(word, NAME_CHARACTERS "-+")));
    return !*skip_blanks(word + strlen(language)) && !cl_command_is_known(language);
}

/* The remarks of SQL and of shells. */
static bool opens_remark(const Scan *scan, const char *text) {
    const LocatedText *located = &scan->piece->located;
    if (located->text.length == 0)
        return text_after(text, "--") || is_fence(text) || (*text == '#' && text[strspn(text, NAME_CHARACTERS)] != ':');
    const char *rest = text_after(text, "--") ? text + 2 : text_after(text, "#");
    if (!rest || last_byte(located) != ' ')
        return false;
    return (!*rest && *text == '#') || blank_length(rest) || (*text == '-' && *rest && scan->piece->depth <= 0);
}

static void scan_code(Scan *scan) {
    const char *text = cursor(scan);
    if (blank_length(text) > 0) {
        emit(scan, ' ', blank_length(text));
    } else if (opens_comment(scan, text)) {
        scan->state = IN_COMMENT;
        scan->opened = here(scan);
        scan->comment_is_marked = true;
        scan->comment_was_doubted = false;
        emit(scan, ' ', 2);
    } else if (opens_remark(scan, text)) {
        skip_line(scan);
    } else if (*text == '`' && (scan->piece->located.text.length == 0 || !*skip_blanks(text + strspn(text, "`")))) {
        move_to(scan, text + strspn(text, "`"));
    } else if (apostrophe_length(text) > 0) {
        scan->state = IN_STRING;
        scan->opened = here(scan);
        scan->string_is_curly = *text != '\'';
        emit(scan, '\'', apostrophe_length(text));
    } else if (*text == ';' && scan->piece->depth <= 0) {
        scan->piece->is_closed = true;
        scan->reader->offset++;
    } else if (*text == '\\' && text[1] && strchr("*_&#", text[1])) {
        emit(scan, text[1], 2); /* Markdown */
    } else {
        scan->piece->depth += depth_change(*text);
        emit(scan, *text, 1);
    }
}

static void scan_line(Scan *scan) {
    scan->mark = 0;
    while (*cursor(scan) && !scan->piece->is_closed) {
        if (scan->state == IN_CODE)
            scan_code(scan);
        else if (scan->state == IN_STRING)
            scan_string(scan);
        else
            scan_comment(scan);
    }
    if (scan->state != IN_CODE)
        return;
    LocatedText *located = &scan->piece->located;
    located_text_trim(located);
    if (!scan->piece->is_closed && strchr("+-", last_byte(located))) {
        scan->mark = last_byte(located);
        located_text_cut(located, located->text.length - 1);
    }
}

/* Leaves in the line what the shell would have passed on. */
static void unwrap_shell(Scan *scan) {
    Reader *reader = scan->reader;
    LocatedText *located = &scan->piece->located;
    Place start = here(scan);
    for (unsigned n_lines = 1;; n_lines++) {
        AUTO_LOCATED_TEXT LocatedText inner = { 0 };
        if (wrapper_unquote_shell(&reader->line, reader->offset, &inner)) {
            if (inner.fault.count > 0)
                located_text_fail(located, inner.fault_place, inner.fault.messages->id, "%s",
                                  inner.fault.messages->text);
            located_text_replace(&reader->line, &inner);
            reader->offset = 0;
            return;
        }
        located_text_append(&reader->line, "\n", 1, start);
        if (n_lines == SHELL_LINES_LIMIT || !append_line(reader, located)) {
            located_text_fail(located, start, "SBS5011",
                              "The shell's quotation marks around this command are not closed.");
            skip_line(scan);
            return;
        }
    }
}

static void begin_piece(Scan *scan) {
    if (scan->reader->offset == 0) {
        scan->reader->offset = wrapper_sequence_length(cursor(scan));
        scan->is_numbered = scan->reader->offset > 0;
    }
    move_to(scan, wrapper_skip_prompt(cursor(scan)));
    const char *after_sql = text_after_any_case(cursor(scan), "CL:"),
               *arguments = wrapper_shell_arguments(cursor(scan));
    if (after_sql) {
        scan->piece->wrapping = WRAPPING_SQL;
        move_to(scan, after_sql);
    } else if (arguments) {
        scan->piece->wrapping = WRAPPING_SHELL;
        move_to(scan, arguments);
        unwrap_shell(scan);
    }
}

static bool starts_with_command(const char *text) {
    text += strspn(text, "? ");
    size_t length = strspn(text, NAME_CHARACTERS "/");
    AUTO_FREE char *word = text_upper(text_copy_n(text, length));
    const char *slash = strrchr(word, '/'), *name = slash ? slash + 1 : word;
    /* PGM is a keyword too, and as a command it has nothing before it. */
    return text[length] == ':' || (cl_command_is_known(name) && !text_equal(name, "PGM"));
}

/* A sentence may start with If, Do or Call, but commands that matter have longer names. */
static bool is_prose(const char *text) {
    return strspn(text, NAME_CHARACTERS "/?") <= 4 && !strchr(text, '(');
}

static void continue_piece(Scan *scan) {
    if (scan->is_numbered)
        scan->reader->offset = wrapper_sequence_length(cursor(scan));
    if (scan->mark == '+')
        move_to(scan, skip_blanks(cursor(scan)));
    if (scan->state != IN_COMMENT || scan->comment_is_marked || scan->comment_was_doubted)
        return;
    /* A forgotten end of comment would swallow commands up to the end of the next one. */
    const char *text = skip_blanks(cursor(scan));
    if (starts_with_command(text) && text[strspn(text, NAME_CHARACTERS)] != ':' && !is_prose(text)) {
        findings_add(scan->reader->findings, MESSAGE_WARNING, scan->opened, "SBS5016",
                     "This comment does not end on its line, so the command on line %zu is part of it.",
                     scan->reader->n_lines_read);
        scan->comment_was_doubted = true;
    }
}

/* SQL needs no mark to go on, in a string or out of one. */
static bool continues_on_next_line(Scan *scan) {
    if (scan->mark || scan->state == IN_COMMENT)
        return true;
    bool is_sql = scan->piece->depth > 0 && wrapper_sql_argument(located_text_string(&scan->piece->located));
    if (!is_sql && (scan->state != IN_STRING || scan->reader->source->kind == SOURCE_FILE))
        return false;
    emit(scan, is_sql ? ' ' : '\n', 0);
    return true;
}

static void end_piece(Scan *scan) {
    LocatedText *located = &scan->piece->located;
    if (scan->state == IN_STRING)
        located_text_fail(
            located, scan->opened, "SBS5011",
            "This string has no closing apostrophe. An apostrophe in a string is written twice, and a string "
            "goes on in the next line only after a + or -.");
    else if (scan->state == IN_COMMENT)
        located_text_fail(located, scan->opened, "SBS5012", "This comment is never closed with */.");
    else if (scan->mark)
        located_text_fail(located, located_text_place(located, SIZE_MAX), "SBS5013",
                          "The text ends after a %c, which promises another line.", scan->mark);
    if (scan->state != IN_CODE)
        scan->piece->depth = 0;
    AUTO_FREE char *sql = wrapper_sql_name(located_text_string(located));
    if (scan->piece->wrapping == WRAPPING_SHELL)
        scan->piece->is_closed = true;
    else if (sql && !strchr(sql, '.'))
        scan->piece->wrapping = WRAPPING_SQL;
}

/* The lines of NAME: value between two rules that a Markdown page may start with. SQL has such rules as remarks, so
 * a fence must follow. */
static size_t count_front_matter(const Vector *lines) {
    if (lines->count == 0 || !text_equal(lines->items[0], "---"))
        return 0;
    size_t end = 1;
    for (const char *line; end < lines->count && !text_equal(line = lines->items[end], "---"); end++)
        if (!strchr(line, ':') || text_after_any_case(line, "CL:"))
            return 0;
    for (size_t i = end; i < lines->count; i++)
        if (is_fence(lines->items[i]))
            return end;
    return 0;
}

static bool read_piece(Reader *reader, Piece *piece) {
    *piece = (Piece){ 0 };
    if (reader->n_lines_read == 0)
        reader->n_lines_read = count_front_matter(&reader->source->lines);
    while (piece->located.text.length == 0 && piece->located.fault.count == 0) {
        piece->is_closed = false;
        piece->wrapping = WRAPPING_NONE;
        if (reader->offset >= reader->line.text.length && !next_line(reader, &piece->located)) {
            located_text_clear(&piece->located);
            return false;
        }
        Scan scan = { .reader = reader, .piece = piece };
        begin_piece(&scan);
        scan_line(&scan);
        while (continues_on_next_line(&scan) && next_line(reader, &piece->located)) {
            continue_piece(&scan);
            scan_line(&scan);
        }
        end_piece(&scan);
    }
    return true;
}

static bool starts_with_keyword(const char *text) {
    text += strspn(text, "?*-");
    size_t length = strspn(text, NAME_CHARACTERS);
    return length > 0 && *skip_blanks(text + length) == '(';
}

/* Guides wrap a command with no mark at all. */
static bool wraps_into(const Piece *piece, const Piece *next) {
    const char *text = located_text_string(&next->located);
    if (piece->is_closed || next->wrapping != WRAPPING_NONE || piece->located.text.length == 0 || !*text)
        return false;
    if (last_byte(&piece->located) == '(')
        return true;
    return (piece->depth > 0 || piece->wrapping == WRAPPING_SQL || starts_with_keyword(text)) &&
           !starts_with_command(text);
}

static void join_pieces(Piece *piece, const Piece *next) {
    LocatedText *located = &piece->located;
    const LocatedText *more = &next->located;
    if (more->fault.count > 0)
        located_text_fail(located, more->fault_place, more->fault.messages->id, "%s", more->fault.messages->text);
    if (located->text.length <= COMMAND_LIMIT_BYTES) {
        located_text_append(located, " ", 1, located_text_place(more, 0));
        located_text_append_part(located, more, 0, more->text.length);
    }
    piece->depth += next->depth;
    piece->is_closed = next->is_closed;
}

bool reader_next(Reader *reader, LocatedText *ret) {
    if (!reader->has_next && !read_piece(reader, &reader->next))
        return false;
    Piece piece = reader->next;
    while ((reader->has_next = read_piece(reader, &reader->next)) && wraps_into(&piece, &reader->next)) {
        join_pieces(&piece, &reader->next);
        located_text_clear(&reader->next.located);
    }
    *ret = piece.located;
    if (ret->text.length > COMMAND_LIMIT && utf8_length(located_text_string(ret)) > COMMAND_LIMIT)
        refuse_length(ret, located_text_place(ret, 0));
    if (ret->fault.count == 0)
        wrapper_unquote_sql(ret);
    return true;
}

bool reader_finds_command(const Source *source) {
    AUTO_FINDINGS Findings warnings = { 0 };
    CLEANUP(reader_clear) Reader reader = { .source = source, .findings = &warnings };
    AUTO_LOCATED_TEXT LocatedText first = { 0 };
    return reader_next(&reader, &first);
}
