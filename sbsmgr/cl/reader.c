#include "sbsmgr/cl/reader.h"

#include "sbsmgr/cl/bounds.h"
#include "sbsmgr/cl/commands.h"
#include "sbsmgr/cl/wrapper.h"

#define NO_BREAK_SPACE "\xC2\xA0"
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
    passage_clear(&reader->line);
    passage_clear(&reader->next.passage);
}

static void refuse_length(Passage *passage, Place place) {
    passage_fail(passage, place, "SBS5010", "The command is longer than the limit of %d characters.", COMMAND_LIMIT);
}

static bool append_line(Reader *reader, Passage *faulty) {
    if (reader->n_lines_read == reader->source->lines.count)
        return false;
    const char *text = reader->source->lines.items[reader->n_lines_read++];
    Place place = { reader->n_lines_read, 0 };
    size_t length = strlen(text);
    if (reader->line.text.length + length > COMMAND_LIMIT_BYTES)
        refuse_length(faulty, place);
    else
        passage_append(&reader->line, text, length, place);
    return true;
}

static bool next_line(Reader *reader, Passage *faulty) {
    passage_cut(&reader->line, 0);
    reader->offset = 0;
    return append_line(reader, faulty);
}

static const char *cursor(const Scan *scan) {
    return passage_text(&scan->reader->line) + scan->reader->offset;
}

static void move_to(Scan *scan, const char *position) {
    scan->reader->offset = position - passage_text(&scan->reader->line);
}

static void skip_line(Scan *scan) {
    scan->reader->offset = scan->reader->line.text.length;
}

static Place here(const Scan *scan) {
    return passage_place(&scan->reader->line, scan->reader->offset);
}

/* Puts a byte in the place of the next `length`. */
static void emit(Scan *scan, char byte, size_t length) {
    Passage *passage = &scan->piece->passage;
    if (passage->text.length >= COMMAND_LIMIT_BYTES)
        refuse_length(passage, passage_place(passage, 0));
    else if (byte != ' ' || passage->text.length > 0)
        passage_append(passage, &byte, 1, here(scan));
    scan->reader->offset += length;
}

static char last_byte(const Passage *passage) {
    return passage->text.length > 0 ? passage->text.data[passage->text.length - 1] : ' ';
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
    } else if (length > 0) {
        bool closes = *text == '\'' || curly_closes(scan, text + length);
        emit(scan, closes ? '\'' : *text, closes ? length : 1);
        scan->state = closes ? IN_CODE : IN_STRING;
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
           (strchr(" ()'", last_byte(&scan->piece->passage)) || !text[2] || text[2] == '*' || blank_length(text + 2));
}

/* The remarks of SQL and of shells. */
static bool opens_remark(const Scan *scan, const char *text) {
    const Passage *passage = &scan->piece->passage;
    if (passage->text.length == 0)
        return text_after(text, "--") || text_after(text, "```") ||
               (*text == '#' && text[strspn(text, NAME_CHARACTERS)] != ':');
    const char *rest = text_after(text, "--") ? text + 2 : text_after(text, "#");
    if (!rest || last_byte(passage) != ' ')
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
        scan->piece->depth += (*text == '(') - (*text == ')');
        emit(scan, *text, 1);
    }
}

static void scan_line(Scan *scan) {
    scan->mark = 0;
    while (*cursor(scan) && !scan->piece->is_closed)
        (scan->state == IN_CODE ? scan_code : scan->state == IN_STRING ? scan_string : scan_comment)(scan);
    if (scan->state != IN_CODE)
        return;
    Passage *passage = &scan->piece->passage;
    passage_trim(passage);
    if (!scan->piece->is_closed && strchr("+-", last_byte(passage))) {
        scan->mark = last_byte(passage);
        passage_cut(passage, passage->text.length - 1);
    }
}

