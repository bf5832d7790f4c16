#include "sbsmgr/cl/notice.h"

#include <errno.h>

#include "common/model/account.h"
#include "common/model/switches.h"
#include "common/model/tables/types.h"
#include "sbsmgr/cl/commands.h"
#include "sbsmgr/cl/data-areas.h"
#include "sbsmgr/cl/expression.h"
#include "sbsmgr/cl/job-facts.h"

/* NULL if the parameter is not given, or only a run can know it. */
static Value *values_of(const Statement *statement, const char *keyword, const Variables *variables) {
    const Parameter *parameter = statement_parameter(statement, keyword);
    Value *values = NULL;
    if (parameter)
        expression_values(parameter->text, variables, &values, NULL, NULL);
    return values;
}

/* Its first value in upper case, or an empty text. */
static Label word_of(const Statement *statement, const char *keyword, const Variables *variables) {
    AUTO_VALUE Value *values = values_of(statement, keyword, variables);
    Label word = label_format("%s", value_is_text(value_at(values, 0)) ? value_text(value_at(values, 0)) : "");
    text_upper(word.text);
    return word;
}

/* The same of a command that has no table to say which keyword a position stands for. */
static Label foreign_word_of(const Statement *statement, const char *keyword, const char *position,
                             const Variables *variables) {
    return word_of(statement, statement_parameter(statement, keyword) ? keyword : position, variables);
}

/* Of the objects that an ALCOBJ or a DLCOBJ names, how many are of a type that is not kept here. */
static size_t count_foreign_locks(const Statement *statement, const Variables *variables, size_t *ret_all) {
    AUTO_VALUE Value *objects = values_of(statement, "OBJ", variables);
    if (value_is_text(value_at(objects, 0)))
        objects = VALUE_LIST(objects);
    size_t count = 0;
    VALUE_FOREACH (object, objects)
        count += object_type_is_foreign(value_text(value_at(object, 1)));
    *ret_all = value_count(objects);
    return count;
}

/* These cannot be done, but need not be where they are about something that Linux lacks. */
static const char *needless_reason(const Statement *statement, const Variables *variables) {
    if (text_equal(statement->name, "DLTOBJ") &&
        object_type_is_foreign(foreign_word_of(statement, "OBJTYPE", "2", variables).text))
        return "sbsmgr keeps no objects of that type";
    if (!text_equal(statement->name, "CHGCMDDFT"))
        return NULL;
    QualifiedName command = qualified_name_split(foreign_word_of(statement, "CMD", "1", variables).text);
    bool is_never_run = cl_command_is_known(command.name) && !cl_command_find(command.name);
    return is_never_run ? "the command that it changes is never carried out here" : NULL;
}

const char *statement_skip_reason(const Statement *statement, const Variables *variables) {
    if (statement->kind == STATEMENT_UNSUPPORTED)
        return needless_reason(statement, variables);
    if (statement->kind != STATEMENT_COMMAND)
        return statement->kind == STATEMENT_SKIPPED ? statement->reason : NULL;
    const char *name = statement->command->name;
    if (words_contain("CHGSYSVAL DSPSYSVAL", name) &&
        system_value_is_foreign(word_of(statement, "SYSVAL", variables).text))
        return "that system value means nothing on Linux";
    if (text_equal(name, "CHGSYSVAL") && system_value_is_time(word_of(statement, "SYSVAL", variables).text))
        return "the host sets its own clock";
    if (text_equal(name, "CLRLIB") && !text_equal(word_of(statement, "LIB", variables).text, TEMPORARY_LIBRARY))
        return "sbsmgr leaves a library's files and definitions alone, its data areas too";
    if (words_contain("GRTOBJAUT RVKOBJAUT CHGOBJOWN DSPOBJAUT", name) &&
        object_type_is_foreign(word_of(statement, "OBJTYPE", variables).text))
        return "sbsmgr keeps no authority for that type of object, and a file has its own owner and mode";
    if (text_equal(name, "VRYCFG") &&
        words_contain("*LIN *CTL *NWS *NWI", word_of(statement, "CFGTYPE", variables).text))
        return "there are no lines, controllers or network servers";
    size_t n_objects;
    if (words_contain("ALCOBJ DLCOBJ", name) && count_foreign_locks(statement, variables, &n_objects) == n_objects &&
        n_objects > 0)
        return "sbsmgr has no locks on that type of object";
    return NULL;
}

