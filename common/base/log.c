#include "common/base/log.h"

#include <errno.h>
#include <stdio.h>

#include "common/base/enum.h"
#include "common/base/text.h"

static bool uses_syslog;

void log_to_syslog(void) {
    uses_syslog = true;
}

static int logged_level(void) {
    static const char *const names[] = { [LOG_ERR] = "err",
                                         [LOG_WARNING] = "warning",
                                         [LOG_NOTICE] = "notice",
                                         [LOG_INFO] = "info",
                                         [LOG_DEBUG] = "debug" };
    static int level = -1;
    if (level < 0)
        level = ENUM_FROM_TEXT(names, getenv(ENV_LOG_LEVEL), LOG_INFO);
    return level;
}

void log_at(int level, const char *format, ...) {
    if (level > logged_level())
        return;

    va_list arguments;
    va_start(arguments, format);
    AUTO_FREE char *text = text_formatv(format, arguments), *printable = text_printable(text);
    va_end(arguments);
    if (uses_syslog)
        syslog(LOG_DAEMON | level, "%s", printable);
    else if (getenv("JOURNAL_STREAM"))
        fprintf(stderr, "<%d>%s\n", level, printable);
    else
        fprintf(stderr, "%s: %s\n", program_invocation_short_name, printable);
}
