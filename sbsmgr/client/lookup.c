#include "sbsmgr/client/lookup.h"

#include "common/model/library-list.h"

int lookup_object(Client *client, const ObjectType *type, const char *name, Catalog *catalog, const Object **ret,
                  Report *report) {
    AUTO_VALUE Value *context = client_context(client);
    LibraryList list;
    int r = library_list_from_record(context, &list, report);
    if (r >= 0)
        r = client_fetch_catalog(client, catalog, report);
    return r < 0 ? r : object_find(catalog, &list, type, name, ret, report);
}