static bool skips_subsystem(Executor *executor, const Statement *statement, const Value *parameters, Report *report) {
    if (!statement_is(statement, "STRSBS") && !statement_is(statement, "ENDSBS"))
        return false;
    const char *name = value_get_text(parameters, statement_is(statement, "STRSBS") ? "SBSD" : "SBS");
    QualifiedName id = qualified_name_split(name);
    AUTO_LOOKUP_CONTEXT LookupContext lookup = { 0 };
    if (executor->is_lone_command || !subsystem_is_foreign(id.name) ||
        executor_lookup_context(executor, &lookup, NULL) < 0)
        return false;
    CATALOG_FOREACH (description, lookup.catalog, &subsystem_type, NULL)
        if (text_equal(description->id.name, id.name))
            return false;
    report_info(report, SKIPPED_ID, "%s is skipped: %s serves a part of IBM i that Linux lacks.", statement->name,
                id.name);
    return true;
}

/* Programs print their own job log in passing, which is no reason to stop one that is run from a shell. */
static bool skips_own_job(const Executor *executor, const Statement *statement, const Value *parameters,
                          Report *report) {
    if (statement->kind != STATEMENT_COMMAND || statement->command->kind != COMMAND_VIEW ||
        !value_is(parameters, "JOB", "*") || executor->is_lone_command || client_own_job())
        return false;
    report_info(report, SKIPPED_ID, "%s is skipped: outside a job, there is none for it to show.", statement->name);
    return true;
}

bool statement_is_skipped_here(Executor *executor, const Statement *statement, const Value *parameters,
                               Report *report) {
    return skips_subsystem(executor, statement, parameters, report) ||
           skips_own_job(executor, statement, parameters, report);
}

static const char *unsupported_reason(const Statement *statement, const Variables *variables) {
    if (statement->kind != STATEMENT_COMMAND)
        return statement->kind == STATEMENT_UNSUPPORTED ? statement->reason : NULL;
    bool asks =
        (text_after(statement->name, "SND") && text_equal(word_of(statement, "MSGTYPE", variables).text, "*INQ")) ||
        (statement_is(statement, "SNDUSRMSG") && !statement_parameter(statement, "MSGTYPE"));
    if (asks)
        return "it waits for a reply, and there is nobody to ask";
    if (statement_is(statement, "RCVMSG") && statement_parameter(statement, "MSGQ") &&
        !text_equal(word_of(statement, "MSGQ", variables).text, "*PGMQ"))
        return "there are no message queues but the program's own";
    return NULL;
}

int statement_require_support(const Statement *statement, const Variables *variables, Report *report) {
    const char *reason = unsupported_reason(statement, variables);
    if (!reason || statement_skip_reason(statement, variables))
        return 0;
    report_add(report, MESSAGE_ERROR, "SBS5035", "%.64s cannot be done here: %s.", statement->name, reason);
    return report_error(report, -EOPNOTSUPP, "CPF0001", "%.64s failed.", statement->name);
}

Value *statement_ignored_keywords(const Statement *statement) {
    Value *keywords = value_new_list();
    VECTOR_FOREACH (const Parameter, parameter, &statement->parameters) {
        const Attribute *attribute =
            statement->command ? command_attribute(statement->command, parameter->keyword) : NULL;
        if (attribute && attribute->flags & ATTRIBUTE_NO_EFFECT)
            value_append_text(keywords, attribute->keyword);
    }
    return keywords;
}

static char *account_advice(const Statement *statement, const Variables *variables) {
    const Parameter *profile = statement_parameter(statement, "USRPRF");
    if (!text_equal(statement->name, "CRTUSRPRF") || (!profile && !(profile = statement_parameter(statement, "1"))))
        return text_copy("");
    AUTO_VALUE Value *values = NULL;
    expression_values(profile->text, variables, &values, NULL, NULL);
    const char *name = value_text(value_at(values, 0));
    if (!name || !name_is_valid(name))
        return text_format(" Create the account that %.64s names.", profile->text);
    AUTO_FREE char *account = text_lower(text_copy(name));
    if (account_find(false, account, &(id_t){ 0 }))
        return text_format(" The account %s will serve as %s.", account, name);
    return text_format(" For %s, create the account %s: useradd '%s'", name, account, account);
}

