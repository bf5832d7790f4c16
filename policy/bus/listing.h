/* Reading a view, whichever module has it. */
#pragma once

#include "common/model/view.h"
#include "policy/bus/service.h"

/* Fills in the records, and `next` if there is another page. */
int listing_read(const Service *service, const View *view, Listing *listing);

/* Checks a filter that a caller has given for the view, and gives it as filter_matches() takes it. `other_keys` is a
 * word list of what it may have beside the view's filters. */
int listing_take_filter(Call *call, const View *view, const Value *given, const char *other_keys, Value **ret);

/* The handler of List(). */
int listing_call(Call *call);
