/* What sbsmgr-signon writes for its station as it exits. */
#pragma once

#include "common/base/record.h"

typedef struct SignonVerdict {
    Optional uid; /* someone has signed on */
    const char *refusal;
    bool leaves; /* Ctrl-C or Ctrl-D */
} SignonVerdict;
DECLARE_RECORD(SignonVerdict, signon_verdict)
