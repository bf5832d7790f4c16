/* The forms in which commands arrive. Each must define what its clean twin does, or be refused with its cause. */
#include "cl-test.h"
#include "sbsmgr/text/bounds.h"
#include "sbsmgr/text/encoding.h"

#define QUEUE "CRTJOBQ JOBQ(QGPL/KILNQ) TEXT('Kiln queue')\n"
#define SUBSYSTEM "CRTSBSD SBSD(QGPL/KILN) POOLS((1 *BASE)) AUT(*USE)\n"
#define TWO_QUEUES "CRTJOBQ JOBQ(QGPL/A)\nCRTJOBQ JOBQ(QGPL/B)\n"

static void assert_bytes_define(const char *bytes, size_t length, const char *definitions) {
    AUTO_OUTCOME Outcome outcome = run_bytes(bytes, length, NULL);
    ck_assert_msg(outcome.error == 0, "%.200s\n%s", bytes, outcome.said);
    ck_assert_str_eq(outcome.definitions, definitions);
}

static void assert_defines(const char *text, const char *definitions) {
    assert_bytes_define(text, strlen(text), definitions);
}

#define ASSERT_ALL_DEFINE(definitions, ...) \
    for (const char *const *form = (const char *const[]){ __VA_ARGS__, NULL }; *form; form++) \
    assert_defines(*form, definitions)

START_TEST(case_separators_and_positions_are_free) {
    ASSERT_ALL_DEFINE(QUEUE, "crtjobq jobq(kilnq) text('Kiln queue')", "CRTJOBQ KILNQ TEXT ('Kiln queue')",
                      "QSYS/crtjobq\tTEXT('Kiln queue')JOBQ(*curlib/kilnq)", "CRTJOBQ QGPL/KILNQ *N TEXT('Kiln queue')",
                      "  ?CRTJOBQ ??JOBQ( KILNQ )  ?*TEXT('Kiln queue') OPRCTL()",
                      "L1: L2:\nL3: CRTJOBQ KILNQ TEXT('Kiln queue')");
    ASSERT_ALL_DEFINE(SUBSYSTEM, "CRTSBSD KILN ((1 *BASE))", "CRTSBSD KILN (1 *base) *NOMAX",
                      "CRTSBSD KILN POOLS(01 *BASE)", "CRTSBSD KILN POOLS((1 \\*BASE))",
                      "CRTSBSD KILN POOLS((1 *BASE *N *MB))");
}
END_TEST

START_TEST(unquoted_values_fold_and_quoted_ones_do_not) {
    assert_defines("crtjobd kiln rtgdta(kiln) rqsdta('CALL FIRE PARM(''/srv/a.sh; b && c > d'')') log(4 00 *msg)",
                   "CRTJOBD JOBD(QGPL/KILN) RTGDTA('KILN') RQSDTA('CALL FIRE PARM(''/srv/a.sh; b && c > d'')') +\n"
                   "    AUT(*USE) LOG(4 00 *MSG)\n");
    assert_defines("CRTJOBQ A£1 TEXT(£1)", "CRTJOBQ JOBQ(QGPL/A#1) TEXT('£1')\n");
}
END_TEST

START_TEST(lines_are_joined_with_or_without_a_mark) {
    ASSERT_ALL_DEFINE(QUEUE, "CRTJOBQ KILNQ +   \n   TEXT('Kiln +\n      queue')",
                      "CRTJOBQ KIL+\n  NQ TEXT('Kiln-\n queue')", "CRTJOBQ KILNQ\n        TEXT('Kiln queue')",
                      "CRTJOBQ\n\n  JOBQ(KILNQ)\n\n  TEXT ('Kiln queue')", "CRTJOBQ JOBQ(\nKILNQ\n) TEXT('Kiln queue')",
                      "CRTJOBQ KILNQ + /* why */\n TEXT('Kiln queue')");
    assert_defines("CRTSBSD KILN POOLS((1 *BASE))\nADDRTGE KILN 10 CMPVAL(*ANY)\nPGM(QCMD)",
                   SUBSYSTEM "ADDRTGE SBSD(QGPL/KILN) SEQNBR(10) CMPVAL(*ANY) PGM(QCMD)\n");
    assert_defines("CRTJOBQ A TEXT('it'-\n's')", "CRTJOBQ JOBQ(QGPL/A) TEXT('it''s')\n");
}
END_TEST

