/* What may come next in a command that is being typed. */
#pragma once

#include "common/model/catalog.h"

/* Gives a list of the texts that could replace the last word of the line, and where that word starts. A keyword comes
 * with its opening parenthesis. Names of objects come from the catalog, which may be NULL. */
Value *completion_candidates(const char *line, const Catalog *catalog, size_t *ret_start);
