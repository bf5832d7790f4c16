#include <errno.h>
#include <sys/socket.h>

#include "common/base/file.h"
#include "common/protocol/bus.h"
#include "test.h"

/* Nobody answers at the other end: making a message needs only a connection that has been started. */
static int append_mebibytes(bool has_broker, int count) {
    int ends[2];
    ck_assert_int_eq(socketpair(AF_UNIX, SOCK_STREAM, 0, ends), 0);
    CLEANUP(sd_bus_close_unrefp) sd_bus *bus = NULL;
    AUTO_BUS_MESSAGE sd_bus_message *message = NULL;
    ck_assert(sd_bus_new(&bus) >= 0 && sd_bus_set_fd(bus, ends[0], ends[0]) >= 0 &&
              sd_bus_set_bus_client(bus, has_broker) >= 0 && sd_bus_start(bus) >= 0 &&
              sd_bus_message_new_signal(bus, &message, BUS_PATH, BUS_INTERFACE, "Test") >= 0);

    AUTO_VALUE Value *text = value_take_text(text_format("%*s", 1 << 20, "")), *values = VALUE_LIST(value_new_list());
    for (int i = 0; i < count; i++)
        value_append(value_at(values, 0), value_ref(text));
    int r = bus_append_values(message, "aay", values);
    fd_close(&ends[1]);
    return r;
}

START_TEST(a_message_that_would_cost_the_connection_is_not_made) {
    ck_assert_int_eq(append_mebibytes(false, 63), 0);
    ck_assert_int_eq(append_mebibytes(false, 64), -EMSGSIZE);
    ck_assert_int_eq(append_mebibytes(true, 31), 0);
    ck_assert_int_eq(append_mebibytes(true, 32), -EMSGSIZE);
}
END_TEST

TESTS(a_message_that_would_cost_the_connection_is_not_made)