START_TEST(comments_and_remarks_are_dropped) {
    ASSERT_ALL_DEFINE(TWO_QUEUES, "/* it's +\n   größer */\nCRTJOBQ A /* one */\nCRTJOBQ/* two */B",
                      "/* CRTJOBQ C /* old */\nCRTJOBQ A\n/*\n If so, (\n*/\nCRTJOBQ B",
                      "-- it's SQL --\nCRTJOBQ A -- one -\n# it's shell\nCRTJOBQ B # two",
                      "```cl\nCRTJOBQ A\nCRTJOBQ B\n```", "#!/usr/bin/sbsmgr run\nCRTJOBQ A; CRTJOBQ B;");
    assert_defines("CRTJOBQ A TEXT('/* -- # ; */')", "CRTJOBQ JOBQ(QGPL/A) TEXT('/* -- # ; */')\n");
    assert_refused("DLTJOBQ QGPL/*ALL", "'QGPL/*ALL' is not valid for JOBQ");
}
END_TEST

START_TEST(a_comment_that_swallows_a_command_is_warned_of) {
    AUTO_OUTCOME Outcome outcome = run_text("/* forgot\nCRTJOBQ A\n/* next */\nCRTJOBQ B");
    assert_contains(outcome.said, "test.cl:1: warning: SBS5016");
    ck_assert_str_eq(outcome.definitions, "CRTJOBQ JOBQ(QGPL/B)\n");
}
END_TEST

START_TEST(wrappers_are_taken_off) {
    ASSERT_ALL_DEFINE(
        QUEUE, "CL: CRTJOBQ QGPL/KILNQ TEXT('Kiln queue');", "cl:CRTJOBQ\n KILNQ\n TEXT('Kiln queue'); -- done",
        "system \"CRTJOBQ KILNQ TEXT('Kiln queue')\"", "\t-system -i \"CRTJOBQ KILNQ \\\n TEXT('Kiln queue')\"; # x",
        "$ system 'CRTJOBQ KILNQ TEXT('\\''Kiln queue'\\'')'", "cl “CRTJOBQ KILNQ TEXT('Kiln queue')”",
        "CALL QSYS2.QCMDEXC('CRTJOBQ KILNQ TEXT(''Kiln queue'')');",
        "call qsys2.qcmdexc (\n'CRTJOBQ KILNQ\n TEXT(''Kiln '\n || 'queue'')', 0000000032.00000);",
        "> CRTJOBQ KILNQ TEXT('Kiln queue')", "===> CRTJOBQ KILNQ TEXT('Kiln queue')",
        "000100240131  ?CRTJOBQ KILNQ TEXT('Kiln +\n000200240131    queue')\n000300240131",
        "0001.00 CRTJOBQ KILNQ TEXT('Kiln queue')", "\033[1;32mCRTJOBQ\033[0m KILNQ TEXT('Kiln queue')\033[m");
    ASSERT_ALL_DEFINE(TWO_QUEUES, "CL: CRTJOBQ A; CL: CRTJOBQ B;", "CL: CRTJOBQ A\nCL: CRTJOBQ B");
    assert_defines("system \"CRTJOBQ \\$A\"", "CRTJOBQ JOBQ(QGPL/$A)\n");
    assert_refused("system \"CRTJOBQ $LIB/A\"", "A shell would put a value here");
    assert_refused("system \"CRTJOBQ A\" || true", "is for a shell");
    assert_refused("system \"CRTJOBQ A\nCRTJOBQ B", "quotation marks around this command are not closed");
}
END_TEST

