#include "common/model/definition.h"
#include "common/model/tables/workstations.h"
#include "policy/rules/devices.h"
#include "test.h"

static Catalog catalog;
static Claims claims = { &catalog };
static QualifiedName first = { "QGPL", "FIRST" }, second = { "QGPL", "SECOND" }, third = { "QGPL", "THIRD" };
static Allocation state;

static const Object *add_device(const char *name, const char *type) {
    QualifiedName id = qualified_name("QSYS", name);
    Object *device = object_new(&display_type, &id, "", 0);
    value_set_text(device->attributes, "TYPE", type);
    catalog_put(&catalog, device);
    return device;
}

static const Object *desk(void) {
    const Object *device = catalog_get_named(&catalog, &display_type, "DESK1");
    return device ? device : add_device("DESK1", "5251");
}

static const Object *add_entry(const QualifiedName *subsystem, const char *keyword, const char *wanted,
                               const char *at) {
    Object *entry = object_new(&workstation_entry_type, subsystem, wanted, 0);
    value_set_text(entry->attributes, keyword, wanted);
    value_set_text(entry->attributes, "AT", at);
    catalog_put(&catalog, entry);
    return entry;
}

static const Object *want_name(const QualifiedName *subsystem, const char *name) {
    return add_entry(subsystem, "WRKSTN", name, "*SIGNON");
}

static const Object *want_type(const QualifiedName *subsystem, const char *type) {
    return add_entry(subsystem, "WRKSTNTYPE", type, "*SIGNON");
}

static void settle(void) {
    devices_settle(&claims, desk(), &state);
}

static bool start(const QualifiedName *subsystem) {
    vector_append(&claims.subsystems, subsystem);
    bool has_taken = devices_take(&catalog, subsystem, desk(), &state);
    settle();
    return has_taken;
}

static void end(const QualifiedName *subsystem) {
    vector_remove(&claims.subsystems, subsystem);
    settle();
}

static void vary(bool on) {
    state.is_on = on;
    settle();
}

static void use(bool is_in_use) {
    state.is_in_use = is_in_use;
    settle();
}

/* All three want the device equally, and FIRST shows sign-on there. */
static void begin_at_signon(void) {
    want_name(&first, "DESK1");
    want_name(&second, "DESK1");
    want_name(&third, "DESK1");
    vary(true);
    ck_assert(start(&first));
}

#define assert_holder(name) ck_assert_str_eq(state.holder, name)

START_TEST(the_arbiter_keeps_a_varied_off_device) {
    want_name(&first, "DESK1");
    ck_assert(!start(&first));
    assert_holder("");
}
END_TEST

START_TEST(a_free_device_goes_to_a_subsystem_that_starts) {
    begin_at_signon();
    assert_holder("FIRST");
    vary(false);
    assert_holder("");
}
END_TEST

START_TEST(a_subsystem_takes_only_what_it_wants_at_signon) {
    vary(true);
    want_name(&first, "DESK2");
    want_type(&first, "3179");
    add_entry(&second, "WRKSTN", "DESK1", "*ENTER");
    want_type(&second, "*ALL");
    ck_assert(!start(&first) && !start(&second));
    assert_holder("");
}
END_TEST

START_TEST(a_later_subsystem_takes_a_device_at_signon_even_with_a_looser_entry) {
    want_name(&first, "DESK1");
    want_type(&second, "*ALL");
    vary(true);
    start(&first);
    ck_assert(start(&second));
    assert_holder("SECOND");
}
END_TEST

START_TEST(a_device_in_use_is_not_taken_and_stays_after_signoff) {
    begin_at_signon();
    use(true);
    ck_assert(!start(&second));
    assert_holder("FIRST");
    use(false);
    assert_holder("FIRST");
    ck_assert(start(&third));
}
END_TEST

START_TEST(a_claim_waits_until_the_device_is_varied_on) {
    want_name(&first, "DESK*");
    start(&first);
    ck_assert_str_eq(devices_claimant(&claims, desk()), "FIRST");
    ck_assert_str_eq(devices_claimant(&claims, add_device("DESK2", "V100")), "FIRST");
    vary(true);
    assert_holder("FIRST");
}
END_TEST

