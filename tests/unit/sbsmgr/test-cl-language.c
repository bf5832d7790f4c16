/* Loops, choices, subroutines, numbers and dates in CL programs, and what becomes of commands that Linux lacks. */
#include "cl-test.h"
#include "sbsmgr/cl/commands.h"
#include "sbsmgr/cl/date.h"
#include "sbsmgr/cl/foreign.h"

#define COUNTERS "DCL &I *INT\nDCL &J *INT\n"

START_TEST(loops_count_leave_and_iterate) {
    assert_says(COUNTERS "DOFOR &I 5 1 -2\nSNDPGMMSG &I\nENDDO\nDOFOR &I 2 1\nSNDPGMMSG NEVER\nENDDO", "5\n3\n1\n");
    assert_says(COUNTERS "ROWS: DOFOR &I 1 9\nDOFOR &J 1 9\nIF (&J > &I) (ITERATE ROWS)\nIF (&I = 3) (LEAVE ROWS)\n"
                         "SNDPGMMSG (&I * 10 + &J)\nENDDO\nENDDO",
                "11\n21\n22\n");
    assert_says(COUNTERS "DOUNTIL (&I = 2)\nCHGVAR &I (&I + 1)\nITERATE\nSNDPGMMSG NEVER\nENDDO\nSNDPGMMSG &I", "2\n");
    assert_refused("DO\nLEAVE\nENDDO", "This LEAVE is in no DOWHILE");
}
END_TEST

START_TEST(select_takes_the_first_choice_that_holds) {
    assert_says(COUNTERS "DOFOR &I 1 3\nSELECT\nWHEN (&I = 1) (SNDPGMMSG ONE)\nWHEN (&I < 3) DO\nSNDPGMMSG FEW\nENDDO\n"
                         "OTHERWISE (SNDPGMMSG MANY)\nENDSELECT\nENDDO",
                "ONE\nFEW\nMANY\n");
    assert_refused("SELECT\nWHEN (1 = 1) RETURN", "This SELECT has no ENDSELECT");
    assert_refused("SELECT\nCRTJOBQ A\nENDSELECT", "A SELECT holds WHEN commands");
}
END_TEST

START_TEST(subroutines_return_a_number) {
    assert_says("PGM\n" COUNTERS "CALLSUBR OUTER &I\nSNDPGMMSG &I\nSUBR OUTER\nCALLSUBR INNER &J\nENDSUBR (&J + 1)\n"
                "SUBR INNER\nRTNSUBR 6\nSNDPGMMSG NEVER\nENDSUBR\nENDPGM",
                "7\n");
    assert_refused("CALLSUBR S\nSUBR S\nCALLSUBR S\nENDSUBR", "CPF0822");
    assert_refused("CALLSUBR NONE", "There is no subroutine NONE");
    assert_refused("GOTO IN\nSUBR S\nIN: RETURN\nENDSUBR", "GOTO cannot enter a subroutine");
}
END_TEST

#define NUMBERS "DCL &KG *DEC (6 3) 2.5\nDCL &H *DEC 2 7\nDCL &T *CHAR 8\nDCL &B *CHAR 4 X'0102FFFE'\n"

