#include "units/workstation/signon-verdict.h"

/* clang-format off */
DEFINE_RECORD(SignonVerdict, signon_verdict,
    MEMBER(SignonVerdict, uid, "uid"),
    MEMBER(SignonVerdict, refusal, "refusal"),
    MEMBER(SignonVerdict, leaves, "leaves"));
/* clang-format on */
