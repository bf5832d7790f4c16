#include "sbsmgr/cl/date.h"

#include <errno.h>

#include "sbsmgr/text/characters.h"

#define SEPARATORS "/-., "
#define TM_YEAR_BASE 1900
#define FIRST_SHORT_YEAR 1940

typedef struct Layout {
    const char *name;
    /* A letter for each: y and Y are the year in two and four digits, C is a digit for the century, and j the day of
     * the year. */
    const char *fields;
    const char *separator;
} Layout;

static const Layout layouts[] = {
    { "YMD", "ymd" },   { "MDY", "mdy" },      { "DMY", "dmy" },      { "JUL", "yj" },       { "YYMD", "Ymd" },
    { "MDYY", "mdY" },  { "DMYY", "dmY" },     { "LONGJUL", "Yj" },   { "CYMD", "Cymd" },    { "CMDY", "Cmdy" },
    { "CDMY", "Cdmy" }, { "ISO", "Ymd", "-" }, { "JIS", "Ymd", "-" }, { "USA", "mdY", "/" }, { "EUR", "dmY", "." },
};

static const Layout *layout_find(const char *name) {
    for (size_t i = 0; i < COUNT_OF(layouts); i++)
        if (text_equal(layouts[i].name, name))
            return &layouts[i];
    return layouts;
}

static size_t width_of(char field) {
    switch (field) {
    case 'C':
        return 1;
    case 'j':
        return 3;
    case 'Y':
        return 4;
    default:
        return 2;
    }
}

static int read_fields(const char *given, const char *fields, struct tm *ret) {
    AUTO_FREE char *copy = text_trim_end(text_copy(given + strspn(given, " ")));
    const char *text = copy;
    bool is_separated = strpbrk(text, SEPARATORS);
    int century = -1, year = 0, month = 1, day = 0;
    for (const char *field = fields; *field; field++) {
        size_t width = width_of(*field), length = SMALLER(strspn(text, DIGITS), width);
        /* Between separators, leading zeros may be left out. */
        if (length == 0 || (length < width && (!is_separated || *field == 'Y')))
            return -EBADMSG;
        int number = 0;
        while (length-- > 0)
            number = number * 10 + (*text++ - '0');
        if (is_separated && field[1] && *field != 'C' && (!*text || !strchr(SEPARATORS, *text++)))
            return -EBADMSG;
        if (*field == 'C')
            century = number;
        else if (*field == 'Y')
            year = number;
        else if (*field == 'y' && century >= 0)
            year = TM_YEAR_BASE + 100 * century + number;
        else if (*field == 'y')
            year = FIRST_SHORT_YEAR + (number + 100 - FIRST_SHORT_YEAR % 100) % 100;
        else if (*field == 'm')
            month = number;
        else
            day = number;
    }
    if (*text)
        return -EBADMSG;
    struct tm date = { .tm_year = year - TM_YEAR_BASE, .tm_mon = month - 1, .tm_mday = day };
    timegm(&date);
    if (date.tm_year != year - TM_YEAR_BASE || (strchr(fields, 'm') && date.tm_mon != month - 1))
        return -EDOM;
    *ret = date;
    return 0;
}

int date_read(const char *text, const char *layout, struct tm *ret) {
    return read_fields(text, layout_find(layout)->fields, ret);
}

int date_read_parameter(const char *text, const char *layout, struct tm *ret) {
    AUTO_FREE char *fields = text_copy(layout_find(layout)->fields);
    int r = read_fields(text, fields, ret);
    char *year = strchr(fields, 'y');
    if (r != -EBADMSG || !year)
        return r;
    *year = 'Y';
    return read_fields(text, fields, ret);
}

static int field_of(const struct tm *date, char field) {
    switch (field) {
    case 'C':
        return date->tm_year / 100;
    case 'y':
        return date->tm_year % 100;
    case 'Y':
        return date->tm_year + TM_YEAR_BASE;
    case 'm':
        return date->tm_mon + 1;
    case 'j':
        return date->tm_yday + 1;
    default:
        return date->tm_mday;
    }
}

int date_write(const struct tm *date, const char *layout_name, const char *separator, Label *ret) {
    const Layout *layout = layout_find(layout_name);
    int year = date->tm_year + TM_YEAR_BASE;
    bool has_century = *layout->fields == 'C';
    int first = has_century ? TM_YEAR_BASE : FIRST_SHORT_YEAR, n_years = has_century ? 1000 : 100;
    if (strchr(layout->fields, 'y') && (year < first || year >= first + n_years))
        return -ERANGE;
    if (*separator && layout->separator)
        separator = layout->separator;
    AUTO_BUFFER Buffer text = { 0 };
    for (const char *field = layout->fields; *field; field++)
        buffer_printf(&text, "%0*d%s", (int) width_of(*field), field_of(date, *field),
                      field[1] && *field != 'C' ? separator : "");
    *ret = label_format("%s", buffer_text(&text));
    return 0;
}
