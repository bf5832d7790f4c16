#include "sbsmgr/jes2/card.h"

#include <ctype.h>

#include "sbsmgr/jes2/operator-command.h"
#include "sbsmgr/text/bounds.h"

#define TEXT_COLUMNS 71
#define RECORD_COLUMNS 80

void card_reader_clear(CardReader *reader) {
    located_text_clear(&reader->card);
}

/* Columns 72 to 80 hold a mark and a sequence number. But a deck that was typed in a modern editor knows nothing of
 * columns, so a line is read whole where cutting it would plainly cut its text. */
static size_t counted_length(CardReader *reader, const char *line) {
    size_t length = strlen(line), cut = utf8_prefix(line, TEXT_COLUMNS);
    while (length > 0 && line[length - 1] == ' ')
        length--;
    if (length <= cut)
        return length;
    AUTO_FREE char *tail = text_copy_n(line + cut - 1, length - cut + 1);
    size_t n_columns = TEXT_COLUMNS + utf8_length(tail + 1);
    if (n_columns > RECORD_COLUMNS || strstr(tail, "*/") || strstr(tail, "/*"))
        return length;
    bool is_numbered = n_columns == RECORD_COLUMNS && strspn(line + length - 3, DIGITS) >= 3;
    if (tail[0] == ' ' || tail[1] == ' ' || is_numbered || (n_columns == TEXT_COLUMNS + 1 && strchr(",/", tail[0])))
        return cut;
    if (n_columns > TEXT_COLUMNS + 1 || tail[1] == ',')
        return length;
    if (!reader->in_comment && *line != '*' && !strstr(line, "/*"))
        findings_add(reader->findings, MESSAGE_WARNING, (Place){ reader->n_lines_read, cut }, "SBS5110",
                     "This is in column 72, so it is taken as a continuation mark and not read.");
    return cut;
}

static bool is_job_control(const char *line) {
    return text_after(line, "//") || text_after(line, "./");
}

/* The two characters that open a comment also end a job's data, where nothing but the job follows them. */
static bool ends_data(const CardReader *reader, const char *rest, size_t length) {
    if (strspn(rest, " ") < length)
        return false;
    for (size_t i = reader->n_lines_read; i < reader->source->lines.count; i++) {
        const char *line = reader->source->lines.items[i];
        if (*skip_blanks(line))
            return is_job_control(line) || text_equal(line, "/*");
    }
    return true;
}

/* What a deck brings along from the job that it was copied out of. */
static bool is_job_mark(CardReader *reader, const char *line, size_t length) {
    if (is_job_control(line)) {
        const char *delimiter = strstr(line, "DLM=");
        if (delimiter)
            TEXT_SET(reader->delimiter, delimiter + strlen("DLM=") + strspn(delimiter + strlen("DLM="), "'"));
        return true;
    }
    if (*reader->delimiter && text_after(line, reader->delimiter)) {
        *reader->delimiter = '\0';
        return true;
    }
    const char *rest = text_after(line, "/*");
    if (!rest || strstr(rest, "*/"))
        return false;
    AUTO_FREE char *word = text_copy_n(rest, strcspn(rest, " "));
    return words_contain("JOBPARM ROUTE OUTPUT MESSAGE NOTIFY PRIORITY SETUP XEQ EOF", word) ||
           ends_data(reader, rest, length - strlen("/*"));
}

static bool next_card(CardReader *reader) {
    located_text_cut(&reader->card, 0);
    reader->offset = 0;
    if (reader->n_lines_read == reader->source->lines.count)
        return false;
    const char *line = reader->source->lines.items[reader->n_lines_read++];
    Place place = { reader->n_lines_read, 0 };
    size_t length = counted_length(reader, line);
    if (length > COMMAND_LIMIT)
        findings_add(reader->findings, MESSAGE_ERROR, place, "SBS5010",
                     "The line is longer than the limit of %d characters.", COMMAND_LIMIT);
    else if (!reader->in_comment && is_job_mark(reader, line, length))
        reader->n_job_marks++;
    else if (reader->in_comment || *line != '*')
        located_text_append(&reader->card, line, length, place);
    return true;
}

static const char *cursor(const CardReader *reader) {
    return located_text_string(&reader->card) + reader->offset;
}

static void move_to(CardReader *reader, const char *position) {
    reader->offset = position - located_text_string(&reader->card);
}

static void skip_card(CardReader *reader) {
    reader->offset = reader->card.text.length;
}

/* Skips blanks and comments, up to the end of the card. Returns whether there is more on it. */
static bool skip_space(CardReader *reader) {
    for (;;) {
        move_to(reader, skip_blanks(cursor(reader)));
        if (!reader->in_comment && text_after(cursor(reader), "/*")) {
            reader->in_comment = true;
            reader->comment_place = located_text_place(&reader->card, reader->offset);
            reader->offset += 2;
        }
        if (!reader->in_comment)
            return *cursor(reader);
        const char *end = strstr(cursor(reader), "*/");
        if (!end) {
            skip_card(reader);
            return false;
        }
        reader->in_comment = false;
        move_to(reader, end + 2);
    }
}

static bool find_text(CardReader *reader) {
    while (!skip_space(reader))
        if (!next_card(reader))
            return false;
    return true;
}

