#include "common/model/definition.h"
#include "common/model/tables/types.h"
#include "policy/rules/authority.h"
#include "test.h"

#define ANN 1001
#define BOB 1002
#define STAFF 50

static Catalog catalog;
static const Caller ann = { ANN, "ann", .rank = RANK_USER },
                    bob = { BOB, "bob", (gid_t[]){ STAFF, STAFF + 1 }, 2, RANK_USER };
static const Caller opr = { 1003, "opr", .rank = RANK_OPERATOR };

static Object *add(const ObjectType *type, const char *library, const char *name, const char *key, const char *public) {
    if (catalog.objects.count == 0)
        definition_add_shipped(&catalog, 0);
    QualifiedName id = qualified_name(library, name);
    Object *object = object_new(type, &id, key, ANN);
    if (public)
        value_set_text(object->attributes, "AUT", public);
    catalog_put(&catalog, object);
    return object;
}

static bool may(const Caller *caller, Permission permission, const Object *object) {
    return authority_allows(&catalog, caller, (Request){ permission, object });
}

START_TEST(the_user_outranks_the_groups_and_they_the_public) {
    Object *queue = add(&job_queue_type, "QGPL", "Q", NULL, "*EXCLUDE");
    ck_assert(may(&ann, PERMIT_MANAGE, queue) && !may(&bob, PERMIT_USE, queue) && !may(&opr, PERMIT_USE, queue));
    value_set_text(queue->grants, "group:50", "*USE");
    value_set_text(queue->grants, "group:51", "*CHANGE");
    ck_assert(may(&bob, PERMIT_CHANGE, queue) && !may(&bob, PERMIT_MANAGE, queue));
    value_set_text(queue->grants, "user:1002", "*EXCLUDE");
    value_set_text(queue->attributes, "AUT", "*ALL");
    ck_assert(!may(&bob, PERMIT_USE, queue) && may(&opr, PERMIT_MANAGE, queue));
}
END_TEST

START_TEST(a_list_and_a_library_stand_before_an_object) {
    add(&authorization_list_type, "QSYS", "CREW", NULL, "*EXCLUDE");
    value_set_text(add(&authorization_entry_type, "QSYS", "CREW", "bob", "*CHANGE")->state, "account", "user:1002");
    Object *library = add(&library_type, "QSYS", "POTS", NULL, "*USE"),
           *class = add(&class_type, "POTS", "C", NULL, "CREW");
    ck_assert(may(&bob, PERMIT_CHANGE, class) && !may(&opr, PERMIT_USE, class));
    value_set_text(class->grants, PUBLIC_GRANT, "*USE");
    ck_assert(may(&opr, PERMIT_USE, class));
    value_set_text(library->attributes, "AUT", "*EXCLUDE");
    ck_assert(!may(&bob, PERMIT_USE, class));
}
END_TEST

START_TEST(oprctl_and_autchk_say_who_controls_a_queue) {
    Object *queue = add(&job_queue_type, "QGPL", "Q", NULL, "*CHANGE");
    ck_assert(may(&ann, PERMIT_CONTROL_QUEUE, queue) && may(&opr, PERMIT_CONTROL_QUEUE, queue) &&
              !may(&bob, PERMIT_CONTROL_QUEUE, queue));
    value_set_text(queue->attributes, "OPRCTL", "*NO");
    ck_assert(!may(&opr, PERMIT_CONTROL_QUEUE, queue));
    value_set_text(queue->attributes, "AUTCHK", "*DTAAUT");
    ck_assert(may(&bob, PERMIT_CONTROL_QUEUE, queue));
}
END_TEST

START_TEST(an_owner_cannot_change_what_others_run) {
    Object *description = add(&job_description_type, "QGPL", "D", NULL, "*USE");
    static const char *const changes[][2] = {
        { "USER", "root" }, { "RQSDTA", "QSH" }, { "RTGDTA", "X" }, { "INLLIBL", "*NONE" }, { "TEXT", "harmless" }
    };
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        AUTO_OBJECT Object *changed = object_copy(description);
        value_set_text(changed->attributes, changes[i][0], changes[i][1]);
        ck_assert(
            authority_allows(&catalog, &ann, authority_for_change(&(CatalogChange){ description, changed }, NULL)) ==
            text_equal(changes[i][0], "TEXT"));
    }
    const Object *subsystem = add(&subsystem_type, "QGPL", "S", NULL, "*USE");
    Object *route = add(&routing_entry_type, "QGPL", "S", "1", NULL),
           *entry = add(&queue_entry_type, "QGPL", "S", "Q", NULL);
    ck_assert(!authority_allows(&catalog, &ann, authority_for_change(&(CatalogChange){ route, NULL }, subsystem)));
    ck_assert(authority_allows(&catalog, &ann, authority_for_change(&(CatalogChange){ NULL, entry }, subsystem)));
    ck_assert(!authority_allows(&catalog, &bob, authority_for_change(&(CatalogChange){ NULL, entry }, subsystem)));
}
END_TEST

TESTS(the_user_outranks_the_groups_and_they_the_public, a_list_and_a_library_stand_before_an_object,
      oprctl_and_autchk_say_who_controls_a_queue, an_owner_cannot_change_what_others_run)
