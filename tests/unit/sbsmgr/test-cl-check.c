/* What a check finds without running anything. */
#include "cl-test.h"
#include "sbsmgr/cl/check.h"

/* The findings as "LINE:ID" words, with E or W for their kind. */
static void assert_check_finds(const char *text, const char *expected) {
    AUTO_SOURCE Source source = source_from_text(SOURCE_FILE, text);
    AUTO_FINDINGS Findings findings = { 0 };
    AUTO_CATALOG Catalog shipped = { 0 };
    AUTO_BUFFER Buffer found = { 0 };
    definition_add_shipped(&shipped, 0);
    check_source(&source, &shipped, NULL, &findings);
    VECTOR_FOREACH (const Finding, finding, &findings.items)
        if (finding->message.kind != MESSAGE_INFO)
            buffer_join(&found, " ",
                        label_format("%c%u:%s", finding->message.kind == MESSAGE_ERROR ? 'E' : 'W', finding->place.line,
                                     finding->message.id)
                            .text);
    ck_assert_msg(text_equal(buffer_text(&found), expected), "%s\ngave '%s'", text, buffer_text(&found));
}

#define KILN "CRTSBSD K ((1 *BASE))\nCRTJOBQ K\nADDJOBQE K K\n"

START_TEST(a_check_finds_every_error) {
    assert_check_finds(
        "CRTCLS A RUNPTY(0) +\n TXT(B)\nCRT-Q X\nCRTJOBQ A TEXT(')\nCRTSBSD S ((1 100 2))\nCRTJOBQ B\nCRTJOBQ B\n$S I0",
        "E2:CPD0043 E1:CPD0084 E3:CPD0030 E4:SBS5011 E5:SBS1011 E7:CPF3323 E8:$HASP003");
    assert_check_finds(
        "PGM &L\nDCL &L *CHAR 10\nDCL &P *DEC 3 100\nCRTCLS &L/A RUNPTY(&P)\nCRTJOBQ A\nCRTJOBD A JOBQ(&L/A)",
        "E4:CPD0084");
    assert_check_finds("CHGSBSD HOST/S MAXJOBS(1)\nADDRTGE HOST/S 10 *ANY P\nADDRTGE HOST/S 20 X P\nSTRSBS OTHER",
                       "W1:CPF9810 W2:CPF9801 E3:SBS1030 W4:CPF9801");
    assert_check_finds("CRTDEVDSP D\nDLTDEVD D\nCRTDEVDSP D", "");
    assert_check_finds("DLTJOBQ A\nMONMSG CPF2105\nCRTJOBD A JOBQ(LATER)\nCRTJOBQ LATER\nCRTJOBQ LATER\nMONMSG CPF3323",
                       "");
}
END_TEST

START_TEST(a_check_warns_of_the_usual_mistakes) {
    assert_check_finds(KILN, "W1:SBS1036");
    assert_check_finds(KILN "ADDRTGE K 99 *ANY QCMD", "W1:SBS1032");
    assert_check_finds(KILN "ADDRTGE K 99 *ANY QCMD\nCRTCLS K", "");
    assert_check_finds(KILN "CRTCLS K\nADDRTGE K 10 AB QCMD\nADDRTGE K 20 ABC QCMD", "W1:SBS1034");
    assert_check_finds(KILN "CRTCLS K\nADDRTGE K 10 'kiln' QCMD\nCRTJOBD K JOBQ(K) RTGDTA(kiln)", "W6:SBS1035");
    assert_check_finds(KILN "CRTCLS K\nADDRTGE K 10 'kiln' QCMD\nCRTJOBD K RTGDTA(kiln)\nADDAJE K J", "W7:SBS1035");
    assert_check_finds(KILN "CRTCLS K\nADDRTGE K 10 'kiln' QCMD\nSBMJOB CMD(DLYJOB 1) JOBQ(K) RTGDTA(kiln)",
                       "W6:SBS1035");
    assert_check_finds("ADDAJE QBATCH J JOBD(NONE)", "W1:SBS5034");
}
END_TEST

/* &V is something that only a run can know. */
#define UNKNOWN "PGM &V\nDCL &V *CHAR 10\n"

