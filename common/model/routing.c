#include "common/model/routing.h"

#include <errno.h>
#include <inttypes.h>

#include "common/model/pool-definition.h"
#include "common/model/tables/types.h"

/* Where *RTGDTA looks, counted from 0. */
#define PROGRAM_POSITION 36
#define LIBRARY_POSITION 46

/* NULL for *ANY. */
static const char *compare_value(const Object *entry) {
    return value_text(value_at(object_value(entry, "CMPVAL"), 0));
}

static size_t compare_offset(const Object *entry) {
    return value_number(value_at(object_value(entry, "CMPVAL"), 1), 1) - 1;
}

static bool matches(const Object *entry, const char *data, int (*compare)(const char *, const char *, size_t)) {
    const char *value = compare_value(entry);
    if (!value)
        return true;
    data += utf8_prefix(data, compare_offset(entry));
    size_t shared = SMALLER(strlen(data), strlen(value));
    return compare(data, value, shared) == 0 && !value[shared + strspn(value + shared, " ")];
}

static bool routing_entry_matches(const Object *entry, const char *routing_data) {
    return matches(entry, routing_data, strncmp);
}

const Object *routing_find(const Catalog *catalog, const QualifiedName *subsystem, const char *routing_data) {
    CATALOG_FOREACH (entry, catalog, &routing_entry_type, subsystem)
        if (routing_entry_matches(entry, routing_data))
            return entry;
    return NULL;
}

static char *name_at(const char *data, size_t position) {
    data += utf8_prefix(data, position);
    return text_upper(text_copy_n(data, SMALLER(strcspn(data, " "), NAME_LENGTH)));
}

char *routing_program(const Object *entry, const char *routing_data) {
    if (!object_is(entry, "PGM", "*RTGDTA"))
        return text_copy(object_text(entry, "PGM"));
    AUTO_FREE char *name = name_at(routing_data, PROGRAM_POSITION), *library = name_at(routing_data, LIBRARY_POSITION);
    if (!name_is_valid(name))
        return NULL;
    return text_format("%s/%s", name_is_valid(library) ? library : "*LIBL", name);
}

bool routing_program_is_qcmd(const char *program) {
    return words_contain("QCMD QSYS/QCMD *LIBL/QCMD", program);
}

int routing_check_request(const char *routing_data, const char *request, Report *report) {
    if (text_equal(routing_data, "*RQSDTA") && text_equal(request, "*RTGDTA"))
        return report_error(report, -EINVAL, "SBS1004", "RTGDTA(*RQSDTA) and RQSDTA(*RTGDTA) each wait for the other.");
    return 0;
}

static int check_order(const Catalog *catalog, const Object *entry, Report *report) {
    CATALOG_FOREACH (other, catalog, &routing_entry_type, &entry->id) {
        int64_t mine = object_number(entry, "SEQNBR"), theirs = object_number(other, "SEQNBR");
        if (mine != theirs && !compare_value(mine < theirs ? entry : other))
            return report_error(report, -EINVAL, "SBS1030",
                                "Routing entry %" PRId64 " has CMPVAL(*ANY), so entry %" PRId64
                                " would never be tried. The one *ANY entry must have the highest SEQNBR.",
                                SMALLER(mine, theirs), LARGER(mine, theirs));
    }
    return 0;
}

int routing_entry_check(const Catalog *catalog, Object *entry, Report *report) {
    if (text_equal(compare_value(entry), "*ANY"))
        value_set_text(entry->attributes, "CMPVAL", "*ANY");
    const char *value = compare_value(entry);
    if (value && compare_offset(entry) + utf8_length(value) > ROUTING_DATA_LENGTH) {
        report_add(report, MESSAGE_ERROR, "SBS1031", "CMPVAL reaches past the %d characters of routing data.",
                   ROUTING_DATA_LENGTH);
        return report_blame(report, "CMPVAL", -EINVAL);
    }
    return check_order(catalog, entry, report);
}

