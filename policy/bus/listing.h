/* Reading a view, whichever module has it. */
#pragma once

#include "common/model/view.h"
#include "policy/bus/service.h"

/* Fills in the records, and `next` if there is another page. */
int listing_read(const Service *service, const View *view, Listing *listing);

/* The handler of List(). */
int listing_call(Call *call);
