#include "common/base/log.h"

#include <errno.h>
#include <stdio.h>

#include "common/base/text.h"

void log_at(int level, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    AUTO_FREE char *text = text_formatv(format, arguments), *printable = text_printable(text);
    va_end(arguments);
    if (getenv("JOURNAL_STREAM"))
        fprintf(stderr, "<%d>%s\n", level, printable);
    else
        fprintf(stderr, "%s: %s\n", program_invocation_short_name, printable);
}
