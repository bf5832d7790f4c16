#include "sbsmgr/text/encoding.h"

#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/base/quantity.h"

#define CCSID_INTERNATIONAL_EBCDIC 500
#define CCSID_UTF16_BE 1200
#define CCSID_UTF16_LE 1202
#define CCSID_UTF8 1208
#define CCSID_UTF32_BE 1232
#define CCSID_UTF32_LE 1234
#define CCSID_WINDOWS 1252

#define BYTE_ORDER_MARK "\xEF\xBB\xBF"
#define NEXT_LINE "\xC2\x85"
#define CONTROL_Z '\x1A'
#define EBCDIC_BLANK 0x40
#define EBCDIC_APOSTROPHE 0x7D
#define SEQUENCE_DIGITS 12
#define LONGEST_RECORD 512

static const struct {
    unsigned ccsid;
    const char *charset;
    const char *mark;
    size_t mark_length;
} named_sets[] = {
    { CCSID_UTF32_LE, "UTF-32LE", "\xFF\xFE\0\0", 4 },
    { CCSID_UTF32_BE, "UTF-32BE", "\0\0\xFE\xFF", 4 },
    { CCSID_UTF16_LE, "UTF-16LE", "\xFF\xFE", 2 },
    { CCSID_UTF16_BE, "UTF-16BE", "\xFE\xFF", 2 },
    { CCSID_UTF8, "UTF-8", BYTE_ORDER_MARK, 3 },
    { 367, "ASCII" },
    { 923, "ISO-8859-15" },
    { 13488, "UTF-16BE" },
};

int input_read(const char *path, size_t limit, Buffer *out) {
    if (text_equal(path, "-"))
        return fd_read_all(STDIN_FILENO, limit, out);
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
    return fd < 0 ? -errno : fd_read_all(fd, limit, out);
}

const char *skip_byte_order_mark(const char *text) {
    return text_after(text, BYTE_ORDER_MARK) ? text + strlen(BYTE_ORDER_MARK) : text;
}

static Label charset_of(unsigned ccsid) {
    for (size_t i = 0; i < COUNT_OF(named_sets); i++)
        if (named_sets[i].ccsid == ccsid)
            return label_format("%s", named_sets[i].charset);
    return label_format(
        (ccsid >= 1250 && ccsid <= 1258) || ccsid == 936 || ccsid == 949 || ccsid == 950 ? "CP%u" : "IBM%03u", ccsid);
}

int encoding_convert(const char *from, const char *to, const char *bytes, size_t length, Buffer *out) {
    iconv_t converter = iconv_open(to, from);
    if ((intptr_t) converter == -1)
        return -EOPNOTSUPP;
    int r = 0;
    for (char *input = (char *) bytes; length > 0 && r == 0;) {
        char block[4096], *output = block;
        size_t room = sizeof block;
        if (iconv(converter, &input, &length, &output, &room) == (size_t) -1 && errno != E2BIG)
            r = -EILSEQ;
        buffer_append_n(out, block, sizeof block - room);
    }
    iconv_close(converter);
    return r;
}

/* Digits are F0 to F9. Letters are x1 to x9 in the zones from 8 to E, but for B. */
static bool is_ebcdic_alphanumeric(unsigned byte) {
    unsigned zone = byte >> 4, digit = byte & 0xF;
    return digit <= 9 && (zone == 0xF || (zone >= 0x8 && zone != 0xB && digit > 0));
}

/* The sets 37 and 500 differ in seven punctuation marks. Brackets come in pairs, and an exclamation mark follows a
 * word where a bar follows a blank. */
static unsigned choose_ebcdic(const unsigned char *bytes, size_t length, const size_t counts[256], Report *report) {
    long favour_500 = 0;
    for (size_t i = 1; i + 1 < length; i++) {
        bool ends_sentence =
            is_ebcdic_alphanumeric(bytes[i - 1]) && (bytes[i + 1] == EBCDIC_BLANK || bytes[i + 1] == EBCDIC_APOSTROPHE);
        if (bytes[i] == 0x4F)
            favour_500 += ends_sentence ? 1 : -1;
        else if (bytes[i] == 0x5A)
            favour_500 += counts[0x4A] > 0 ? 2 : -1;
        else if (bytes[i] == 0xBB)
            favour_500 += counts[0xBA] > 0 && !counts[0x4A] ? -2 : 1;
    }
    unsigned ccsid = favour_500 > 0 ? CCSID_INTERNATIONAL_EBCDIC : CCSID_US_EBCDIC;
    if (counts[0x4A] + counts[0x4F] + counts[0x5A] + counts[0x5F] + counts[0xB0] + counts[0xBA] + counts[0xBB] > 0)
        report_warning(report, "SBS5004",
                       "Read as EBCDIC with CCSID %u. If [ ] ! | or ^ come out wrong, give the CCSID with --ccsid.",
                       ccsid);
    return ccsid;
}

/* One stray byte is then an error with a line number, and no reason to garble every other letter. */
static bool is_mostly_utf8(const char *text) {
    long balance = 0;
    for (size_t length; *text; text += LARGER(length, 1)) {
        length = utf8_decode(text, &(uint32_t){ 0 });
        if (length == 0)
            balance--;
        else if (length > 1)
            balance++;
    }
    return balance >= 0;
}

