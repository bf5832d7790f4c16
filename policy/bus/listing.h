/* Reading a view, whichever module has it. */
#pragma once

#include "common/model/view.h"
#include "policy/bus/service.h"

/* What the filter of List() may have that selects no records. */
#define PAGING_KEYS "page fields"

/* Fills in the records, and `next` if there is another page. */
int listing_read(const Service *service, const View *view, Listing *listing);

bool listing_wants(const Listing *listing, const char *field);

/* Checks a filter that a caller has given for the view, and gives it as filter_matches() takes it. `other_keys` is a
 * word list of what it may have beside the view's filters. */
int listing_take_filter(Call *call, const View *view, const Value *given, const char *other_keys, Value **ret);

/* The handlers of List() and ListJson(). It takes sd-bus longer to put a page into a message, member by member, than it
 * takes us to make the page. So the second gives it as one text. */
int listing_call(Call *call);
int listing_call_for_json(Call *call);
