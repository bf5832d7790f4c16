/* Telling what kind of text a file holds. */
#pragma once

#include "sbsmgr/text/source.h"

typedef enum Dialect {
    DIALECT_UNKNOWN,
    DIALECT_CL,
    DIALECT_DECK,
    DIALECT_JCL,
    DIALECT_CRONTAB,
} Dialect;

/* Goes by what most of its lines start with, so that one faulty line does not decide. */
Dialect source_dialect(const Source *source);