static unsigned detect(const char *text, size_t length, Report *report) {
    for (size_t i = 0; named_sets[i].mark; i++)
        if (length >= named_sets[i].mark_length && memcmp(text, named_sets[i].mark, named_sets[i].mark_length) == 0)
            return named_sets[i].ccsid;

    const unsigned char *bytes = (const unsigned char *) text;
    size_t counts[256] = { 0 }, zeros[2] = { 0 }, n_ebcdic = 0;
    for (size_t i = 0; i < length; i++) {
        counts[bytes[i]]++;
        if (bytes[i] == 0)
            zeros[i % 2]++;
        if (bytes[i] == EBCDIC_BLANK || is_ebcdic_alphanumeric(bytes[i]))
            n_ebcdic++;
    }
    if (zeros[1] > length / 4 && zeros[0] < zeros[1] / 8 + 1)
        return CCSID_UTF16_LE;
    if (zeros[0] > length / 4 && zeros[1] < zeros[0] / 8 + 1)
        return CCSID_UTF16_BE;

    AUTO_FREE char *terminated = text_copy_n(text, length);
    if (!utf8_is_valid(terminated) && n_ebcdic > length / 2 && counts[EBCDIC_BLANK] >= counts[' '])
        return choose_ebcdic(bytes, length, counts, report);
    if (is_mostly_utf8(terminated))
        return CCSID_UTF8;
    report_warning(report, "SBS5004", "This is not UTF-8, so it was read as Windows-1252. --ccsid names another set.");
    return CCSID_WINDOWS;
}

static bool records_are_numbered(const char *text, size_t record_length) {
    for (; *text; text += utf8_prefix(text, record_length))
        for (size_t i = 0; i < SEQUENCE_DIGITS; i++)
            if (!isdigit((unsigned char) text[i]))
                return false;
    return true;
}

/* A member that was copied as binary has records of one length and no line ends. 0 if the text is not one. */
static size_t find_record_length(const char *text) {
    static const size_t usual_lengths[] = { 80, 100 };
    size_t length = utf8_length(text);
    for (size_t candidate = SEQUENCE_DIGITS + 1; candidate <= LONGEST_RECORD; candidate++)
        if (length % candidate == 0 && records_are_numbered(text, candidate))
            return candidate;
    /* Where both lengths fit, the right one has no word that runs on into the next record. */
    for (size_t i = 0; i < COUNT_OF(usual_lengths); i++) {
        bool fits = length % usual_lengths[i] == 0;
        for (const char *rest = text; fits && *rest;) {
            rest += utf8_prefix(rest, usual_lengths[i]);
            fits = !*rest || *rest == ' ' || strchr(" +-/0123456789", rest[-1]);
        }
        if (fits)
            return usual_lengths[i];
    }
    return 0;
}

static size_t line_end_length(const char *text) {
    /* A file that went through a text transfer twice has two carriage returns before each line feed. */
    static const char *const ends[] = { "\r\r\n", "\r\n", NEXT_LINE, "\r", "\n" };
    for (size_t i = 0; i < COUNT_OF(ends); i++)
        if (text_after(text, ends[i]))
            return strlen(ends[i]);
    return 0;
}

static char *end_lines(const char *text) {
    Buffer out = { 0 };
    size_t record_length = strpbrk(text, "\r\n") || strstr(text, NEXT_LINE) ? 0 : find_record_length(text);
    while (*text) {
        size_t length = record_length > 0 ? utf8_prefix(text, record_length) : strcspn(text, "\r\n\xC2");
        buffer_append_n(&out, text, length);
        text += length;
        size_t end_length = line_end_length(text);
        if (record_length > 0 || end_length > 0)
            buffer_append(&out, "\n");
        else if (*text)
            buffer_append_n(&out, text++, 1);
        text += end_length;
    }
    return buffer_take(&out);
}

static size_t count_lines(const char *text) {
    size_t count = 1;
    for (; (text = strchr(text, '\n')); text++)
        count++;
    return count;
}

int encoding_decode(const char *bytes, size_t length, unsigned ccsid, char **ret, Report *report) {
    if (ccsid == CCSID_DETECT)
        ccsid = detect(bytes, length, report);
    /* The Ctrl-Z that ends a DOS file is one byte, whatever the size of a character. */
    while (length > 0 && bytes[length - 1] == CONTROL_Z && (length % 2 == 1 || !strstr(charset_of(ccsid).text, "BE")))
        length--;

    AUTO_BUFFER Buffer text = { 0 };
    int r = encoding_convert(charset_of(ccsid).text, "UTF-8", bytes, length, &text);
    if (r == -EOPNOTSUPP)
        return report_error(report, -EINVAL, "SBS5003", "iconv has no character set for CCSID %u.", ccsid);

    while (text.length > 0 && !text.data[text.length - 1])
        text.length--;
    if (strlen(buffer_text(&text)) < text.length) {
        report_keep_errors(report);
        return report_error(report, -EINVAL, "SBS5003", "This is not a text file: line %zu has a NUL byte.",
                            count_lines(text.data));
    }
    if (r < 0) {
        report_keep_errors(report);
        return report_error(report, -EINVAL, "SBS5003", "Line %zu is not text in %s. --ccsid names another set.",
                            count_lines(buffer_text(&text)), charset_of(ccsid).text);
    }

    char *end_mark = text.data ? strchr(text.data, CONTROL_Z) : NULL;
    if (end_mark && !end_mark[strspn(end_mark, "\x1A\r\n ")])
        *end_mark = '\0';
    *ret = end_lines(skip_byte_order_mark(buffer_text(&text)));
    return 0;
}