START_TEST(curly_quotes_need_not_pair) {
    ASSERT_ALL_DEFINE(QUEUE, "CRTJOBQ KILNQ TEXT(‘Kiln queue’)", "CRTJOBQ KILNQ TEXT(‘Kiln queue′)",
                      "CRTJOBQ KILNQ TEXT('Kiln queue’)", "CRTJOBQ KILNQ TEXT(’Kiln queue')",
                      "CRTJOBQ\u00a0KILNQ\u00a0TEXT('Kiln\u00a0queue')");
    ASSERT_ALL_DEFINE("CRTJOBQ JOBQ(QGPL/A) TEXT('Ann’s (‘new’)')\n", "CRTJOBQ A TEXT('Ann’s (‘new’)')");
    assert_defines("CRTJOBQ A TEXT(‘Ann’s ‘‘x’’’)", "CRTJOBQ JOBQ(QGPL/A) TEXT('Ann’s ''x''')\n");
}
END_TEST

START_TEST(faults_name_their_line_and_cause) {
    static const char *const cases[][2] = {
        { "\nCRTJOBQ <library>/A", "test.cl:2: SBS5017: <library> is a placeholder" },
        { "ADDRTGE QBATCH SEQNBR(XXX) CMPVAL(A) PGM(B)", "'XXX' is not valid for SEQNBR, which takes 1-9999" },
        { "CRTJOBQ A +\n TEXT('open)", "test.cl:2: SBS5011" },
        { "CRTJOBQ A TEXT(\"x y\")", "apostrophes, not quotation marks" },
        { "CRTJOBQ A TEXT(two words)", "Put text that has blanks in apostrophes" },
        { "CRTSBSD A POOLS((1 *BASE)\nCRTJOBQ B", "missing from POOLS" },
        { "CRTSBSD A POOLS((1 *BASE)))", "CPF1696" },
        { "CRTSBSD A POOLS((1 *BAES))", "Did you mean *BASE?" },
        { "CRTJOBQ A TEXT(X) TEXT(Y)", "TEXT is given twice" },
        { "CRTJOBQ TEXT(X) A", "values by position come before all keywords" },
        { "CRTCLS A 50", "CRTCLS takes CLS by position" },
        { "CRTJBOQ A", "CPD0030: There is no command CRTJBOQ. Did you mean CRTJOBQ?" },
        { "MYLIB/CRTJOBQ A", "There is no command MYLIB/CRTJOBQ" },
        { "CRTJOBQ A TXT(X)", "CPD0043" },
        { "CRTJOBQ A +", "promises another line" },
        { "CRTJOBQ A /* open\nCRTJOBQ B", "never closed" },
        { "//PAY JOB CLASS=A", "JCL" },
        { "ADDJOBSCDE A CMD(SBMJOB CMD(CRTJOBQ)) FRQ(*ONCE)", "CRTJOBQ needs JOBQ" },
        { "CHGSHRPOOL POOL(2) SIZE(4096)", "'2' is not valid for POOL" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_refused(cases[i][0], cases[i][1]);
    assert_refused("CRTCLS Ä\tRUNPTY(0)", "    CRTCLS Ä RUNPTY(0)\n             ^\n");
}
END_TEST

static void assert_encoded_defines(const char *charset, const char *text, const char *definitions) {
    AUTO_BUFFER Buffer bytes = { 0 };
    ck_assert_int_eq(encoding_convert("UTF-8", charset, text, strlen(text), &bytes), 0);
    assert_bytes_define(bytes.data, bytes.length, definitions);
}

START_TEST(files_read_alike_in_every_encoding) {
    static const char *const charsets[] = { "UTF-8",  "UTF-16LE", "UTF-16BE", "UTF-16",
                                            "UTF-32", "CP1252",   "IBM037",   "IBM500" };
    static const char *const ends[] = { "\n", "\r\n", "\r", "      \r\n" };
    static const char *const texts[] = { "Öfen [heiß]!", "a | b" };
    for (size_t i = 0; i < COUNT_OF(charsets); i++)
        for (size_t j = 0; j < COUNT_OF(ends) * COUNT_OF(texts); j++) {
            const char *end = ends[j % COUNT_OF(ends)], *words = texts[j / COUNT_OF(ends)];
            AUTO_FREE char *text = text_format("/* größe */%sCRTJOBQ A +%s TEXT('%s')%s\x1A", end, end, words, end);
            AUTO_FREE char *definitions = text_format("CRTJOBQ JOBQ(QGPL/A) TEXT('%s')\n", words);
            assert_encoded_defines(charsets[i], text, definitions);
        }
    assert_defines("\xEF\xBB\xBF" QUEUE, QUEUE);
    assert_refused("CRTJOBQ A TEXT('größer')\nCRTJOBQ B TEXT('\xE9')", "Line 2 is not text in UTF-8");
    assert_encoded_defines("IBM037",
                           "CRTJOBQ A\xC2\x85"
                           "CRTJOBQ B\xC2\x85",
                           TWO_QUEUES);
}
END_TEST

START_TEST(members_without_line_ends_are_cut_into_records) {
    AUTO_FREE char *plain = text_format("%-80s%-80s", "CRTJOBQ A", "CRTJOBQ B");
    AUTO_FREE char *numbered =
        text_format("%-92s%-92s%-92s", "000100240131CRTJOBQ A", "000200240131", "000300240131CRTJOBQ B");
    AUTO_FREE char *wide = text_format("%-100s%100s%-100s%-100s", "CRTJOBQ A", "", "CRTJOBQ +", "B");
    assert_encoded_defines("IBM037", plain, TWO_QUEUES);
    assert_encoded_defines("IBM500", numbered, TWO_QUEUES);
    assert_encoded_defines("IBM037", wide, TWO_QUEUES);
}
END_TEST

START_TEST(text_is_counted_in_characters) {
    AUTO_BUFFER Buffer text = { 0 };
    for (int i = 0; i < 50; i++)
        buffer_append(&text, "é");
    AUTO_FREE char *fits = text_format("CRTJOBQ JOBQ(QGPL/A) TEXT('%s')\n", text.data);
    AUTO_FREE char *over = text_format("CRTJOBQ A TEXT('%sé')", text.data);
    assert_defines(fits, fits);
    assert_refused(over, "This has 51");
}
END_TEST

static void assert_repeated_is_refused(const char *start, const char *part, size_t count, const char *cause) {
    AUTO_BUFFER Buffer text = { 0 };
    buffer_append(&text, start);
    while (count-- > 0)
        buffer_append(&text, part);
    assert_refused(text.data, cause);
}

START_TEST(limits_are_refused_by_name) {
    assert_repeated_is_refused("CRTJOBQ A TEXT(", "x", COMMAND_LIMIT, "limit of 32702 characters");
    assert_repeated_is_refused("CRTJOBQ A TEXT(", "x", 10 * COMMAND_LIMIT, "limit of 32702 characters");
    assert_repeated_is_refused("CRTJOBQ A ", "TEXT(x) +\n", COMMAND_LIMIT, "limit of 32702 characters");
    assert_repeated_is_refused("CRTJOBQ A TEXT", "(", NESTING_LIMIT + 1, "limit of 64");
    assert_repeated_is_refused("", "IF ('1') DO\n", NESTING_LIMIT + 1, "limit of 64");
    assert_repeated_is_refused("", "NON-SENSE\n", ERROR_LIMIT + 1, "limit of 1000");
    assert_repeated_is_refused("", "\n", LINES_LIMIT + 1, "limit of 500000 lines");
    AUTO_OUTCOME Outcome binary = run_bytes("CRTJOBQ A\n\0\1\2CRTJOBQ B", 22, NULL);
    assert_contains(binary.said, "line 2 has a NUL byte");
}
END_TEST

TESTS(case_separators_and_positions_are_free, unquoted_values_fold_and_quoted_ones_do_not,
      lines_are_joined_with_or_without_a_mark, comments_and_remarks_are_dropped,
      a_comment_that_swallows_a_command_is_warned_of, wrappers_are_taken_off, curly_quotes_need_not_pair,
      faults_name_their_line_and_cause, files_read_alike_in_every_encoding,
      members_without_line_ends_are_cut_into_records, text_is_counted_in_characters, limits_are_refused_by_name)
