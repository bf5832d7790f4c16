/* Export and apply, as functions over catalogs. */
#include "cl-test.h"

/* Commands with a digit to draw at each %d. Many fail, which is no matter. */
static const char *const moves[] = {
    "CRTLIB L%d TEXT('%d')",
    "DLTLIB L%d",
    "CRTJOBQ L%d/Q%d",
    "CRTJOBQ Q%d AUT(*EXCLUDE)",
    "DLTJOBQ Q%d",
    "CRTAUTL A%d",
    "CRTCLS C%d AUT(A%d)",
    "ADDAUTLE A%d root",
    "CRTSBSD S%d ((%d *BASE))",
    "CHGSBSD S%d ((%d 9000 2))",
    "CHGSBSD QINTER ((%d *RMV))",
    "DLTSBSD S%d",
    "DLTSBSD QSPL",
    "ADDJOBQE S%d Q%d SEQNBR(%d)",
    "CHGJOBQE S%d Q%d SEQNBR(%d)",
    "RMVJOBQE S%d Q%d",
    "ADDRTGE S%d %d *ANY P",
    "ADDRTGE S%d %d ('a' %d) '/bin/p'",
    "CHGRTGE S%d %d *ANY",
    "CHGRTGE S%d %d X",
    "RMVRTGE QBATCH 9999",
    "CRTJOBD D%d OUTQ(O%d)",
    "CRTJOBD D%d INLLIBL(L%d QGPL)",
    "DLTJOBD D%d",
    "CHGJOBD D%d RQSDTA('it''s ' *CAT X'2541' *CAT '‘%d’) +')",
    "CHGINIT %d CLASS(A B%d)",
    "CHGJOBCLS LONG%d",
    "CHGSYSVAL QUSRLIBL 'L%d QGPL'",
    "GRTOBJAUT Q%d *JOBQ root *USE",
    "GRTOBJAUT C%d *CLS *PUBLIC *ALL",
    "GRTOBJAUT QBATCH *JOBQ AUTL(A%d)",
    "RVKOBJAUT Q%d *JOBQ root",
    "CHGOBJOWN S%d *SBSD daemon",
    "CHGOBJOWN Q%d *JOBQ 5400%d CUROWNAUT(*SAME)",
    "GRTOBJAUT Q%d *JOBQ (5400%d '%root')",
    "RVKOBJAUT C%d *CLS AUTL(A%d)",
    "CRTDEVASP G%d MOUNTPOINT('/srv')",
    "CHGSHRPOOL *BASE ACTLVL(%d)",
    "ADDJOBSCDE J%d CMD('QSH ''a' *CAT X'25' *CAT 'b''') FRQ(*WEEKLY) SCDDAY(*MON) SCDTIME(0%d00)",
};

static void make_at_random(Draft *draft, uint64_t *seed) {
    AUTO_BUFFER Buffer script = { 0 };
    for (int i = 0; i < 150; i++) {
        for (const char *next = moves[test_random(seed, COUNT_OF(moves))]; *next;
             next += text_after(next, "%d") ? 2 : 1)
            buffer_printf(&script, "%c", text_after(next, "%d") ? (int) ('1' + test_random(seed, 3)) : *next);
        buffer_append(&script, "\nMONMSG CPF0000\n");
    }
    definition_add_shipped(&draft->catalog, 0);
    AUTO_OUTCOME Outcome outcome = run_bytes_on(draft, script.data, script.length, NULL);
    ck_assert_msg(outcome.error == 0, "%.2000s", outcome.said);
}

static char *run_on(Draft *draft, const char *text) {
    AUTO_OUTCOME Outcome outcome = run_bytes_on(draft, text, strlen(text), NULL);
    ck_assert_msg(outcome.error == 0, "%.2000s", outcome.said);
    return TAKE(outcome.definitions);
}

static char *changes_of_applying(const Catalog *live, const char *text) {
    AUTO_DRAFT Draft draft = { .is_declarative = true };
    catalog_copy(live, &draft.catalog);
    free(run_on(&draft, text));
    return difference_text(live, &draft.catalog);
}

START_TEST(an_export_loads_as_what_it_was_made_from) {
    for (uint64_t round = 0, seed = 1; round < 20; round++) {
        AUTO_DRAFT Draft original = { 0 }, copy = { 0 };
        make_at_random(&original, &seed);
        definition_add_shipped(&copy.catalog, 0);
        AUTO_FREE char *text = run_on(&original, ""), *again = run_on(&copy, text);
        ck_assert(text_equal(text, again));
        ck_assert_uint_eq(original.catalog.objects.count, copy.catalog.objects.count);
        VECTOR_FOREACH (const Object, object, &original.catalog.objects) {
            AUTO_VALUE Value *before = object_to_record(object),
                             *after = object_to_record(catalog_counterpart(&copy.catalog, object));
            ck_assert_msg(value_equal(before, after), "%s\n%s", value_serialize(before), value_serialize(after));
        }
        AUTO_FREE char *changes = changes_of_applying(&original.catalog, text);
        ck_assert_str_eq(changes, "");
    }
}
END_TEST

