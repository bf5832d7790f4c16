/* Decks and operator commands, as far as they go without a daemon. */
#include <errno.h>
#include <inttypes.h>

#include "quoted.h"
#include "sbsmgr/cl/dialect.h"
#include "sbsmgr/cl/writer.h"
#include "sbsmgr/jes2/deck.h"
#include "sbsmgr/jes2/execution.h"

/* What a deck defines as CL, then its commands, then its findings as LINE:ID. */
static char *read_deck(const char *text) {
    AUTO_SOURCE Source source = source_from_text(SOURCE_FILE, text);
    AUTO_DECK Deck deck = { 0 };
    AUTO_FINDINGS Findings findings = { 0 };
    Buffer out = { 0 };
    ck_assert_msg(source_dialect(&source) == DIALECT_DECK, "%s", text);
    bool is_sound = deck_parse(&source, &deck, &findings) >= 0;
    AUTO_COMMAND_LIST CommandList commands = { 0 };
    if (is_sound)
        commands = deck_definitions(&deck, &(Catalog){ 0 }, &findings);
    VECTOR_FOREACH (const CommandListItem, item, &commands.items) {
        AUTO_VALUE Value *parameters = NULL;
        ck_assert_int_eq(command_check(item->command, item->parameters, &parameters, NULL), 0);
        AUTO_BUFFER Buffer line = { 0 };
        command_write(&line, item->command, parameters);
        line.data[line.length - 1] = '\0';
        buffer_join(&out, "; ", line.data);
    }
    VECTOR_FOREACH (const DeckCommand, command, &deck.commands)
        buffer_join(&out, "; ", command->text);
    VECTOR_FOREACH (const Finding, finding, &findings.items)
        buffer_join(&out, "; ", label_format("%u:%s", finding->place.line, finding->message.id).text);
    return buffer_take(&out);
}

static void assert_deck(const char *text, const char *expected) {
    AUTO_FREE char *read = read_deck(text);
    ck_assert_msg(text_equal(read, expected), "%s\ngave %s", text, read);
}

#define INIT_3 "CHGINIT INIT(3) NAME(W) CLASS(P Q) START(*NO)"

START_TEST(both_dialects_define_the_same_initiator) {
    static const char *const forms[] = {
        "INIT(3) NAME=W,CLASS=PQ,START=NO",
        "init3 name=w,cl=(p,q),start=n",
        "I(3),NAME=W, C=PQ, START = NO",
        "INIT(3) /* operands follow */\n NAME=W,CLASS=PQ,START=NO",
        "INIT(3) CLASS=Z,START\nINIT(3) NAME=W,CLASS=PQ,START=NO",
        "* IT'S OLD /* STYLE\nI3       DRAIN,NAME=W,CLASS=PQ      THE NIGHT'S (ONE",
        "I3  NAME=W,  A REMARK\n* MORE\n  CLASS=PQ,DRAIN",
    };
    for (size_t i = 0; i < COUNT_OF(forms); i++)
        assert_deck(forms[i], INIT_3);
    assert_deck(
        "/* it's & ( \n   more */\nINIT(3)  NAME=W,  /* one */\n /* only\n a comment */\n  CLASS=(P, /* inside */\n  "
        "Q),\n START=NO /* end */",
        INIT_3);
}
END_TEST

START_TEST(only_the_first_columns_count) {
    AUTO_FREE char *numbered =
        text_format("%-71sX00000100\n%71s 00000200\n%-72sSTART=Y", "INIT(3) NAME=W,", "CLASS=PQ,", "  START=NO");
    AUTO_FREE char *touching = text_format("%-60sCLASS=PQ,  XJES00100\n%71sXJES00200\nNAME=W", "INIT(3)", "START=NO,");
    AUTO_FREE char *typed = text_format("INIT(3) %70s /* a long line */", "NAME=W,CLASS=PQ,START=NO");
    AUTO_FREE char *marked = text_format("INIT(3) %64s", "NAME=W,START=NO,CLASS=PQX");
    assert_deck(numbered, INIT_3);
    assert_deck(touching, INIT_3);
    assert_deck(typed, INIT_3);
    assert_deck(marked, INIT_3 "; 1:SBS5110");
}
END_TEST

START_TEST(ranges_stop_at_the_count) {
    assert_deck("INIT(*) CLASS=B\nINIT(2-*) START=NO\nINITDEF PARTNUM=2",
                "CHGSYSVAL SYSVAL(QPARTNUM) VALUE(2); CHGINIT INIT(1) NAME(*INIT) CLASS(B) START(*YES); CHGINIT "
                "INIT(2) NAME(*INIT) CLASS(B) START(*NO)");
    assert_deck("&MAXPART=0   NONE\nI1 START",
                "CHGSYSVAL SYSVAL(QPARTNUM) VALUE(0); CHGINIT INIT(1) NAME(*INIT) CLASS(A) START(*YES); 2:SBS5114");
}
END_TEST