/* Whatever the later entry would match, the earlier one matches first. */
static bool hides(const Object *earlier, const Object *later) {
    const char *inner = compare_value(earlier), *outer = compare_value(later);
    if (!inner || !outer || compare_offset(earlier) < compare_offset(later))
        return false;
    return text_after(outer + utf8_prefix(outer, compare_offset(earlier) - compare_offset(later)), inner);
}

static void advise_entry(const Catalog *catalog, const Object *description, const Object *entry, Report *report) {
    int64_t number = object_number(entry, "SEQNBR"), pool_id = object_number(entry, "POOLID");
    const char *name = description->id.name;
    QualifiedName class = object_reference(entry, "CLS");
    if (!catalog_get(catalog, &class_type, &class))
        report_warning(report, "SBS1032",
                       "Routing entry %" PRId64 " of %s needs class %s, which does not exist, so its jobs "
                       "will not start. CRTCLS %s would create it.",
                       number, name, QUALIFIED(&class), QUALIFIED(&class));
    if (pool_definition(description, pool_id).kind == POOL_UNDEFINED)
        report_warning(report, "SBS1033",
                       "Routing entry %" PRId64 " of %s names pool %" PRId64 ", which %s does not define, "
                       "so its jobs will run in *BASE.",
                       number, name, pool_id, name);
    CATALOG_FOREACH (earlier, catalog, &routing_entry_type, &description->id) {
        if (earlier == entry)
            return;
        if (hides(earlier, entry)) {
            report_warning(report, "SBS1034",
                           "Routing entry %" PRId64 " of %s is hidden by entry %" PRId64 ": '%s' matches before '%s'.",
                           number, name, object_number(earlier, "SEQNBR"), compare_value(earlier),
                           compare_value(entry));
            return;
        }
    }
}

void routing_advise_data(const Catalog *catalog, const Object *description, const char *routing_data, Report *report) {
    CATALOG_FOREACH (entry, catalog, &routing_entry_type, &description->id) {
        if (routing_entry_matches(entry, routing_data))
            return;
        if (matches(entry, routing_data, strncasecmp)) {
            report_warning(report, "SBS1035",
                           "Routing data '%s' differs only in case from '%s' in routing entry %" PRId64
                           " of %s, so it does not match. CL puts text without apostrophes in upper case.",
                           routing_data, compare_value(entry), object_number(entry, "SEQNBR"), description->id.name);
            return;
        }
    }
}

static bool feeds(const Catalog *catalog, const Object *job_description, const Object *description) {
    CATALOG_FOREACH (entry, catalog, &autostart_entry_type, &description->id) {
        QualifiedName named = object_reference(entry, "JOBD");
        if (qualified_name_compare(&named, &job_description->id) == 0)
            return true;
    }
    return catalog_get_entry(catalog, &queue_entry_type, &description->id, object_text(job_description, "JOBQ"));
}

void routing_advise_entries(const Catalog *catalog, const Object *description, Report *report) {
    const QualifiedName *id = &description->id;
    if (catalog_range(catalog, &routing_entry_type, id).count == 0 &&
        catalog_range(catalog, &queue_entry_type, id).count + catalog_range(catalog, &autostart_entry_type, id).count >
            0)
        report_warning(report, "SBS1036",
                       "%s takes jobs but has no routing entry, so none of them will start. "
                       "ADDRTGE SBSD(%s) SEQNBR(9999) CMPVAL(*ANY) PGM(QCMD) CLS(QBATCH) would add one.",
                       id->name, QUALIFIED(id));
    CATALOG_FOREACH (entry, catalog, &routing_entry_type, id)
        advise_entry(catalog, description, entry, report);
}

void routing_advise(const Catalog *catalog, const Object *description, Report *report) {
    routing_advise_entries(catalog, description, report);
    CATALOG_FOREACH (job_description, catalog, &job_description_type, NULL)
        if (feeds(catalog, job_description, description))
            routing_advise_data(catalog, description, object_text(job_description, "RTGDTA"), report);
}