void statement_add_notice(const Statement *statement, const Variables *variables, Findings *findings) {
    const char *reason = statement_skip_reason(statement, variables);
    if (reason) {
        AUTO_FREE char *advice = account_advice(statement, variables);
        findings_add(findings, MESSAGE_INFO, statement->place, SKIPPED_ID, "%.64s is skipped: %s.%s", statement->name,
                     reason, advice);
        return;
    }
    AUTO_VALUE Value *keywords = statement_ignored_keywords(statement);
    AUTO_FREE char *list = value_join(keywords, ", ");
    if (value_count(keywords) > 0)
        findings_add(findings, MESSAGE_INFO, statement->place, "SBS5031", "%s %s no effect on Linux.", list,
                     value_count(keywords) == 1 ? "has" : "have");
}

static bool has_handler(const Instruction *instruction) {
    VECTOR_FOREACH (const MessageMonitor, monitor, &instruction->message_monitors)
        if (monitor->handler != NO_INSTRUCTION)
            return true;
    return false;
}

static void doubt_results(const Statement *statement, const Variables *variables, Findings *findings) {
    AUTO_BUFFER Buffer keywords = { 0 };
    VECTOR_FOREACH (const Parameter, parameter, &statement->parameters) {
        const Attribute *attribute = command_attribute(statement->command, parameter->keyword);
        if (attribute && attribute->form == form_unanswered)
            buffer_join(&keywords, ", ", parameter->keyword);
    }
    Label name = statement_is(statement, "RTVSYSVAL") ? word_of(statement, "SYSVAL", variables) : (Label){ "" };
    if (system_value_is_foreign(name.text) && !fixed_value_exists(name.text))
        buffer_append(&keywords, name.text);
    if (keywords.length > 0)
        findings_add(findings, MESSAGE_WARNING, statement->place, DOUBT_ID,
                     "Linux has no answer for %s, so what was to get it is left as it is.", buffer_text(&keywords));
}

static void doubt_object_check(const Statement *statement, const Variables *variables, Findings *findings) {
    Label type = word_of(statement, "OBJTYPE", variables), authority = word_of(statement, "AUT", variables);
    if (object_type_is_foreign(type.text) && !words_contain("*PGM *CMD *USRPRF", type.text))
        findings_add(findings, MESSAGE_WARNING, statement->place, DOUBT_ID,
                     "There are no objects of type %s here, so this test always says that there is none.", type.text);
    else if (*authority.text && !words_contain("*NONE *USE", authority.text))
        findings_add(findings, MESSAGE_WARNING, statement->place, DOUBT_ID,
                     "AUT is not tested: this only says whether the object is there for you to use.");
}

/* A job description takes any value there, since stored ones may have any. */
static void doubt_switches(const Statement *statement, const Variables *variables, Findings *findings) {
    Label mask = word_of(statement, "SWS", variables);
    if (*mask.text && *mask.text != '*' && !switches_mask_is_valid(mask.text))
        findings_add(findings, MESSAGE_WARNING, statement->place, DOUBT_ID,
                     "SWS takes " SWITCHES_FORM ", so this leaves all of them off.");
}

void instruction_add_doubts(const Instruction *instruction, const Variables *variables, Findings *findings) {
    const Statement *statement = &instruction->statement;
    size_t n_objects;
    if (statement_skip_reason(statement, variables)) {
        if (has_handler(instruction))
            findings_add(findings, MESSAGE_WARNING, statement->place, DOUBT_ID,
                         "A skipped %.64s never fails, so the EXEC of its MONMSG never runs.", statement->name);
    } else if (statement_is(statement, "CHKOBJ")) {
        doubt_object_check(statement, variables, findings);
    } else if (statement_is(statement, "ALCOBJ") && count_foreign_locks(statement, variables, &n_objects) > 0) {
        findings_add(findings, MESSAGE_WARNING, statement->place, DOUBT_ID,
                     "Some of these objects are of a type that has no locks here, so only the others are locked.");
    } else if (statement_is(statement, "RCVMSG") &&
               words_contain("*INFO *RQS *RPY", word_of(statement, "MSGTYPE", variables).text)) {
        findings_add(findings, MESSAGE_WARNING, statement->place, DOUBT_ID,
                     "Messages of that type are not kept, so this never finds one.");
    } else if (statement_is(statement, "CRTJOBD") || statement_is(statement, "CHGJOBD")) {
        doubt_switches(statement, variables, findings);
    } else if (statement->kind == STATEMENT_COMMAND && statement->command->kind == COMMAND_LOCAL) {
        doubt_results(statement, variables, findings);
    }
}