START_TEST(classes_take_what_is_about_scheduling) {
    assert_deck("JOBCLASS(TSU) TIME=(30,0),QHELD=YES,\n RANGE=(1-500),XEQCOUNT=(MAX=2)\n&P NOJOURN,HOLD  A REMARK",
                "CHGJOBCLS JOBCLS(P) HOLD(*YES) QHELD(*NO) MAXACT(*NOMAX) MBRMAXACT(*NOMAX); "
                "CHGJOBCLS JOBCLS(TSU) HOLD(*NO) QHELD(*YES) MAXACT(2) MBRMAXACT(*NOMAX); 1:SBS5031");
    assert_deck("INIT(1) CLASS=(NIGHT,A)",
                "CHGJOBCLS JOBCLS(NIGHT); CHGINIT INIT(1) NAME(*INIT) CLASS(NIGHT A) START(*YES)");
    AUTO_FREE char *all = read_deck("JOBCLASS(STC) HOLD=NO\nJOBCLASS(*) HOLD=YES\nJOBCLASS(?) QHELD=YES");
    assert_contains(all, "JOBCLS(9) HOLD(*YES) QHELD(*YES)");
    assert_contains(all, "JOBCLS(STC) HOLD(*YES) QHELD(*NO)");
}
END_TEST

START_TEST(other_statements_are_listed_and_commands_kept) {
    assert_deck("JOBDEF JOBNUM=100,\n RANGE=(1-9)\nJOBPRTY(1) PRIORITY=9\nINCLUDE MEMBER=X\nINTRDR "
                "CLASS=A\n&NUMBUF=9\n$VS,'D T'\n$S I1-2     BOTH OF THEM",
                "$S I1-2; 4:SBS5113; 1:SBS5113");
    assert_deck("$S XEQ\n$D MEMBER\n$S I1", "$S I1; 1:SBS5113");
    assert_deck("MEMBER(1) NAME=SY1\nMEMBER(2) NAME=SY2\nINIT(3) NAME=W,CLASS=PQ,START=NO", INIT_3 "; 1:SBS5113");
}
END_TEST

START_TEST(the_job_around_a_deck_is_left_out) {
    static const char *const forms[] = {
        "INIT(3) NAME=W,CLASS=PQ,START=NO\n/*",
        "INIT(3) NAME=W,CLASS=PQ,START=NO\n/*   \n\n//\n",
        "//PUT JOB\n/*JOBPARM S=*\n//IN DD *\n./ ADD NAME=P\nINIT(3) NAME=W,CLASS=PQ,START=NO\n./ ENDUP\n/*",
        "//PUT JOB\n//IN DD DATA,DLM='@@'\n/* nights */\nINIT(3) NAME=W,CLASS=PQ,START=NO\n@@\n//NEXT EXEC PGM=X",
    };
    for (size_t i = 0; i < COUNT_OF(forms); i++)
        assert_deck(forms[i], INIT_3 "; 0:SBS5119");
    assert_deck("/*\n INIT(4) START\n*/\nINIT(3) NAME=W,CLASS=PQ,START=NO", INIT_3);
    assert_deck("INIT(1) START\n/*\nINIT(2) START", "2:SBS5012");
}
END_TEST

START_TEST(every_fault_in_a_deck_is_found) {
    assert_deck("INIT(0) CLASS=A\nINIT(1) CLAS=A+\nINIT(2) NAEM=X\nINIT(3) NAME=X\n CLASS=B\nINIT(4) NAME=X "
                "CLASS=B\nINIT CLASS=A\n"
                "INITDEF PARTNUM=10000\nINTIDEF PARTNUM=1\nINIT(5-2) START\n$S I(\nINIT(1) NAME=X,",
                "1:SBS5112; 2:SBS5112; 3:SBS5112; 5:SBS5112; 6:SBS5111; 7:SBS5112; 8:SBS5112; 9:SBS5112; 10:SBS5112; "
                "11:$HASP003; 12:SBS5013");
    assert_deck("INIT(1) START /* open\nINIT(2) START", "1:SBS5012");
}
END_TEST

static Vector rows_from_quoted(const char *initiators) {
    AUTO_VALUE Value *records = value_from_quoted(initiators);
    Vector rows = { 0 };
    VALUE_FOREACH (record, records) {
        Row *row = row_new(value_get_number(record, "number", 0), value_get_text(record, "name"), NULL);
        for (const Keyword *keyword = initiator_subject.keywords; keyword->name; keyword++)
            row_set(row, keyword->id, value_ref(value_get(record, keyword->name)));
        vector_append(&rows, row);
    }
    return rows;
}

