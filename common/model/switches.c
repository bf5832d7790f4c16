#include "common/model/switches.h"

#include <errno.h>

bool switches_mask_is_valid(const char *mask) {
    return mask && strlen(mask) == strlen(SWITCHES_OFF) && !mask[strspn(mask, "01Xx")];
}

int switches_check(const Value *given, Report *report) {
    if (!given || text_equal(value_text(given), "*JOBD") || switches_mask_is_valid(value_text(given)))
        return 0;
    return report_blame(report, "SWS", report_error(report, -EINVAL, "CPD0084", "SWS takes " SWITCHES_FORM "."));
}

Switches switches_changed(const char *switches, const char *mask) {
    Switches result;
    TEXT_SET(result.text, switches ? switches : SWITCHES_OFF);
    for (size_t i = 0; switches_mask_is_valid(mask) && mask[i]; i++)
        if (strchr("01", mask[i]))
            result.text[i] = mask[i];
    return result;
}
