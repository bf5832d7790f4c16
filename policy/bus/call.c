#include "policy/bus/call.h"

#include <inttypes.h>

#include "common/base/file.h"
#include "common/model/tables/types.h"
#include "policy/bus/caller.h"

Call call_new(const Service *service) {
    return (Call){ service, service->manager, .result_fd = -1 };
}

void call_clear(Call *call) {
    caller_clear(&call->caller);
    report_clear(&call->report);
    value_replace(&call->arguments, NULL);
    value_replace(&call->progress, NULL);
    free(TAKE(call->scratch));
    value_replace(&call->results, NULL);
    fd_close(&call->result_fd);
}

int call_reply(Call *call, Value *results) {
    value_replace(&call->results, results);
    return 0;
}

int call_reply_fd(Call *call, int fd) {
    call->result_fd = fd;
    return call_reply(call, VALUE_LIST(value_new_number(fd)));
}

int call_defer(Call *call, int (*resume)(Call *call)) {
    call->resume = resume;
    return CALL_DEFERRED;
}

int call_keep(Call *call, size_t n_bytes) {
    if (!call->quota)
        return 0;
    if (call->quota->n_bytes + n_bytes > (size_t) KEPT_MB_PER_USER << 20)
        return report_error(&call->report, -E2BIG, "SBS2012", "One user's unanswered calls may take %d MB of memory.",
                            KEPT_MB_PER_USER);
    call->quota->n_bytes += n_bytes;
    call->n_kept_bytes += n_bytes;
    return 0;
}

int call_check_effort(Call *call) {
    if (call->quota && call->service->effort(call->manager) - call->effort_before > EFFORT_PER_CALL)
        return report_error(&call->report, -E2BIG, "SBS2012",
                            "One call may read %d MB of the state. Name fewer jobs at a time, and by their numbers.",
                            EFFORT_PER_CALL >> 20);
    return 0;
}

int call_read_context(Call *call, const Value *context) {
    call->context = context;
    int r = library_list_from_record(context, &call->libraries, &call->report);
    const Object *device;
    return r < 0 || !call->libraries.asp_group
               ? r
               : call_find_object(call, &asp_device_type, call->libraries.asp_group, PERMIT_USE, &device);
}

static void explain_refusal(Call *call, Request request) {
    static const char *const levels[] = {
        [PERMIT_USE] = "*USE", [PERMIT_CHANGE] = "*CHANGE", [PERMIT_MANAGE] = "*ALL", [PERMIT_SEE_DEFINITION] = "*USE"
    };
    AUTO_FREE char *object = request.object ? object_describe(request.object) : NULL;
    Report *report = &call->report;
    const char *name = call->caller.name;
    char user[USER_NAME_SIZE];
    account_name(false, request.user, user);

    switch (call->caller.rank == RANK_OUTSIDER ? PERMIT_LOOK : request.permission) {
    case PERMIT_LOOK:
        report_add(report, MESSAGE_ERROR, "CPF2217", "This instance is its owner's alone.");
        break;
    case PERMIT_START_WORK:
        report_add(report, MESSAGE_ERROR, "CPF2217",
                   "%s is not a login account, so it may not start work. An administrator can admit it with "
                   "CHGSYSVAL QSBMUSERS.",
                   name);
        break;
    case PERMIT_OPERATE:
        report_add(report, MESSAGE_ERROR, "CPF1038",
                   "%s is not authorized: this is for operators, who are in the group sbsopr.", name);
        break;
    case PERMIT_ADMINISTER:
        report_add(report, MESSAGE_ERROR, "CPF2218",
                   "%s is not authorized: %s%s is for administrators, who are root and the group sbsadm.", name,
                   object ? "that change to the " : "this", object ? object : "");
        break;
    case PERMIT_CONTROL_QUEUE:
        report_add(report, MESSAGE_ERROR, "CPF2207",
                   "%s is not authorized to control the %s. See its OPRCTL and AUTCHK.", name, object);
        break;
    case PERMIT_REACH_JOB:
        report_add(report, MESSAGE_ERROR, "CPF1344",
                   "%s is not authorized: the jobs of %s are for their owner and operators.", name, user);
        break;
    case PERMIT_RUN_AS:
        report_add(report, MESSAGE_ERROR, "CPF2217", "%s is not authorized: only an administrator can %s %s.", name,
                   object ? "control a schedule entry of" : "have something run as", user);
        break;
    default:
        report_add(report, MESSAGE_ERROR, "CPF9802",
                   "%s is not authorized: this needs %s authority to the %s, and *USE to its library.", name,
                   levels[request.permission], object);
    }
}

int call_require(Call *call, Request request) {
    const Catalog *catalog = call->service->catalog;
    if (authority_allows(catalog, &call->caller, request))
        return 0;
    Caller promoted = call->caller;
    promoted.rank = RANK_OPERATOR;
    call->rank_lacked = authority_allows(catalog, &promoted, request) ? RANK_OPERATOR : RANK_ADMINISTRATOR;
    explain_refusal(call, request);
    return -EACCES;
}

int call_find_object(Call *call, const ObjectType *type, const char *name, Permission permission, const Object **ret) {
    int r = object_find(call->service->catalog, &call->libraries, type, name, ret, &call->report);
    return r < 0 ? r : call_require(call, (Request){ permission, *ret });
}

void call_audit_refusal(const Call *call, const char *what, const char *why) {
    Quota *quota = call->quota;
    if (!quota_take_journal_message(quota)) {
        quota->n_unjournaled++;
        return;
    }
    AUTO_FREE char *more = NULL;
    if (quota && quota->n_unjournaled > 0) {
        more = text_format("%s %" PRId64 " refusals before it came too fast to be told.", why, quota->n_unjournaled);
        quota->n_unjournaled = 0;
    }
    call->service->audit_refusal(call->manager, call->caller.name, what, more ? more : why);
}

bool listing_shows(const Listing *listing, const Object *object) {
    return authority_allows(listing->catalog, listing->caller, (Request){ PERMIT_SEE_STATUS, object });
}

static bool value_matches(const Value *wanted, const char *text) {
    const char *pattern = value_text(wanted);
    if (!pattern || !text)
        return text_equal(pattern, "*ALL");
    size_t length = strlen(pattern);
    bool is_generic = length > 1 && pattern[length - 1] == '*';
    return text_equal(pattern, "*ALL") ||
           (is_generic ? strncasecmp(pattern, text, length - 1) : strcasecmp(pattern, text)) == 0;
}

/* The text itself, or a generic name that it begins with. */
static bool set_matches(const Value *set, const char *text) {
    if (value_get_flag(set, "*all") || !text)
        return value_get_flag(set, "*all");
    AUTO_FREE char *key = text_lower(text_format("%s*", text));
    size_t length = strlen(text);
    for (size_t end = length; end > 0; end--) {
        key[end] = '*';
        key[end + 1] = '\0';
        if (value_get_flag(set, key))
            return true;
    }
    AUTO_FREE char *whole = text_lower(text_copy(text));
    return value_get_flag(set, whole);
}

bool filter_matches(const Value *filter, const char *key, const char *text) {
    const Value *wanted = value_get(filter, key);
    if (value_is_record(wanted))
        return set_matches(wanted, text);
    VALUE_FOREACH (choice, wanted)
        if (value_matches(choice, text))
            return true;
    return !wanted || value_matches(wanted, text);
}
