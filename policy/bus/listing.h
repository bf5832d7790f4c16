/* Reading a view, whichever module has it. */
#pragma once

#include "common/model/view.h"
#include "policy/module.h"

/* Fills in the records, and `next` if there is another page. */
int listing_read(const View *view, Listing *listing);
