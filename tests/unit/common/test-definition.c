#include <errno.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/model/definition.h"
#include "common/model/routing.h"
#include "common/model/system-value.h"
#include "common/model/tables/types.h"
#include "quoted.h"

/* Runs a command whose parameters are JSON with apostrophes, and gives its messages. */
static char *run(Catalog *catalog, const char *name, const char *members) {
    AUTO_FREE char *json = text_format("{%s}", members);
    AUTO_VALUE Value *given = value_from_quoted(json), *parameters = NULL;
    AUTO_REPORT Report report = { 0 };
    const Command *command = command_find(name);

    int r = command_check(command, given, &parameters, &report);
    if (r >= 0)
        r = definition_apply(catalog, &(LibraryList){ 0 }, 0, command, parameters, &report);
    if (r < 0) {
        ck_assert_uint_eq(catalog->changes.count, 0);
        command_fail(command, given, r, &report);
    }
    catalog_commit(catalog);
    return report_to_lines(&report);
}

#define expect(catalog, name, members, part) \
    do { \
        AUTO_FREE char *messages = run(catalog, name, members); \
        assert_contains(messages, part); \
    } while (0)

static Catalog shipped(void) {
    Catalog catalog = { 0 };
    definition_add_shipped(&catalog, 0);
    return catalog;
}

static void expect_pools(const Catalog *catalog, const char *name, const char *pools) {
    QualifiedName id = qualified_name_split(name);
    const Value *stored = object_value(catalog_get(catalog, &subsystem_type, &id), "POOLS");
    AUTO_FREE char *text = attribute_format(attribute_find(subsystem_type.attributes, "POOLS"), stored);
    ck_assert_str_eq(text, pools);
}

START_TEST(every_default_and_position_is_valid) {
    for (const CommandGroup *const *group = command_groups; *group; group++)
        for (const Command *command = (*group)->commands; command->name; command++) {
            const Attribute *attribute;
            for (size_t i = 0; (attribute = command_attribute_at(command, i)); i++) {
                AUTO_VALUE Value *value = attribute_default(attribute), *again = NULL;
                ck_assert_msg(!value == !attribute->fallback, "%s %s", command->name, attribute->keyword);
                if (value)
                    ck_assert(attribute_check(attribute, value, &again, NULL) == 0 && value_equal(value, again));
            }
            char word[16];
            for (const char *cursor = command->positions; words_next(&cursor, word, sizeof word);)
                ck_assert_msg(command_attribute(command, word), "%s %s", command->name, word);
        }
}
END_TEST

START_TEST(pools_are_stored_in_one_form) {
    AUTO_CATALOG Catalog catalog = shipped();
    expect(&catalog, "CRTSBSD", "'SBSD':'baker','POOLS':[['2','064','4','*m'],[1,'*shrpool60','*N','*MB']]", "Created");
    expect_pools(&catalog, "QGPL/BAKER", "(1 *SHRPOOL60) (2 64 4 *MB)");
    expect(&catalog, "CHGSBSD", "'SBSD':'BAKER','POOLS':[[1,'*RMV'],[3,'*NOSTG']],'TEXT':'*SAME'", "Changed");
    expect_pools(&catalog, "QGPL/BAKER", "(2 64 4 *MB) (3 *NOSTG)");
}
END_TEST

START_TEST(bad_descriptions_name_their_cause) {
    static const char *const cases[][2] = {
        { "'POOLS':[[0,'*BASE']]", "pool identifier in POOLS, which takes 1-10" },
        { "'POOLS':[[11,'*BASE']]", "1-10" },
        { "'POOLS':[[1,'*SHRPOOL61']]", "*SHRPOOL1-60" },
        { "'POOLS':[[1,'*BSAE']]", "Did you mean *BASE?" },
        { "'POOLS':[[1,255,1]]", "the least is 256 KB" },
        { "'POOLS':[[1,256]]", "needs an activity level" },
        { "'POOLS':[[1,'*BASE',2]]", "takes no activity level" },
        { "'POOLS':[[1,'*BASE'],[1,'*SPOOL']]", "pool 1 twice" },
        { "'POOLS':[[1,256,1,'*GB']]", "*KB" },
        { "'POOLS':[[1,'*RMV']]", "not valid" },
        { "'MAXJOBS':1", "needs POOLS" },
        { "'POOLS':[1,'*BASE'],'MAXJOBS':32001", "0-32000 or *NOMAX" },
        { "'POOLS':[1,'*BASE'],'MAXJOB':1", "Did you mean MAXJOBS?" },
        { "'POOLS':[1,'*BASE'],'AUT':'NOLIST'", "no authorization list NOLIST" },
        { "'POOLS':[1,'*BASE'],'TEXT':'123456789012345678901234567890123456789012345678901'", "This has 51" },
    };
    AUTO_CATALOG Catalog catalog = shipped();
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        AUTO_FREE char *members = text_format("'SBSD':'X',%s", cases[i][0]),
                       *messages = run(&catalog, "CRTSBSD", members);
        assert_contains(messages, cases[i][1]);
        assert_contains(messages, "\nCPF1696: Subsystem description X not created.");
    }
}
END_TEST