START_TEST(a_check_follows_what_is_active_held_and_submitted) {
    assert_check_finds("STRSBS QBATCH", "W1:CPF1010");
    assert_check_finds("STRSBS QBATCH\nMONMSG CPF1010", "");
    assert_check_finds("ENDSBS QBATCH *IMMED\nSTRSBS QBATCH\nSTRSBS QSPL\nSTRSBS QSPL", "W4:CPF1010");
    assert_check_finds("ENDSBS QSPL", "W1:CPF1054");
    assert_check_finds(UNKNOWN "ENDSBS &V\nSTRSBS QBATCH", "");
    assert_check_finds(UNKNOWN "IF (&V = A) (STRSBS QSPL)\nSTRSBS QSPL", "");
    assert_check_finds("HLDJOBQ QBATCH\nRLSJOBQ QGPL/QBATCH\nHLDJOBQ QBATCH\nHLDJOBQ QBATCH", "W4:CPF3425");
    assert_check_finds("RLSJOBQ QBATCH", "W1:CPF3423");
    assert_check_finds(UNKNOWN "HLDJOBQ &V\nRLSJOBQ QBATCH", "");
    assert_check_finds("ENDJOB FIRING", "W1:CPF1321");
    assert_check_finds("SBMJOB CMD(DLYJOB 9) JOB(FIRING)\nHLDJOB FIRING", "");
}
END_TEST