START_TEST(numbers_become_text_with_their_declared_places) {
    static const char *const cases[][2] = {
        { "CHGVAR &T &KG", "0002.500\n" },
        { "CHGVAR &KG -30\nCHGVAR &T &KG", "-030.000\n" },
        { "CHGVAR &T %CHAR(&KG)", "2.500\n" },
        { "CHGVAR &T '235959'\nCHGVAR %SST(&T 1 2) &H", "075959\n" },
        { "CHGVAR &T %CHAR(%BIN(&B 1 2))", "258\n" },
        { "CHGVAR &T %CHAR(%BIN(&B 3 2))", "-2\n" },
        { "CHGVAR %BIN(&B) 65536\nCHGVAR &T %CHAR(%BIN(&B 1 2))", "1\n" },
        { "CHGVAR &T %TRIML('00120' '0')", "120\n" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        AUTO_FREE char *text = text_format(NUMBERS "%s\nSNDPGMMSG &T", cases[i][0]);
        assert_says(text, cases[i][1]);
    }
    assert_refused(NUMBERS "CHGVAR %SST(&T 1 4) &KG", "MCH1210");
    assert_refused(NUMBERS "CHGVAR %BIN(&B 1 2) 40000", "MCH1210");
}
END_TEST

START_TEST(dates_are_converted) {
    static const char *const cases[][2] = {
        { "'030431' &D *MDY *ISO", "2031-03-04\n" },     { "'4.3.31' &D *DMY *YYMD *NONE", "20310304\n" },
        { "'400101' &D *YMD *USA", "01/01/1940\n" },     { "'24366' &D *JUL *EUR", "31.12.2024\n" },
        { "'2031-03-04' &D *ISO *CYMD", "131/03/04\n" }, { "'310304' &D TOFMT(*DMY) TOSEP('-')", "04-03-31\n" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        AUTO_FREE char *text = text_format("DCL &D *CHAR 10\nCVTDAT %s\nSNDPGMMSG &D", cases[i][0]);
        assert_says(text, cases[i][1]);
    }
    assert_refused("DCL &D *CHAR 10\nCVTDAT '310229' &D", "CPF0555");
    assert_refused("DCL &D *CHAR 10\nCVTDAT '2040-01-01' &D *ISO *YMD", "CPF0557");
    assert_refused("DCL &D *CHAR 6\nCVTDAT '310304' &D", "CPF0550");
}
END_TEST

START_TEST(every_day_survives_every_layout) {
    char layout[16];
    for (const char *cursor = DATE_LAYOUT_CHOICES; words_next(&cursor, layout, sizeof layout);)
        for (time_t moment = 0; moment < INT32_MAX; moment += 37L * 24 * 60 * 60) {
            struct tm date = *gmtime(&moment), again;
            Label text;
            ck_assert_int_eq(date_write(&date, layout + 1, moment % 7 < 3 ? "" : "/", &text), 0);
            ck_assert_msg(date_read(text.text, layout + 1, &again) == 0 && timegm(&again) == moment, "%s %s", layout,
                          text.text);
        }
}
END_TEST

START_TEST(housekeeping_is_skipped_and_the_rest_goes_on) {
    static const char *const skipped[] = {
        "CLRLIB SCRAP",
        "RGZPFM KILN/BATCHES",
        "OVRMSGF OURS KILN/OURS",
        "STRJRNPF KILN/BATCHES KILN/LOG",
        "ALCOBJ ((KILN/BATCHES *FILE *SHRRD))",
        "CHGSYSVAL QPWDMINLEN 8",
        "GRTOBJAUT KILN/FIRE *PGM *PUBLIC *USE",
        "CHGOWN '/srv/kiln' POTTER",
        "DLTOBJ KILN/OLD *OUTQ",
        "VRYCFG ETH0 *LIN *ON",
        "STRSBS QSNADS",
        "CALL QSYS2.ADD_USER_INDEX_ENTRY('A', 'B');",
    };
    for (size_t i = 0; i < COUNT_OF(skipped); i++) {
        AUTO_FREE char *text = text_format("PGM\n%s\nCRTJOBQ AFTER\nENDPGM", skipped[i]);
        AUTO_OUTCOME Outcome outcome = run_text(text);
        ck_assert_msg(outcome.error == 0 && strstr(outcome.said, "is skipped") && strstr(outcome.definitions, "AFTER"),
                      "%s\n%s", text, outcome.said);
    }
}
END_TEST

START_TEST(work_on_data_fails_only_when_it_is_reached) {
    assert_says("PGM\nIF (1 = 2) (CPYF A B)\nSNDPGMMSG DONE", "DONE\n");
    assert_refused("PGM\nCPYF A B", "there are no database files");
    assert_refused("SNDRCVF", "there are no displays");
    assert_refused("SNDUSRMSG 'Go on?'", "it waits for a reply");
    assert_refused("CALL QSYS2.RUN_SOMETHING(1);", "it is an SQL procedure");
    AUTO_OUTCOME Outcome outcome = run_text("PGM\nSAVLIB KILN TAP01\nMONMSG CPF0000 EXEC(CRTJOBQ TAKEN)");
    ck_assert(outcome.error == 0 && strstr(outcome.said, "warning: SBS5035") && strstr(outcome.definitions, "TAKEN"));
    /* The end of a file never comes. */
    assert_refused("PGM\nMONMSG CPF0000\nNEXT: RCVF\nMONMSG CPF0864 EXEC(RETURN)\nGOTO NEXT", "RCVF failed");
}
END_TEST

START_TEST(a_foreign_command_has_one_fate) {
    char name[16];
    for (const ForeignCommands *group = unsupported_commands; group->names; group++)
        for (const char *cursor = group->names; words_next(&cursor, name, sizeof name);)
            ck_assert_msg(!cl_command_find(name) && !foreign_reason(skipped_commands, name) &&
                              foreign_reason(unsupported_commands, name) == group->reason,
                          "%s", name);
}
END_TEST

START_TEST(markdown_around_commands_is_left_out) {
    static const char *const pages[] = {
        "```CRTJOBQ A TEXT('Glaze')```\n```CRTJOBQ B```",
        "---\ntitle: Queues\n---\n\n# Queues\n\n```cl\nCRTJOBQ A TEXT('Glaze')\nCRTJOBQ B\n```",
    };
    AUTO_OUTCOME Outcome clean = run_text("CRTJOBQ A TEXT('Glaze')\nCRTJOBQ B");
    for (size_t i = 0; i < COUNT_OF(pages); i++) {
        AUTO_OUTCOME Outcome outcome = run_text(pages[i]);
        ck_assert_str_eq(outcome.definitions, clean.definitions);
    }
}
END_TEST

TESTS(loops_count_leave_and_iterate, select_takes_the_first_choice_that_holds, subroutines_return_a_number,
      numbers_become_text_with_their_declared_places, dates_are_converted, every_day_survives_every_layout,
      housekeeping_is_skipped_and_the_rest_goes_on, work_on_data_fails_only_when_it_is_reached,
      a_foreign_command_has_one_fate, markdown_around_commands_is_left_out)
