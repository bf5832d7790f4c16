/* `run --check`: what a script would do to a new instance, found out with no daemon. */
#pragma once

#include "common/model/catalog.h"
#include "sbsmgr/text/findings.h"

typedef struct CheckCounts {
    size_t n_run, n_skipped, n_ignored_keywords;
} CheckCounts;

/* Starts from the definitions in the catalog. The arguments are for the variables of PGM; without any, those are
 * unknown. */
CheckCounts check_source(const Source *source, const Catalog *start, const Value *arguments, Findings *findings);
int check_and_print(const Source *source, const Value *arguments);