START_TEST(at_vary_on_the_closest_entry_wins_and_then_the_last_started) {
    start(&first);
    start(&second);
    const char *const wanted[] = { "*ALL", "*NONASCII", "5251", "D*", "DESK*", "DESK1*", "DESK1" };
    for (size_t i = 0; i < COUNT_OF(wanted); i++) {
        const QualifiedName *order[] = { &first, &second };
        for (size_t j = 0; j < COUNT_OF(order); j++) {
            (*wanted[i] == 'D' ? want_name : want_type)(order[j], wanted[i]);
            vary(false);
            vary(true);
            assert_holder(order[j]->name);
        }
    }
}
END_TEST

START_TEST(a_transfer_through_enter_releases_the_device_at_signoff) {
    begin_at_signon();
    use(true);
    start(&third);
    devices_transfer(add_entry(&second, "WRKSTN", "DESK1", "*ENTER"), &state);
    start(&second);
    use(false);
    assert_holder("THIRD");
    ck_assert(!state.has_entered);
}
END_TEST

START_TEST(a_transfer_through_signon_leaves_the_device_where_it_was) {
    begin_at_signon();
    use(true);
    start(&second);
    devices_transfer(devices_entry(&catalog, &second, desk()), &state);
    use(false);
    assert_holder("FIRST");
}
END_TEST

START_TEST(the_end_of_a_subsystem_passes_a_device_on_once_it_is_signed_off) {
    begin_at_signon();
    use(true);
    start(&second);
    end(&first);
    assert_holder("FIRST");
    use(false);
    assert_holder("SECOND");
    end(&second);
    assert_holder("");
}
END_TEST

START_TEST(a_device_that_is_no_longer_wanted_is_passed_on) {
    begin_at_signon();
    start(&second);
    catalog_remove(&catalog, devices_entry(&catalog, &second, desk()));
    settle();
    assert_holder("FIRST");
}
END_TEST

START_TEST(entries_overlap_if_one_device_can_fit_both) {
    desk();
    ck_assert(devices_entries_overlap(&catalog, want_name(&first, "A*"), want_name(&second, "AB*")));
    ck_assert(!devices_entries_overlap(&catalog, want_name(&first, "AC*"), want_name(&second, "AD*")));
    ck_assert(devices_entries_overlap(&catalog, want_name(&first, "X"), want_type(&second, "*ALL")));
    ck_assert(devices_entries_overlap(&catalog, want_type(&first, "V220"), want_type(&second, "*ASCII")));
    ck_assert(!devices_entries_overlap(&catalog, want_type(&first, "*ASCII"), want_type(&second, "*NONASCII")));
    ck_assert(devices_entries_overlap(&catalog, want_type(&first, "CONS"), want_type(&second, "*CONS")));
    ck_assert(devices_entries_overlap(&catalog, want_name(&first, "DESK*"), want_type(&second, "5251")));
    ck_assert(!devices_entries_overlap(&catalog, want_name(&first, "DESK1"), want_type(&second, "3179")));
    ck_assert(!devices_entries_overlap(&catalog, want_name(&first, "Y"), add_entry(&second, "WRKSTN", "Y", "*ENTER")));
}
END_TEST

START_TEST(nothing_that_ships_names_a_terminal) {
    definition_add_shipped(&catalog, 0);
    ck_assert_uint_eq(catalog_range(&catalog, &display_type, NULL).count, 0);
    ck_assert_ptr_nonnull(devices_entry(&catalog, &(QualifiedName){ "QSYS", "QINTER" }, desk()));
}
END_TEST

TESTS(the_arbiter_keeps_a_varied_off_device, a_free_device_goes_to_a_subsystem_that_starts,
      a_subsystem_takes_only_what_it_wants_at_signon,
      a_later_subsystem_takes_a_device_at_signon_even_with_a_looser_entry,
      a_device_in_use_is_not_taken_and_stays_after_signoff, a_claim_waits_until_the_device_is_varied_on,
      at_vary_on_the_closest_entry_wins_and_then_the_last_started,
      a_transfer_through_enter_releases_the_device_at_signoff, a_transfer_through_signon_leaves_the_device_where_it_was,
      the_end_of_a_subsystem_passes_a_device_on_once_it_is_signed_off, a_device_that_is_no_longer_wanted_is_passed_on,
      entries_overlap_if_one_device_can_fit_both, nothing_that_ships_names_a_terminal)
