/* What the daemon adds to common/model/grant.h: the rules for authorization lists, and showing who has what. */
#include "common/model/account.h"
#include "common/model/tables/types.h"
#include "policy/core/module.h"

/* One account has several spellings, and only the first entry for it would count. */
static int judge_entry(Call *call, Object *entry) {
    AUTO_FREE char *key = NULL;
    int r = grant_find_key(entry->key, &key, &call->report);
    if (r < 0)
        return r;
    CATALOG_FOREACH (other, &call->manager->catalog, &authorization_entry_type, &entry->id)
        if (!text_equal(other->key, entry->key) && value_is(other->state, "account", key))
            return report_error(&call->report, -EEXIST, "CPF2112",
                                "List %s has that account already, as %s. CHGAUTLE would change it.", entry->id.name,
                                other->key);
    value_set_text(entry->state, "account", key);
    return 0;
}

static int judge(Call *call, const CatalogChange *change) {
    if (change->after && change->after->type == &authorization_entry_type)
        return judge_entry(call, change->after);
    if (change->after || change->before->type != &authorization_list_type)
        return 0;
    VECTOR_FOREACH (const Object, object, &call->manager->catalog.objects)
        if ((object_has_value(object, "AUT") && object_is(object, "AUT", change->before->id.name)) ||
            (object->type == &library_type && object_is(object, "CRTAUT", change->before->id.name))) {
            AUTO_FREE char *what = object_describe(object);
            return report_error(&call->report, -EBUSY, "CPF2279", "The %s still uses that authorization list.", what);
        }
    return 0;
}

static void add_row(Listing *listing, const char *who, const char *kind, const char *authority) {
    Value *record = value_new_record();
    value_set_text(record, "who", who);
    value_set_text(record, "kind", kind);
    value_set_text(record, "authority", authority);
    value_append(listing->records, record);
}

static int list_authority(Listing *listing) {
    const Catalog *catalog = &listing->manager->catalog;
    const char *name = value_get_text(listing->filter, "object"), *type = value_get_text(listing->filter, "type");
    if (!name || !type)
        return report_error(listing->report, -EINVAL, "CPD0072", "This view needs an object and its type.");
    /* As in ListDefinitions(), it is authority that keeps an object from view, and not its ASP group. */
    const Object *library = catalog_get_named(catalog, &library_type, qualified_name_split(name).library), *object;
    LibraryList libraries = { .asp_group = library ? object_text(library, "ASPDEV") : NULL };
    int r = grant_find_object(catalog, &libraries, name, type, &object, listing->report);
    if (r < 0)
        return r;
    if (!authority_allows(catalog, listing->caller, (Request){ PERMIT_SEE_DEFINITION, object }))
        return report_error(listing->report, -EACCES, "CPF9802", "%s is not authorized to %s.", listing->caller->name,
                            object_name(object).text);

    AUTO_FREE char *owner = account_user_name(object->owner);
    add_row(listing, owner, "owner", "*ALL");
    VALUE_FOREACH_MEMBER (grant, object->grants) {
        AUTO_FREE char *who = text_equal(grant.key, PUBLIC_GRANT) ? NULL : grant_account_name(grant.key);
        if (who)
            add_row(listing, who, *who == '%' ? "group" : "user", value_text(grant.value));
    }
    bool has_list = name_is_valid(object_text(object, "AUT"));
    if (has_list)
        add_row(listing, object_text(object, "AUT"), "list", "*AUTL");
    const char *public = has_list ? value_get_text(object->grants, PUBLIC_GRANT) : object_text(object, "AUT");
    add_row(listing, PUBLIC_GRANT, "public", public ? public : "*AUTL");
    return 0;
}

const Module grants_module = {
    .judge = judge,
    .views = (const ViewSource[]){ { "authority", list_authority }, { 0 } },
};
