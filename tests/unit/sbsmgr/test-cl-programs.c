/* Variables, expressions and the flow of CL programs. */
#include "cl-test.h"
#include "sbsmgr/cl/completion.h"

#define VARIABLES \
    "DCL &A *CHAR 5 'ab'\nDCL VAR(&N) TYPE(*DEC) LEN(5 2) VALUE(7)\nDCL &YES *LGL VALUE('1')\nDCL &ALL *CHAR 10 " \
    "*ALL\n"

START_TEST(expressions_have_their_values) {
    static const char *const cases[][2] = {
        { "&A *CAT 'c'", "ab   c" },
        { "&A *TCAT 'c'", "abc" },
        { "&a|>'c'", "ab c" },
        { "'x' !! &A !< y", "xabY" },
        { "%SST(&A 2 2) || '.'", "b ." },
        { "%TRIM(' a ') || %UPPER(&A)", "aAB" },
        { "&A/&ALL", "ab/*ALL" },
        { "QGPL/&A", "QGPL/ab" },
        { "1 + &N * 2", "15" },
        { "(1+&N)/2", "4" },
        { "&N - 10", "-3" },
        { "-&N", "-7" },
        { "&A *EQ 'ab'", "1" },
        { "&A='AB'", "0" },
        { "&ALL *EQ *ALL", "1" },
        { "&N *GT 10", "0" },
        { "'9' > 'Z'", "1" },
        { "&N ¬= 7.0 *OR &YES *AND *NOT (&N < 7)", "1" },
        { "(&N *GE 7) & (&A *NE ' ')", "1" },
        { "&A *TCAT X'7D00'", "ab'" },
        { "%LEN(&A) + %SCAN('b' &A)", "7" },
        { "2031-03-04", "2031-03-04" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        AUTO_FREE char *text = text_format(VARIABLES "SNDPGMMSG MSG(%s)", cases[i][0]),
                       *said = text_format("%s\n", cases[i][1]);
        assert_says(text, said);
    }
}
END_TEST

START_TEST(assignment_converts_and_cuts) {
    assert_says(VARIABLES "CHGVAR &A 'abcdefg'\nCHGVAR %SST(&A 2 2) 'X'\nSNDPGMMSG &A", "aX de\n");
    assert_says(VARIABLES "CHGVAR &A (&N * 6)\nCHGVAR &N (&N / 3)\nSNDPGMMSG (&A |> %CHAR(&N))", "00042 2.33\n");
    assert_says(VARIABLES "CHGVAR &N ' 12 '\nSNDPGMMSG (&N + 1)", "13\n");
    assert_refused(VARIABLES "CHGVAR &N 1000", "MCH1210");
    assert_refused(VARIABLES "CHGVAR &N &A", "CPF0818");
    assert_refused(VARIABLES "CHGVAR &N (1 / (&N - 7))", "MCH1211");
    assert_refused(VARIABLES "SNDPGMMSG %SST(&A 5 2)", "MCH0603");
}
END_TEST

START_TEST(variables_fill_names_and_inner_commands) {
    const char *text = "PGM PARM(&SITE &MAX)\nDCL &SITE *CHAR 8\nDCL &MAX *CHAR 10\nDCL &LIB *CHAR 10 QGPL\n"
                       "CRTSBSD SBSD(&LIB/('K' *CAT &SITE)) POOLS((1 *BASE)) MAXJOBS(&MAX) TEXT(&SITE *BCAT 'site')\n"
                       "ADDJOBSCDE J CMD(SBMJOB CMD(CALL &LIB/P (&SITE 'it''s' &MAX))) FRQ(*ONCE)\nENDPGM";
    AUTO_VALUE Value *arguments = VALUE_LIST(value_new_text("york"), value_new_text("*NOMAX"));
    AUTO_OUTCOME Outcome outcome = run_bytes(text, strlen(text), arguments), bare = run_text(text);
    assert_contains(outcome.definitions, "CRTSBSD SBSD(QGPL/KYORK) POOLS((1 *BASE)) TEXT('york site')");
    assert_contains(outcome.definitions, "CMD(SBMJOB CMD(CALL PGM('QGPL/P') PARM('york' 'it''s' '*NOMAX')))");
    assert_contains(bare.said, "takes 2 parameters, &SITE &MAX, but got 0");
}
END_TEST

START_TEST(flow_follows_conditions_and_labels) {
    assert_says(VARIABLES "IF COND(&N = 7) THEN(DO)\n SNDPGMMSG A\n IF (&YES *EQ '0') DO\n  SNDPGMMSG B\n ENDDO\n"
                          " ELSE CMD(DO)\n  SNDPGMMSG C\n ENDDO\nENDDO\nELSE SNDPGMMSG D",
                "A\nC\n");
    assert_says(VARIABLES "IF (&N = 1) (SNDPGMMSG A)\nELSE CMD(IF (&N = 7) THEN(SNDPGMMSG B))\nELSE (SNDPGMMSG C)",
                "B\n");
    assert_says("START: PGM\n" VARIABLES "AGAIN:\nCHGVAR &N (&N + 1)\nIF (&N < 10) GOTO AGAIN\nSNDPGMMSG &N\n"
                "GOTO CMDLBL(ENDPGM)\nSNDPGMMSG NO\nENDPGM: ENDPGM",
                "10\n");
    assert_says(VARIABLES
                "DOWHILE (&N < 9)\nCHGVAR &N (&N + 1)\nENDDO\nDOUNTIL &YES\nSNDPGMMSG &N\nENDDO\nRETURN\nSNDPGMMSG NO",
                "9\n");
}
END_TEST

START_TEST(monitors_take_the_failures_that_they_name) {
    assert_says("CHKOBJ K *JOBQ\nMONMSG CPF1010 EXEC(SNDPGMMSG NO)\nMONMSG MSGID(CPF9810 CPF9801) EXEC(DO)\nCRTJOBQ "
                "K\nSNDPGMMSG MADE\nENDDO\n"
                "MONMSG CPF0000 EXEC(SNDPGMMSG NO)\nCHKOBJ K *JOBQ\nMONMSG CPF9801 EXEC(SNDPGMMSG NO)",
                "MADE\n");
    assert_says("CRTJOBQ QBATCH\nMONMSG CPF3300\nCRTCLS QBATCH\nMONMSG CPF1064\nCRTJOBD QBATCH\nMONMSG CPF1621\n"
                "IF ('1') THEN(CHKOBJ NO/K *CLS)\nMONMSG CPF9810 EXEC(SNDPGMMSG YES)\nELSE SNDPGMMSG NO",
                "YES\n");
    assert_refused("CRTJOBQ QBATCH\nMONMSG (CPF3400 CPD0000)", "CPF3323");
    assert_refused("CRTJOBQ QBATCH\nMONMSG CPF3323 CMPDTA('OTHER')", "CPF3323");
}
END_TEST

START_TEST(a_monitor_after_the_declarations_covers_the_program) {
    AUTO_OUTCOME Outcome outcome =
        run_text("PGM\nDCL &ID *CHAR 7\nDCLF F\nMONMSG CPF1064 EXEC(SNDPGMMSG CLASS)\nMONMSG CPF0000 EXEC(GOTO ERROR)\n"
                 "CRTCLS QBATCH\nCRTJOBQ A\nCRTJOBQ A\nCRTJOBQ B\nRETURN\n"
                 "ERROR: RCVMSG MSGTYPE(*EXCP) MSGID(&ID)\nSNDPGMMSG MSGID(CPF9898) MSGF(QCPFMSG) MSGDTA('Got' |> &ID) "
                 "MSGTYPE(*ESCAPE)\nENDPGM");
    ck_assert_int_lt(outcome.error, 0);
    assert_contains(outcome.said, "\nCLASS\n");
    assert_contains(outcome.said, "test.cl:8: note: CPF3323");
    assert_contains(outcome.said, "CPF9898: Got CPF3323");
    ck_assert_str_eq(outcome.definitions, "CRTJOBQ JOBQ(QGPL/A)\n");
    assert_refused("MONMSG CPF0000 EXEC(GOTO E)\nE: CRTJOBQ QBATCH", "CPF3323");
    assert_refused("MONMSG CPF0000\nCRT-Q X", "CPD0030");
}
END_TEST

START_TEST(a_script_stops_at_its_fault_and_a_program_before_its_start) {
    AUTO_OUTCOME Outcome script = run_text("CRTJOBQ A\nCRT-Q X\nCRTJOBQ B"),
                         program = run_text("PGM\nCRTJOBQ A\nCRT-Q X\nENDPGM");
    ck_assert_str_eq(script.definitions, "CRTJOBQ JOBQ(QGPL/A)\n");
    ck_assert_str_eq(program.definitions, "");
    static const char *const cases[][2] = {
        { "DO", "has no ENDDO" },
        { "ENDDO", "has no DO" },
        { "ELSE RETURN", "has no IF" },
        { "GOTO X", "no label X" },
        { "X:\nX: RETURN", "two labels X" },
        { "DCL &A *CHAR\nDCL &a *DEC", "declared twice" },
        { "DCL &A *CHAR 2\nDCL &A *CHAR 3", "declared twice" },
        { "DCL &A *CHAR 2 X\nDCL &A *CHAR 2 Y", "declared twice" },
        { "DCL &A *DEC 2 1\nDCL &A *DEC 2", "declared twice" },
        { "PGM &A", "&A is not declared" },
        { "ENDPGM\nCRTJOBQ A", "after ENDPGM" },
        { "RETURN\nMONMSG CPF0000", "MONMSG belongs" },
        { "CRTJOBQ A\nPGM", "first command" },
        { "IF (1 2) RETURN", "operator is missing" },
        { "DCL &A *DEC 20", "up to 15 digits" },
        { "SNDPGMMSG %FOO(1)", "no function %FOO" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_refused(cases[i][0], cases[i][1]);
}
END_TEST

START_TEST(a_declaration_may_be_repeated) {
    assert_says("DCL &A *CHAR 4 KILN\nDCL &N *INT\nDCL &A *CHAR 4 'KILN'\nDCL &N *INT 4\nSNDPGMMSG &A", "KILN\n");
}
END_TEST

START_TEST(system_values_are_laid_out_as_programs_expect) {
    assert_says("DCL &C *CHAR 20\nDCL &N *DEC (5 0)\nRTVSYSVAL QCTLSBSD &C\nRTVSYSVAL SYSVAL(QENDJOBLMT) RTNVAR(&N)\n"
                "SNDPGMMSG (&C |> %CHAR(&N + 1))",
                "QCTL      QSYS 11\n");
    assert_refused("DCL &C *CHAR\nRTVSYSVAL QNONE &C", "a system value that exists here");
}
END_TEST

START_TEST(the_name_space_lasts_for_the_script) {
    AUTO_OUTCOME Outcome outcome =
        run_text("CRTLIB A\nCRTLIB B\nCHGCURLIB A\nCRTJOBQ Q\nCRTJOBQ B/Q\nCHGCURLIB *CRTDFT\nADDLIBLE A\nADDLIBLE B "
                 "(*BEFORE A)\n"
                 "ADDLIBLE A\nMONMSG CPF2103\nCRTJOBD ONE JOBQ(Q)\nRMVLIBLE B\nCRTJOBD TWO JOBQ(Q)\n"
                 "CRTDUPOBJ OBJ(QBATCH) FROMLIB(*LIBL) OBJTYPE(*SBSD) TOLIB(A) NEWOBJ(COPY)");
    ck_assert_msg(outcome.error == 0, "%s", outcome.said);
    assert_contains(outcome.definitions, "JOBD(QGPL/ONE) JOBQ(B/Q)");
    assert_contains(outcome.definitions, "JOBD(QGPL/TWO) JOBQ(A/Q)");
    assert_contains(outcome.definitions,
                    "ADDRTGE SBSD(A/COPY) SEQNBR(9999) CMPVAL(*ANY) PGM(QSYS/QCMD) CLS(QGPL/QBATCH)");
    assert_refused("ADDLIBLE NONE", "CPF2110");
}
END_TEST

START_TEST(neighbours_are_skipped_with_a_notice) {
    AUTO_OUTCOME Outcome outcome =
        run_text("CRTOUTQ OUTQ(K) TEXT('x')\nQSYS/CRTUSRPRF USRPRF(POTTER9)\nPASSWORD(*NONE)");
    ck_assert_int_eq(outcome.error, 0);
    assert_contains(outcome.said, "test.cl:1: note: SBS5030: CRTOUTQ is skipped");
    assert_contains(outcome.said, "create the account potter9");
}
END_TEST

START_TEST(completion_knows_commands_keywords_and_values) {
    static const char *const cases[][2] = {
        { "crtsb", "CRTSBSD" },
        { "CRTSBSD A ((1 *BASE)) max", "MAXJOBS(" },
        { "CRTJOBQ A TEXT('a b') OPRCTL(", "*YES *NO" },
        { "CRTSBSD A POOLS((1 *BASE) (2 *IN", "*INTERACT" },
        { "STRSBS QB", "QBASE QBATCH" },
        { "DLTCLS CLS(QSYS/QP", "QSYS/QPWFSERVER" },
        { "SBMJOB CMD(QSH C", "CMD(" },
        { "IF (&A) THEN(dlyj", "DLYJOB" },
        { "CRTJOBQ TEXT(A) TE", "" },
        { "CRTJOBQ TEXT('TE", "" },
    };
    AUTO_CATALOG Catalog shipped = { 0 };
    definition_add_shipped(&shipped, 0);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        AUTO_VALUE Value *candidates = completion_candidates(cases[i][0], &shipped, &(size_t){ 0 });
        AUTO_FREE char *words = value_join(candidates, " ");
        ck_assert_str_eq(words, cases[i][1]);
    }
}
END_TEST

TESTS(expressions_have_their_values, assignment_converts_and_cuts, variables_fill_names_and_inner_commands,
      flow_follows_conditions_and_labels, monitors_take_the_failures_that_they_name,
      a_monitor_after_the_declarations_covers_the_program, a_script_stops_at_its_fault_and_a_program_before_its_start,
      a_declaration_may_be_repeated, system_values_are_laid_out_as_programs_expect, the_name_space_lasts_for_the_script,
      neighbours_are_skipped_with_a_notice, completion_knows_commands_keywords_and_values)
