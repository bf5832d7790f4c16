#include "common/model/signon.h"

#include <errno.h>

#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define CAPITALS "ABCDEFGHIJKLMNOPQRSTUVWXYZ"

const char signon_shipped_file[] = "A sign-on display file. Only the SIGNON record is shown. It may use &HOST,\n"
                                   "&SUBSYSTEM and &DEVICE. Copy it into a library's folder and name it in SGNDSPF.\n"
                                   "[SIGNON]\n"
                                   "                            Sign On\n"
                                   "\n"
                                   "                                  System  . . . . . :   &HOST\n"
                                   "                                  Subsystem . . . . :   &SUBSYSTEM\n"
                                   "                                  Display . . . . . :   &DEVICE\n"
                                   "\n";

static void tidy(char *line) {
    for (char *tab = line; (tab = strchr(tab, '\t'));)
        *tab = ' ';
    for (size_t length = strlen(line); length > 0 && strchr(" \r", line[length - 1]);)
        line[--length] = '\0';
}

static bool starts_record(const char *line) {
    size_t length = *line == '[' ? strspn(line + 1, CAPITALS "0123456789") : 0;
    return length > 0 && text_equal(line + 1 + length, "]");
}

int signon_parse(const char *text, size_t length, const char *name, char **ret, Report *report) {
    if (memchr(text, '\0', length))
        return report_error(report, -EINVAL, "SBS7010", "Sign-on display file %s is not UTF-8 text.", name);
    AUTO_FREE char *copy = text_copy_n(text, length);
    AUTO_BUFFER Buffer record = { 0 };
    bool is_found = false, is_inside = false;
    char *rest = copy + (text_after(copy, BYTE_ORDER_MARK) ? strlen(BYTE_ORDER_MARK) : 0);
    while (!text_is_empty(rest)) {
        char *line = strsep(&rest, "\n");
        tidy(line);
        if (starts_record(line) || strcasecmp(line, "[SIGNON]") == 0) {
            is_inside = strcasecmp(line, "[SIGNON]") == 0;
            is_found |= is_inside;
        } else if (is_inside) {
            AUTO_FREE char *shown = text_printable(line);
            buffer_printf(&record, "%s\n", shown);
        }
    }
    if (!is_found)
        return report_error(report, -EINVAL, "SBS7010",
                            "Sign-on display file %s has no SIGNON record, which starts with the line [SIGNON].", name);
    *ret = buffer_take(&record);
    return 0;
}

char *signon_render(const char *record, const Value *fields) {
    Buffer display = { 0 };
    while (*record) {
        size_t length = *record == '&' ? strspn(record + 1, CAPITALS) : 0;
        AUTO_FREE char *name = text_copy_n(record + 1, length);
        const char *field = value_get_text(fields, name);
        if (field)
            buffer_append(&display, field);
        else
            buffer_append_n(&display, record, length + 1);
        record += length + 1;
    }
    return buffer_take(&display);
}