/* Leaves in the line what the shell would have passed on. */
static void unwrap_shell(Scan *scan) {
    Reader *reader = scan->reader;
    Passage *passage = &scan->piece->passage;
    Place start = here(scan);
    for (unsigned n_lines = 1;; n_lines++) {
        AUTO_PASSAGE Passage inner = { 0 };
        if (wrapper_unquote_shell(&reader->line, reader->offset, &inner)) {
            if (inner.fault.count > 0)
                passage_fail(passage, inner.fault_place, inner.fault.messages->id, "%s", inner.fault.messages->text);
            passage_replace_text(&reader->line, &inner);
            reader->offset = 0;
            return;
        }
        passage_append(&reader->line, "\n", 1, start);
        if (n_lines == SHELL_LINES_LIMIT || !append_line(reader, passage)) {
            passage_fail(passage, start, "SBS5011", "The shell's quotation marks around this command are not closed.");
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
        scan->piece->is_sql = scan->piece->is_wrapped = true;
        move_to(scan, after_sql);
    } else if (arguments) {
        scan->piece->is_wrapped = true;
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
static bool goes_on(Scan *scan) {
    if (scan->mark || scan->state == IN_COMMENT)
        return true;
    bool is_sql = scan->piece->depth > 0 && wrapper_sql_argument(passage_text(&scan->piece->passage));
    if (!is_sql && (scan->state != IN_STRING || scan->reader->source->kind == SOURCE_FILE))
        return false;
    emit(scan, is_sql ? ' ' : '\n', 0);
    return true;
}

static void end_piece(Scan *scan) {
    Passage *passage = &scan->piece->passage;
    if (scan->state == IN_STRING)
        passage_fail(passage, scan->opened, "SBS5011",
                     "This string has no closing apostrophe. An apostrophe in a string is written twice, and a string "
                     "goes on in the next line only after a + or -.");
    else if (scan->state == IN_COMMENT)
        passage_fail(passage, scan->opened, "SBS5012", "This comment is never closed with */.");
    else if (scan->mark)
        passage_fail(passage, passage_place(passage, SIZE_MAX), "SBS5013",
                     "The text ends after a %c, which promises another line.", scan->mark);
    if (scan->state != IN_CODE)
        scan->piece->depth = 0;
    if (scan->piece->is_wrapped && !scan->piece->is_sql)
        scan->piece->is_closed = true;
}

static bool read_piece(Reader *reader, Piece *piece) {
    *piece = (Piece){ 0 };
    while (piece->passage.text.length == 0 && piece->passage.fault.count == 0) {
        piece->is_closed = piece->is_sql = piece->is_wrapped = false;
        if (reader->offset >= reader->line.text.length && !next_line(reader, &piece->passage)) {
            passage_clear(&piece->passage);
            return false;
        }
        Scan scan = { reader, piece };
        begin_piece(&scan);
        for (scan_line(&scan); goes_on(&scan) && next_line(reader, &piece->passage); scan_line(&scan))
            continue_piece(&scan);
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
    const char *text = passage_text(&next->passage);
    if (piece->is_closed || next->is_wrapped || piece->passage.text.length == 0 || !*text)
        return false;
    if (last_byte(&piece->passage) == '(')
        return true;
    return (piece->depth > 0 || piece->is_sql || starts_with_keyword(text)) && !starts_with_command(text);
}

static void join_pieces(Piece *piece, const Piece *next) {
    Passage *passage = &piece->passage;
    const Passage *more = &next->passage;
    if (more->fault.count > 0)
        passage_fail(passage, more->fault_place, more->fault.messages->id, "%s", more->fault.messages->text);
    if (passage->text.length <= COMMAND_LIMIT_BYTES) {
        passage_append(passage, " ", 1, passage_place(more, 0));
        passage_append_part(passage, more, 0, more->text.length);
    }
    piece->depth += next->depth;
    piece->is_closed = next->is_closed;
}

bool reader_next(Reader *reader, Passage *ret) {
    if (!reader->has_next && !read_piece(reader, &reader->next))
        return false;
    Piece piece = reader->next;
    while ((reader->has_next = read_piece(reader, &reader->next)) && wraps_into(&piece, &reader->next)) {
        join_pieces(&piece, &reader->next);
        passage_clear(&reader->next.passage);
    }
    *ret = piece.passage;
    if (ret->text.length > COMMAND_LIMIT && utf8_length(passage_text(ret)) > COMMAND_LIMIT)
        refuse_length(ret, passage_place(ret, 0));
    if (ret->fault.count == 0)
        wrapper_unquote_sql(ret);
    return true;
}