static char *selection(const char *command) {
    static const char *const initiators =
        "[{'number':1,'name':'3','NAME':'3','STATUS':'ACTIVE','CLASS':['A'],'ASID':28,'STC':12},"
        "{'number':2,'name':'AB','NAME':'AB','STATUS':'HALTED','CLASS':['A','B'],'ASID':29,'STC':13},"
        "{'number':3,'name':'AB','NAME':'AB','STATUS':'DRAINED','CLASS':['B']},"
        "{'number':4,'name':'10','NAME':'10','STATUS':'DRAINED','CLASS':['A']}]";
    AUTO_ROWS Vector rows = rows_from_quoted(initiators);
    AUTO_OPERATOR_COMMAND OperatorCommand parsed = { 0 };
    AUTO_REPORT Report report = { 0 };

    if (operator_command_parse(command, &parsed, &report) < 0 || rows_select(&rows, &parsed, &report) < 0)
        return text_copy(report.messages->text);
    Buffer numbers = { 0 };
    VECTOR_FOREACH (const Row, row, &rows)
        buffer_printf(&numbers, "%" PRId64, row->number);
    return buffer_take(&numbers);
}

START_TEST(subscripts_and_filters_select) {
    static const char *const cases[][2] = {
        { "$DI", "1234" },
        { "$d init", "1234" },
        { "/£pi3", "3" },
        { "$S INIT3", "3" },
        { "$P I(3)", "1" },
        { "$P I(2)", "2" },
        { "$S I'3'", "1" },
        { "$SI(ab)", "23" },
        { "$S IAB", "23" },
        { "$S INITAB,STATUS=HALTED", "2" },
        { "$S I(*),STATUS", "1234" },
        { "$SI(A*)", "23" },
        { "$si2-3", "23" },
        { "$SI (3–*)", "34" },
        { "$SI*", "1234" },
        { "$SI(1,3-9,'10')", "134" },
        { "$SI('1'-'2')", "4" },
        { "$SI(AA-1B)", "23" },
        { "$SI(*),/STATUS=DRAINED", "34" },
        { "$SI(*),STATUS^=DRAINED", "12" },
        { "$SI(*),STATUS¬=ACTIVE,/CLASS=A", "4" },
        { "$DI,ASID=001C", "1" },
        { "$DI,ASID>1c", "2" },
        { "$DI,ASID<1D", "1" },
        { "$DI,ASID^=1C", "234" },
        { "$DI,STC=STC00013", "2" },
        { "$DI,STC<13", "1" },
        { "$DI,STC>S12", "2" },
        { "$DI,NAME>AB", "14" },
        { "$TI(*),/CL=AB,C=C", "2" },
        { "$DI2,STATUS,L", "2" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        AUTO_FREE char *numbers = selection(cases[i][0]);
        ck_assert_msg(text_equal(numbers, cases[i][1]), "%s gave %s", cases[i][0], numbers);
    }
}
END_TEST

START_TEST(refusals_name_the_cause) {
    static const char *const cases[][2] = {
        { "$SI5", "RC=(52),S I5 - NO SELECTABLE" },
        { "$SI'2'", "RC=(52)" },
        { "$SI0", "RC=(08),0 is not a number from 1 to 9999" },
        { "$SI10000", "RC=(08)" },
        { "$SI4-2", "reversed" },
        { "$SI(B-A)", "reversed" },
        { "$SI1 2", "subscript is not valid" },
        { "$SI(1", "subscript is not valid" },
        { "$SI(1,)", "subscript is not valid" },
        { "$SI(ABCDE)", "up to 4 characters" },
        { "$SI1,STATSU=X", "Did you mean STATUS?" },
        { "$SI1,STATUS=DRAIND", "Did you mean DRAINED?" },
        { "$SI1,STATUS>ACTIVE", "neither > nor <" },
        { "$SI1,", "not an operand" },
        { "$TI,C=A", "needs a subscript" },
        { "$TI1", "needs something to set" },
        { "$CJ", "needs a subscript" },
        { "$TJ1,P=16", "takes 0-15" },
        { "$S", "bare $S" },
        { "$D INITINFO", "not a command" },
        { "$Z J1", "not a command" },
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        AUTO_FREE char *said = selection(cases[i][0]);
        assert_contains(said, cases[i][1]);
    }
}
END_TEST

START_TEST(priorities_map_in_order_and_back) {
    ck_assert_int_eq(priority_from_jes2(LARGEST_PRIORITY), 1);
    ck_assert_int_eq(priority_from_jes2(0), 9);
    for (int64_t priority = 1; priority <= LARGEST_PRIORITY; priority++)
        ck_assert_int_le(priority_from_jes2(priority), priority_from_jes2(priority - 1));
    for (int64_t priority = 1; priority <= 9; priority++)
        ck_assert_int_eq(priority_from_jes2(priority_to_jes2(priority)), priority);
}
END_TEST

TESTS(both_dialects_define_the_same_initiator, only_the_first_columns_count, ranges_stop_at_the_count,
      classes_take_what_is_about_scheduling, other_statements_are_listed_and_commands_kept,
      the_job_around_a_deck_is_left_out, every_fault_in_a_deck_is_found, subscripts_and_filters_select,
      refusals_name_the_cause, priorities_map_in_order_and_back)
