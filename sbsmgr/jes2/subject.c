#include "sbsmgr/jes2/subject.h"

#include "common/model/name.h"
#include "common/protocol/spool.h"
#include "sbsmgr/text/characters.h"

#define CLASS_LENGTH 8
#define LARGEST_MEMBER 9999
#define SHOW_AND_FILTER (USE_SHOW | USE_FILTER)
#define KEYWORD(word) .id = KEYWORD_##word, .name = #word

const Subject initiator_subject = {
    .name = "INIT",
    .spellings = "INIT I",
    .verbs = "S P Z D T",
    .largest = LARGEST_INITIATOR,
    .name_length = 4,
    .keywords =
        (const Keyword[]){
            { KEYWORD(STATUS), .syntax = SYNTAX_CHOICE, .uses = SHOW_AND_FILTER,
              .words = "ACTIVE DRAINED DRAINING HALTED HALTING INACTIVE RESTARTING STARTING" },
            { KEYWORD(CLASS), .syntax = SYNTAX_CLASSES, .uses = SHOW_AND_FILTER | USE_SET, .shortest = 1,
              .attribute = "CLASS" },
            { KEYWORD(NAME), .syntax = SYNTAX_NAME, .uses = SHOW_AND_FILTER | USE_SET | USE_INEQUALITY, .limit = 4,
              .attribute = "NAME" },
            { KEYWORD(ASID), .syntax = SYNTAX_ASID, .uses = SHOW_AND_FILTER | USE_INEQUALITY },
            { KEYWORD(STC), .syntax = SYNTAX_ID, .uses = SHOW_AND_FILTER | USE_INEQUALITY, .words = "STC" },
            { KEYWORD(JOBID), .syntax = SYNTAX_ID, .uses = SHOW_AND_FILTER | USE_INEQUALITY, .words = "JOB" },
            { KEYWORD(JOBNAME), .syntax = SYNTAX_NAME, .uses = SHOW_AND_FILTER, .limit = NAME_LENGTH },
            { KEYWORD(ACTCLASS), .syntax = SYNTAX_NAME, .uses = SHOW_AND_FILTER, .limit = CLASS_LENGTH },
            { KEYWORD(INELIGIBLE_CLASS), .syntax = SYNTAX_TEXT, .uses = USE_SHOW, .shortest = 4 },
            { KEYWORD(LONG), .syntax = SYNTAX_FLAG, .uses = USE_SHOW, .shortest = 1 },
            { KEYWORD(START), .syntax = SYNTAX_SWITCH, .uses = USE_DECK, .attribute = "START" },
            { 0 },
        },
};

const Subject job_subject = {
    .name = "JOB",
    .spellings = "JOBQ JOB JQ J",
    .verbs = "A H C P D T",
    .largest = LAST_SHARED_NUMBER,
    .name_length = NAME_LENGTH,
    .keywords =
        (const Keyword[]){
            { KEYWORD(STATUS), .syntax = SYNTAX_TEXT, .uses = USE_SHOW },
            { KEYWORD(CLASS), .syntax = SYNTAX_NAME, .uses = SHOW_AND_FILTER | USE_SET, .shortest = 1,
              .limit = CLASS_LENGTH },
            { KEYWORD(PRIORITY), .syntax = SYNTAX_PRIORITY, .uses = SHOW_AND_FILTER | USE_SET | USE_INEQUALITY,
              .shortest = 1, .limit = LARGEST_PRIORITY },
            { KEYWORD(SYSAFF), .syntax = SYNTAX_MEMBERS, .uses = USE_SHOW | USE_SET, .shortest = 1 },
            { KEYWORD(HOLD), .syntax = SYNTAX_CHOICE, .uses = SHOW_AND_FILTER, .words = "JOB NONE (JOB) (NONE)" },
            { KEYWORD(JOBID), .syntax = SYNTAX_ID, .uses = USE_SHOW, .words = "JOB" },
            { KEYWORD(CC), .syntax = SYNTAX_TEXT, .uses = USE_SHOW },
            { KEYWORD(USERID), .syntax = SYNTAX_NAME, .uses = SHOW_AND_FILTER, .limit = USER_NAME_SIZE - 1 },
            { KEYWORD(LONG), .syntax = SYNTAX_FLAG, .uses = USE_SHOW, .shortest = 1 },
            { KEYWORD(JOBMASK), .syntax = SYNTAX_NAME, .uses = USE_FILTER, .limit = NAME_LENGTH, .alias = "JM" },
            { KEYWORD(QUEUE), .syntax = SYNTAX_NAME, .uses = USE_FILTER, .shortest = 1, .limit = CLASS_LENGTH },
            { KEYWORD(AGE), .syntax = SYNTAX_NUMBER, .uses = USE_FILTER | USE_INEQUALITY, .shortest = 1, .limit = 99999,
              .alias = "DAYS" },
            { KEYWORD(HOURS), .syntax = SYNTAX_NUMBER, .uses = USE_FILTER | USE_INEQUALITY, .shortest = 1,
              .limit = 9999999 },
            { KEYWORD(PURGE), .syntax = SYNTAX_FLAG, .uses = USE_CANCEL, .shortest = 1 },
            { KEYWORD(DUMP), .syntax = SYNTAX_FLAG, .uses = USE_CANCEL, .shortest = 1 },
            { 0 },
        },
};