static bool starts_operand(const char *text) {
    size_t length = strspn(text, NAME_CHARACTERS);
    return length > 0 && *skip_blanks(text + length) == '=';
}

static char last_byte(const LocatedText *located) {
    return located->text.length > 0 ? located->text.data[located->text.length - 1] : 0;
}

/* Copies up to a blank or a comment. Parentheses that stay open are counted in *depth. */
static void copy_word(CardReader *reader, LocatedText *statement, long *depth) {
    Nesting nesting = { .depth = *depth };
    for (; *cursor(reader); reader->offset++) {
        const char *text = cursor(reader);
        if (!nesting.is_quoted && (blank_length(text) > 0 || text_after(text, "/*")))
            break;
        nesting_advance(&nesting, *text);
        char upper = (char) toupper((unsigned char) *text);
        if (statement->text.length < COMMAND_LIMIT)
            located_text_append(statement, &upper, 1, reader->card.places[reader->offset]);
        else
            located_text_fail(statement, located_text_place(statement, 0), "SBS5010",
                              "The statement is longer than the limit of %d characters.", COMMAND_LIMIT);
    }
    *depth = nesting.depth;
}

/* Text after the operands is a remark in the old dialect. One that looks like an operand may well be meant as one. */
static void skip_remark(CardReader *reader, LocatedText *statement) {
    if (!skip_space(reader))
        return;
    const char *text = located_text_string(statement), *remark = cursor(reader);
    bool is_old = *text == '&' || (*text == 'I' && isdigit((unsigned char) text[1]));
    Place place = located_text_place(&reader->card, reader->offset);
    if (starts_operand(remark) && is_old)
        findings_add(reader->findings, MESSAGE_WARNING, place, "SBS5111",
                     "This comes after a blank, so it is a remark and not an operand.");
    else if (starts_operand(remark) || (!is_old && (text_after_any_case(remark, "DRAIN") || *remark == ',')))
        located_text_fail(statement, place, "SBS5111",
                          "Operands are joined by commas, with no blank before the comma.");
    const char *comment = is_old ? NULL : strstr(remark, "/*");
    if (comment)
        move_to(reader, comment);
    else
        skip_card(reader);
}

/* Finds the text that goes on from a comma: on the same card if that is no remark, else on a later one. */
static bool find_continuation(CardReader *reader, long depth) {
    if (skip_space(reader) && depth <= 0 && !starts_operand(cursor(reader)) &&
        !text_after_any_case(cursor(reader), "START") && !text_after_any_case(cursor(reader), "DRAIN"))
        skip_card(reader);
    return find_text(reader);
}

static void read_operands(CardReader *reader, LocatedText *statement, long depth) {
    for (;;) {
        if (last_byte(statement) == ',' && !find_continuation(reader, depth)) {
            located_text_fail(statement, located_text_place(statement, SIZE_MAX), "SBS5013",
                              "The deck ends after a comma, which promises more.");
            return;
        }
        copy_word(reader, statement, &depth);
        if (last_byte(statement) == ',')
            continue;
        /* People put blanks around an equals sign, and inside parentheses. */
        if (!skip_space(reader) || (depth <= 0 && last_byte(statement) != '=' && *cursor(reader) != '='))
            break;
    }
    skip_remark(reader, statement);
}

static void read_command(CardReader *reader, LocatedText *statement) {
    const char *text = cursor(reader), *comment = strstr(text, " /*");
    size_t length = comment ? (size_t) (comment - text) : strlen(text);
    /* A remark stands well apart from the command. */
    const char *gap = strstr(text, "   ");
    while (gap && gap < text + length &&
           (!isalpha((unsigned char) *skip_blanks(gap)) || gap - text < 3 || gap[-1] == ','))
        gap = strstr(skip_blanks(gap), "   ");
    located_text_append_part(statement, &reader->card, reader->offset,
                             gap ? SMALLER((size_t) (gap - text), length) : length);
    located_text_trim(statement);
    reader->offset += length;
}

bool card_reader_next(CardReader *reader, LocatedText *ret) {
    if (!find_text(reader)) {
        if (reader->in_comment)
            findings_add(reader->findings, MESSAGE_ERROR, reader->comment_place, "SBS5012",
                         "This comment is never closed with */.");
        reader->in_comment = false;
        return false;
    }
    if (operator_command_skip_prefix(cursor(reader))) {
        read_command(reader, ret);
        return true;
    }
    long depth = 0;
    copy_word(reader, ret, &depth);
    /* INIT (1) and INIT(1, 2) */
    while (skip_space(reader) && (depth > 0 || (*cursor(reader) == '(' && !strpbrk(located_text_string(ret), "(="))))
        copy_word(reader, ret, &depth);
    if (last_byte(ret) == ',' || last_byte(ret) == '=') {
        read_operands(reader, ret, depth);
    } else if (strchr(located_text_string(ret), '=')) {
        skip_remark(reader, ret);
    } else if (skip_space(reader) || (find_text(reader) && starts_operand(cursor(reader)))) {
        located_text_append(ret, " ", 1, located_text_place(&reader->card, reader->offset));
        read_operands(reader, ret, 0);
    }
    return true;
}