START_TEST(deleting_takes_entries_and_contents) {
    AUTO_CATALOG Catalog catalog = shipped();
    size_t n_shipped = catalog.objects.count;
    expect(&catalog, "CRTLIB", "'LIB':'POTS'", "Created library POTS");
    expect(&catalog, "CRTSBSD", "'SBSD':'POTS/KILN','POOLS':[1,'*BASE']", "Created");
    expect(&catalog, "ADDJOBQE", "'SBSD':'POTS/KILN','JOBQ':'LATER'", "no job queue QGPL/LATER yet");
    expect(&catalog, "ADDJOBQE", "'SBSD':'POTS/KILN','JOBQ':'QBATCH'", "SEQNBR(10) belongs");
    expect(&catalog, "DLTSBSD", "'SBSD':'KILN'", "Did you mean POTS/KILN?");
    expect(&catalog, "DLTLIB", "'LIB':'POTS'", "Deleted subsystem description POTS/KILN");
    ck_assert_uint_eq(catalog.objects.count, n_shipped);
}
END_TEST

START_TEST(a_system_pool_says_what_it_does_not_keep) {
    AUTO_CATALOG Catalog catalog = shipped();
    expect(&catalog, "CHGSHRPOOL", "'POOL':'*BASE','MINPCT':5", "MINPCT is not kept for *BASE");
}
END_TEST

START_TEST(routing_takes_the_first_match) {
    AUTO_CATALOG Catalog catalog = shipped();
    expect(&catalog, "ADDRTGE", "'SBSD':'QBATCH','SEQNBR':100,'CMPVAL':['CD',3],'PGM':'QCMD'", "Added");
    expect(&catalog, "ADDRTGE", "'SBSD':'QBATCH','SEQNBR':20,'CMPVAL':'AB ','PGM':'QCMD'", "Added");
    expect(&catalog, "ADDRTGE", "'SBSD':'QBATCH','SEQNBR':30,'CMPVAL':'*ANY','PGM':'QCMD'", "never be tried");
    QualifiedName id = qualified_name("QSYS", "QBATCH");
    ck_assert_int_eq(object_number(routing_find(&catalog, &id, "AB"), "SEQNBR"), 20);
    ck_assert_int_eq(object_number(routing_find(&catalog, &id, "ABCDE"), "SEQNBR"), 100);
    ck_assert_int_eq(object_number(routing_find(&catalog, &id, "abcd"), "SEQNBR"), 9999);
    ck_assert_int_eq(object_number(routing_find(&catalog, &id, ""), "SEQNBR"), 9999);
}
END_TEST

/* Runs the statement in a child, which must abort with that text on standard error. */
#define expect_abort(statement, part) \
    do { \
        int ends[2]; \
        ck_assert_int_eq(pipe(ends), 0); \
        pid_t child = fork(); \
        if (child == 0) { \
            prctl(PR_SET_DUMPABLE, 0); \
            dup2(ends[1], STDERR_FILENO); \
            statement; \
            _exit(0); \
        } \
        close(ends[1]); \
        expect_last_words(child, ends[0], part); \
    } while (0)

static void expect_last_words(pid_t child, int from_child, const char *part) {
    AUTO_BUFFER Buffer said = { 0 };
    int status;
    ck_assert_int_eq(fd_read_all(from_child, SIZE_MAX, &said), 0);
    close(from_child);
    ck_assert_int_eq(waitpid(child, &status, 0), child);
    ck_assert(WIFSIGNALED(status) && WTERMSIG(status) == SIGABRT);
    assert_contains(buffer_text(&said), part);
}

START_TEST(a_keyword_that_the_type_lacks_aborts) {
    AUTO_OBJECT Object *queue = object_new(&job_queue_type, &(QualifiedName){ "QGPL", "Q" }, NULL, 0);
    expect_abort(object_value(queue, "POOLS"), "*JOBQ has no keyword POOLS");
    expect_abort(object_text(queue, "TXET"), "*JOBQ has no keyword TXET");
    expect_abort(object_number(queue, "MAXACT"), "*JOBQ has no keyword MAXACT");
    expect_abort(object_is(queue, "HOLD", "*YES"), "*JOBQ has no keyword HOLD");
    ck_assert(object_has_value(queue, "TEXT") && !object_has_value(queue, "POOLS"));
}
END_TEST

START_TEST(a_keyword_may_have_no_value) {
    AUTO_OBJECT Object *description = object_new(&job_description_type, &(QualifiedName){ "QGPL", "D" }, NULL, 0);
    ck_assert(!object_has_value(description, "OUTQ"));
    ck_assert_ptr_null(object_value(description, "OUTQ"));
    ck_assert_ptr_null(object_text(description, "OUTQ"));
}
END_TEST

START_TEST(an_unknown_system_value_aborts_unless_a_user_gave_it) {
    AUTO_CATALOG Catalog catalog = shipped();
    expect_abort(system_value(&catalog, "QJOBKEPE"), "no system value QJOBKEPE");
    expect(&catalog, "CHGSYSVAL", "'SYSVAL':'QJOBKEPE','VALUE':'1'", "a name that WRKSYSVAL lists");
}
END_TEST

TESTS(every_default_and_position_is_valid, pools_are_stored_in_one_form, bad_descriptions_name_their_cause,
      deleting_takes_entries_and_contents, a_system_pool_says_what_it_does_not_keep, routing_takes_the_first_match,
      a_keyword_that_the_type_lacks_aborts, a_keyword_may_have_no_value,
      an_unknown_system_value_aborts_unless_a_user_gave_it)