START_TEST(a_check_names_what_the_host_must_have) {
    static const char *const cases[][2] = {
        { "GRTOBJAUT QGPL *LIB USER(NOPOTTER) AUT(*USE)", "W1:CPF2204" },
        { "GRTOBJAUT QGPL *LIB USER(ROOT) AUT(*USE)", "" },
        { "SBMJOB CMD(DLYJOB 1) USER(NOPOTTER)", "W1:CPF2204" },
        { "CRTJOBD J USER(NOPOTTER)\nSBMJOB CMD(DLYJOB 1) JOBD(J) USER(*JOBD)", "W2:CPF2204" },
        { "SBMJOB CMD(DLYJOB 1) SCDDATE('2001-02-03')", "W1:CPD1634" },
        { "SBMJOB CMD(QGPL/FIRE HEAT(9))", "W1:CPD0030" },
        { "CALL FIRE\nFIRE 9", "W1:CPD0170 W2:CPD0030" },
        { "DSPJOBLOG\nRRTJOB", "W2:CPF1321" },
        { "SBMJOB CMD(CALL FIRE)\nSBMJOB RQSDTA('CALL GLAZE')\nSBMJOB RQSDTA('cone 6')", "W1:CPD0170 W2:CPD0170" },
        { "SBMJOB CMD(CALL QP2SHELL '/bin/true')\nSBMJOB CMD(CALL '/bin/sh')", "" },
        { "CHGJOB RUNPTY(30) SWS(1XXXXXXX)", "" },
        { "CHKOBJ NONE *JOBQ\nCHKOBJ QBATCH *JOBQ\nCHKOBJ NONE *JOBQ\nMONMSG CPF9801", "W1:CPF9801" },
        { "ALCOBJ ((NONE *DTAARA *EXCL))\nDSPDTAARA NONE", "W1:CPF9801 W2:CPF1015" },
        { "CRTDEVDSP D1\nVRYCFG D* *DEV *ON\nVRYCFG NONE *DEV *ON", "W3:CPF9814" },
        { "HLDJOBSCDE NONE", "W1:CPF1630" },
        { "CALL QCMDEXC ('STRSBS NONE' 11)\nCALL QCMDEXC ('CRTJOBQ Q' 9)\nHLDJOBQ Q", "W1:CPF9801" },
        { "DCL &C *CHAR 30 'CALL QCMDEXC (&C 30)'\nCALL QCMDEXC (&C 30)", "" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_check_finds(cases[i][0], cases[i][1]);
}
END_TEST

START_TEST(an_unknown_value_does_not_hide_the_known_ones) {
    assert_check_finds(UNKNOWN "SBMJOB CMD(CALL P &V) JOBQ(NONE)", "W3:CPD0170 W3:CPF3307");
    assert_check_finds(UNKNOWN "SBMJOB CMD(CALL &V)\nSBMJOB CMD(CALL &V/P)", "");
    assert_check_finds(UNKNOWN "SBMJOB CMD(DLYJOB 1) JOB(&V) USER(NOPOTTER)", "W3:CPF2204");
    assert_check_finds(UNKNOWN "SBMJOB CMD(FIRE HEAT(&V))", "W3:CPD0030");
    assert_check_finds(UNKNOWN "SBMJOB CMD(&V) JOBQ(&V) USER(&V)\nCALL &V\nCHKOBJ &V *JOBQ\nVRYCFG &V *DEV *ON", "");
}
END_TEST

#define NAMED UNKNOWN "DCL &S *CHAR 10\n"

START_TEST(a_value_set_before_any_jump_is_known) {
    assert_check_finds(NAMED "CHGVAR &S NONE\nGOTO ON\nON: STRSBS &S", "W6:CPF9801");
    assert_check_finds(NAMED "MONMSG CPF0000 EXEC(GOTO BAD)\nCHGVAR &S NONE\nSTRSBS &S\nBAD: RETURN", "W6:CPF9801");
    assert_check_finds(NAMED "IF (&V = A) (GOTO ON)\nCHGVAR &S NONE\nON: STRSBS &S", "");
    assert_check_finds(NAMED "CHGVAR &S NONE\nON: STRSBS &S\nCHGVAR &S &V\nGOTO ON", "");
    assert_check_finds(NAMED "DOUNTIL (&V = A)\nIF (&S *NE ' ') (STRSBS &S)\nCHGVAR &S QSPL\nENDDO", "");
    assert_check_finds(NAMED "CALLSUBR PICK\nSTRSBS &S\nSUBR PICK\nCHGVAR &S QSPL\nENDSUBR", "");
}
END_TEST

START_TEST(a_way_to_give_up_does_not_hide_a_failure) {
    assert_check_finds("PGM\nMONMSG CPF0000\nSTRSBS QBATCH\nSTRSBS NONE", "");
    assert_check_finds("PGM\nMONMSG CPF0000 EXEC(GOTO BAD)\nSTRSBS QBATCH\nSTRSBS NONE\nBAD: RETURN",
                       "W3:CPF1010 W4:CPF9801");
    assert_check_finds("PGM\nMONMSG CPF0000 EXEC(RETURN)\nCRTJOBQ QBATCH", "W3:CPF3323");
}
END_TEST

START_TEST(one_fault_causes_no_false_ones) {
    assert_check_finds("DCL &L *CHAR 10\nRTVDTAARA HOME &L\nCRTJOBQ &L/Q", "W2:CPF1015");
    assert_check_finds("DCL &L *CHAR 10\nRTVOBJD X *PGM RTNLIB(&L)\nCRTJOBQ &L/Q", "E2:SBS5035");
    assert_check_finds("DCL &L *CHAR 10\nRTVJOBA CURLIBRARY(&L)\nCRTJOBQ &L/Q", "E2:CPD0043");
    assert_check_finds("DCLF ASK\nDCL &L *CHAR 10\nSNDRCVF\nCRTJOBQ &L/Q", "E3:SBS5035");
    assert_check_finds("CHGDTAARA NONE 'a'\nCHGDTAARA NONE 'b'", "W1:CPF1015");
    assert_check_finds("CRTDTAARA D *CHAR 2 'long'\nCHGDTAARA D 'a'\nALCOBJ ((D *DTAARA *EXCL))", "E1:CPF1025");
}
END_TEST

START_TEST(a_question_without_an_answer_draws_a_warning) {
    static const char *const doubtful[] = {
        "CHKOBJ CLAY *FILE",
        "CHKOBJ QBATCH *JOBQ AUT(*ALL)",
        "RTVSYSVAL QSRLNBR &V",
        "RTVJOBA OUTQ(&V)",
        "RCVMSG MSGTYPE(*INFO) MSG(&V)",
        "ALCOBJ ((CLAY *FILE *EXCL)) WAIT(0)\nMONMSG CPF1002 EXEC(RETURN)",
        "ALCOBJ ((CLAY *FILE *EXCL) (QBATCH *JOBQ *EXCL))",
        "CRTJOBD J SWS(ON)",
    };
    for (size_t i = 0; i < COUNT_OF(doubtful); i++) {
        AUTO_FREE char *text = text_format(UNKNOWN "%s", doubtful[i]);
        assert_check_finds(text, "W3:SBS5036");
    }
}
END_TEST

TESTS(a_check_finds_every_error, a_check_warns_of_the_usual_mistakes, a_check_follows_what_is_active_held_and_submitted,
      a_check_names_what_the_host_must_have, an_unknown_value_does_not_hide_the_known_ones,
      a_value_set_before_any_jump_is_known, a_way_to_give_up_does_not_hide_a_failure, one_fault_causes_no_false_ones,
      a_question_without_an_answer_draws_a_warning)
