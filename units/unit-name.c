#include "units/unit-name.h"

#include <ctype.h>

char *unit_escape(const char *name) {
    Buffer escaped = { 0 };
    for (; *name; name++)
        buffer_printf(&escaped, isalnum((unsigned char) *name) || strchr("_.", *name) ? "%c" : "\\x%02x",
                      (unsigned char) *name);
    return buffer_take(&escaped);
}

char *unit_unescape(const char *escaped) {
    Buffer name = { 0 };
    while (*escaped) {
        bool is_code =
            text_after(escaped, "\\x") && isxdigit((unsigned char) escaped[2]) && isxdigit((unsigned char) escaped[3]);
        char character = is_code ? (char) strtol((char[]){ escaped[2], escaped[3], '\0' }, NULL, 16) : *escaped;
        buffer_append_n(&name, &character, 1);
        escaped += is_code ? 4 : 1;
    }
    return buffer_take(&name);
}

char *unit_monitor_service(const char *subsystem) {
    AUTO_FREE char *escaped = unit_escape(subsystem);
    return text_format("sbs@%s.service", escaped);
}

char *unit_slice(const char *outer, const char *inner) {
    AUTO_FREE char *first = unit_escape(outer), *second = inner ? unit_escape(inner) : NULL;
    return second ? text_format("sbs-%s-%s.slice", first, second) : text_format("sbs-%s.slice", first);
}

char *unit_slice_cgroup(const char *root, const char *slice) {
    Buffer path = { 0 };
    buffer_append(&path, root);
    for (const char *dash = slice; (dash = strchr(dash, '-')); dash++)
        buffer_printf(&path, "/%.*s.slice", (int) (dash - slice), slice);
    buffer_printf(&path, "/%s", slice);
    return buffer_take(&path);
}