const Subject job_class_subject = {
    .name = "JOBCLASS",
    .spellings = "JOBCLASS",
    .verbs = "D T ADD",
    .name_length = CLASS_LENGTH,
    .keywords =
        (const Keyword[]){
            { KEYWORD(HOLD), .syntax = SYNTAX_SWITCH, .uses = SHOW_AND_FILTER | USE_SET, .attribute = "HOLD" },
            { KEYWORD(QHELD), .syntax = SYNTAX_SWITCH, .uses = SHOW_AND_FILTER | USE_SET, .attribute = "QHELD" },
            { KEYWORD(XEQCOUNT), .syntax = SYNTAX_MAXIMUM, .uses = USE_SHOW | USE_SET, .shortest = 4,
              .attribute = "MAXACT" },
            { KEYWORD(XEQMEMBER), .syntax = SYNTAX_MAXIMUM, .uses = USE_SHOW | USE_SET, .shortest = 4,
              .attribute = "MBRMAXACT" },
            { KEYWORD(LONG), .syntax = SYNTAX_FLAG, .uses = USE_SHOW, .shortest = 1 },
            { 0 },
        },
};

const Subject initiator_count_subject = {
    .name = "INITDEF",
    .spellings = "INITDEF",
    .verbs = "D T",
    .keywords =
        (const Keyword[]){
            { KEYWORD(PARTNUM), .syntax = SYNTAX_NUMBER, .uses = USE_SHOW | USE_SET, .limit = LARGEST_INITIATOR,
              .attribute = "VALUE" },
            { 0 },
        },
};

const Subject member_subject = {
    .name = "MEMBER",
    .spellings = "MEMBER MEM",
    .verbs = "D E",
    .largest = LARGEST_MEMBER,
    .name_length = NAME_LENGTH,
    .keywords =
        (const Keyword[]){
            { KEYWORD(NAME), .syntax = SYNTAX_NAME, .uses = SHOW_AND_FILTER, .limit = MEMBER_NAME_LENGTH },
            { KEYWORD(STATUS), .syntax = SYNTAX_CHOICE, .uses = SHOW_AND_FILTER, .words = "ACTIVE DRAINING SILENT" },
            { 0 },
        },
};

const Subject selection_subject = {
    .name = "XEQ", .spellings = "XEQ", .verbs = "P S", .keywords = (const Keyword[]){ { 0 } }
};

const Subject *subject_find(const char *text, const char **ret_rest) {
    static const Subject *const subjects[] = { &initiator_count_subject, &initiator_subject,
                                               &job_class_subject,       &job_subject,
                                               &member_subject,          &selection_subject };
    for (size_t i = 0; i < COUNT_OF(subjects); i++) {
        char spelling[16];
        for (const char *cursor = subjects[i]->spellings; words_next(&cursor, spelling, sizeof spelling);) {
            const char *rest = text_after(text, spelling);
            /* INITINFO and JOBDEF are other things. */
            if (rest && !strspn(rest, UPPER_CASE_LETTERS)) {
                *ret_rest = rest;
                return subjects[i];
            }
        }
    }
    return NULL;
}

const Keyword *subject_keyword(const Subject *subject, const char *typed, unsigned uses) {
    for (const Keyword *keyword = subject->keywords; keyword->name; keyword++) {
        bool is_short_form =
            keyword->shortest > 0 && strlen(typed) >= keyword->shortest && text_after(keyword->name, typed);
        if (keyword->uses & uses &&
            (is_short_form || text_equal(keyword->name, typed) || text_equal(keyword->alias, typed)))
            return keyword;
    }
    return NULL;
}

char *subject_keyword_names(const Subject *subject, unsigned uses) {
    Buffer names = { 0 };
    for (const Keyword *keyword = subject->keywords; keyword->name; keyword++)
        if (keyword->uses & uses)
            buffer_join(&names, " ", keyword->name);
    return buffer_take(&names);
}
