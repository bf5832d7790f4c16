/* What the daemon adds to common/model/data-area.h: reading one as it is now, and a bound on their number. */
#include "common/model/data-area.h"
#include "policy/core/module.h"

#define DATA_AREAS_PER_USER 1000

/* The one who made it is counted, since its owner can give it away. */
static int judge(Call *call, const CatalogChange *change) {
    if (change->before || change->after->type != &data_area_type || call->caller.rank == RANK_ADMINISTRATOR)
        return 0;
    value_set_number(change->after->state, "creator", call->caller.uid);
    size_t count = 0;
    CATALOG_FOREACH (area, &call->manager->catalog, &data_area_type, NULL)
        count += value_get_number(area->state, "creator", -1) == call->caller.uid;
    if (count > DATA_AREAS_PER_USER)
        return report_error(&call->report, -E2BIG, "SBS2049", "One user may have %d data areas.", DATA_AREAS_PER_USER);
    return 0;
}

static int get_data_area(Call *call) {
    AUTO_VALUE Value *name = NULL;
    const Object *area;
    int r = call_read_context(call, call_argument(call, 1));
    if (r < 0 || (r = attribute_check(data_area_type.attributes, call_argument(call, 0), &name, &call->report)) < 0 ||
        (r = call_find_object(call, &data_area_type, value_text(name), PERMIT_USE, &area)) < 0)
        return r;
    return call_reply(call, VALUE_LIST(object_to_record(area)));
}

const Module data_areas_module = {
    .judge = judge,
    .methods =
        (const Method[]){
            { "GetDataArea", "sa{sv}", "a{sv}", "name context definition", PERMIT_LOOK, false, get_data_area },
            { 0 },
        },
};
