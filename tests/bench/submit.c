/* sbsmgr-bench-submit PROGRAM [ARGUMENT...]: makes the call of `sbsmgr submit` through sd-bus, to the same socket. It
 * has no options to read and no retries, so it is the least that a command on sd-bus could cost. */
#include "common/base/log.h"
#include "common/protocol/bus.h"
#include "sbsmgr/client/client.h"

static int connect_to(const Instance *instance, sd_bus **ret) {
    AUTO_FREE char *path = instance_path(instance, BUS_SOCKET_NAME), *address = text_format("unix:path=%s", path);
    int r = sd_bus_new(ret);
    if (r >= 0)
        r = sd_bus_set_address(*ret, address);
    return r < 0 ? r : sd_bus_start(*ret);
}

int main(int argc, char **argv) {
    CLEANUP(client_clear) Client client = { 0 };
    Value *options;
    if (argc < 2 || instance_locate(MODE_AUTOMATIC, &client.instance) < 0 ||
        client_submit_options(&client, &options, NULL) < 0)
        return log_error(2, "Usage: sbsmgr-bench-submit PROGRAM [ARGUMENT...]");

    AUTO_VALUE Value *arguments = VALUE_LIST(value_new_texts(argv + 1), value_new_list(), options), *results = NULL;
    CLEANUP(sd_bus_unrefp) sd_bus *bus = NULL;
    AUTO_BUS_MESSAGE sd_bus_message *call = NULL, *reply = NULL;
    int r;
    if ((r = connect_to(&client.instance, &bus)) < 0 ||
        (r = sd_bus_message_new_method_call(bus, &call, NULL, BUS_PATH, BUS_INTERFACE, "SubmitJobs")) < 0 ||
        (r = bus_append_values(call, "aayaaya{sv}", arguments)) < 0 ||
        (r = sd_bus_call(bus, call, 0, NULL, &reply)) < 0 ||
        (r = bus_read_values(reply, BUS_ITEMS_LIMIT, &results)) < 0)
        return log_error(1, "SubmitJobs failed: %s.", strerror(-r));
    VALUE_FOREACH (id, value_at(results, 0))
        puts(value_text(id));
    return 0;
}
