/* JES2 refuses every command with one message, and tells the causes apart by a code. */
#pragma once

#include <errno.h>

#include "common/base/report.h"

#define REFUSAL_ID "$HASP003"
#define RC_SYNTAX "RC=(03),"
#define RC_RANGE "RC=(08),"
#define RC_NO_MATCH "RC=(52),"

#define refuse_syntax(report, ...) report_error(report, -EINVAL, REFUSAL_ID, RC_SYNTAX __VA_ARGS__)
#define refuse_range(report, ...) report_error(report, -EINVAL, REFUSAL_ID, RC_RANGE __VA_ARGS__)
