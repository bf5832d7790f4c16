/* The listing verbs, made from the table of views: a new view is a new verb, with its filters as options. */
#pragma once

#include "sbsmgr/verbs/verb.h"

/* Call it once: the verbs last as long as the program. */
Vector listing_verbs(void);