START_TEST(any_definitions_can_be_turned_into_any_others) {
    for (uint64_t round = 0, seed = 2; round < 20; round++) {
        AUTO_DRAFT Draft from = { 0 }, to = { 0 };
        make_at_random(&from, &seed);
        make_at_random(&to, &seed);
        AUTO_FREE char *text = difference_text(&from.catalog, &to.catalog);
        free(run_on(&from, text));
        VECTOR_FOREACH (const Object, object, &to.catalog.objects) {
            AUTO_VALUE Value *wanted = object_to_record(object),
                             *got = object_to_record(catalog_counterpart(&from.catalog, object));
            ck_assert_msg(value_equal(wanted, got), "%s\n%s", value_serialize(wanted), value_serialize(got));
        }
        VECTOR_FOREACH (const Object, object, &from.catalog.objects)
            ck_assert(object->type->flags & OBJECT_IMPLICIT || catalog_counterpart(&to.catalog, object));
    }
}
END_TEST

static void assert_applying_changes(const char *live, const char *text, const char *expected) {
    AUTO_DRAFT Draft draft = { 0 };
    definition_add_shipped(&draft.catalog, 0);
    free(run_on(&draft, live));
    AUTO_FREE char *changes = changes_of_applying(&draft.catalog, text);
    ck_assert_str_eq(changes, expected);
}

START_TEST(apply_makes_the_named_objects_match) {
    assert_applying_changes("CRTCLS A RUNPTY(10) TEXT(X)\nCRTCLS B", "CRTCLS A TEXT(X)",
                            "CHGCLS CLS(QGPL/A) RUNPTY(50)\n");
    assert_applying_changes("CRTDEVDSP D", "DLTDEVD D\nDLTDEVD NONE", "DLTDEVDSP DEVD(D)\n");
    assert_applying_changes("CRTLIB L\nCRTJOBQ L/Q", "CRTLIB L\nDLTJOBQ NONE\nSTRSBS QBATCH", "");
    assert_applying_changes("CRTSBSD S ((1 *BASE) (2 *SPOOL))\nADDAJE S J", "CRTSBSD S ((1 *BASE))",
                            "RMVAJE SBSD(QGPL/S) JOB(J)\n\nCHGSBSD SBSD(QGPL/S) POOLS((1 *BASE) (2 *RMV))\n");
    assert_applying_changes("CRTJOBQ Q\nADDJOBQE QBATCH Q SEQNBR(5)", "ADDJOBQE QBATCH Q 2 SEQNBR(5)",
                            "CHGJOBQE SBSD(QSYS/QBATCH) JOBQ(QGPL/Q) MAXACT(2)\n");
    assert_applying_changes("ADDJOBSCDE J CMD(DSPLIBL) FRQ(*WEEKLY) SCDDATE(20310304) SCDTIME(0500)",
                            "ADDJOBSCDE J CMD(DSPLIBL) FRQ(*WEEKLY)", "");
    assert_applying_changes("CRTJOBQ Q\nCHGOBJOWN Q *JOBQ daemon\nGRTOBJAUT Q *JOBQ root", "CRTJOBQ Q",
                            "RVKOBJAUT OBJ(QGPL/Q) OBJTYPE(*JOBQ) USER('root')\n");
}
END_TEST

START_TEST(an_export_opens_the_asp_groups_that_it_needs) {
    AUTO_OUTCOME Outcome outcome =
        run_text("CRTDEVASP G MOUNTPOINT('/srv')\nCRTLIB L ASPDEV(G)\nSETASPGRP G\nCRTJOBQ L/Q");
    assert_contains(outcome.definitions, "VRYCFG CFGOBJ(G) CFGTYPE(*DEV) STATUS(*ON)\nCRTLIB LIB(L)");
    assert_contains(outcome.definitions, "SETASPGRP ASPGRP(G)\nCRTJOBQ JOBQ(L/Q)");
}
END_TEST

START_TEST(apply_refuses_an_object_that_is_stated_twice) {
    AUTO_DRAFT Draft draft = { .is_declarative = true };
    definition_add_shipped(&draft.catalog, 0);
    const char *text = "CRTJOBQ QBATCH\nCRTJOBQ QBATCH";
    AUTO_OUTCOME Outcome outcome = run_bytes_on(&draft, text, strlen(text), NULL);
    assert_contains(outcome.said, "test.cl:2: CPF3323");
}
END_TEST

TESTS(an_export_opens_the_asp_groups_that_it_needs, an_export_loads_as_what_it_was_made_from,
      any_definitions_can_be_turned_into_any_others, apply_makes_the_named_objects_match,
      apply_refuses_an_object_that_is_stated_twice)
