/* The command's own D-Bus code, against sd-bus at the other end. */
#include <errno.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/base/file.h"
#include "common/protocol/bus.h"
#include "sbsmgr/dbus/connection.h"
#include "test.h"

static int on_call(sd_bus_message *call, void *userdata, sd_bus_error *error) {
    AUTO_BUS_MESSAGE sd_bus_message *reply = NULL;
    AUTO_VALUE Value *values = NULL;
    if (sd_bus_message_is_method_call(call, BUS_INTERFACE, "Die"))
        _exit(0);
    if (sd_bus_message_is_method_call(call, BUS_INTERFACE, "Refuse"))
        return sd_bus_error_setf(error, bus_error_name(-ENOENT), "asks %d",
                                 sd_bus_message_get_allow_interactive_authorization(call));
    if (bus_read_values(call, SIZE_MAX, &values) < 0 || sd_bus_message_new_method_return(call, &reply) < 0 ||
        bus_append_values(reply, sd_bus_message_get_signature(call, true), values) < 0)
        return -EIO;
    return sd_bus_send(NULL, reply, NULL) < 0 ? -EIO : 1;
}

static BusConnection *connect_to_echo(void) {
    int ends[2];
    ck_assert_int_eq(socketpair(AF_UNIX, SOCK_STREAM, 0, ends), 0);
    if (fork() > 0) {
        close(ends[1]);
        return bus_connection_new(ends[0]);
    }
    close(ends[0]);
    sd_bus *bus;
    if (sd_bus_new(&bus) >= 0 && sd_bus_set_fd(bus, ends[1], ends[1]) >= 0 &&
        sd_bus_set_server(bus, true, (sd_id128_t){ .bytes = { 1 } }) >= 0 &&
        sd_bus_add_object(bus, NULL, BUS_PATH, on_call, NULL) >= 0 && sd_bus_start(bus) >= 0)
        for (int r; (r = sd_bus_process(bus, NULL)) >= 0;)
            if (r == 0)
                sd_bus_wait(bus, UINT64_MAX);
    _exit(0);
}

static Value *random_value(uint64_t *seed, int depth) {
    static const char *const texts[] = { "", "a", "odd", "seven..", "caf\xC3\xA9", "not \xFF UTF-8" };
    uint32_t kind = test_random(seed, depth > 0 ? 6 : 4);
    if (kind == 0)
        return value_new_text(texts[test_random(seed, COUNT_OF(texts))]);
    if (kind == 1)
        return value_new_number(((int64_t) test_random(seed, 1000) - 500) * 99999999999);
    if (kind < 4)
        return kind == 2 ? value_new_flag(test_random(seed, 2)) : value_new_real(test_random(seed, 1000) / 4.0);
    Value *value = kind == 4 ? value_new_list() : value_new_record();
    for (uint32_t count = test_random(seed, 4); count > 0; count--)
        if (kind == 4)
            value_append(value, random_value(seed, depth - 1));
        else
            value_set(value, texts[test_random(seed, 5)], random_value(seed, depth - 1));
    return value;
}

static void assert_echoed(BusConnection *connection, const char *signature, Value *taken) {
    AUTO_VALUE Value *arguments = taken;
    AUTO_METHOD_REPLY MethodReply reply = { .fd = -1 };
    ck_assert_int_eq(bus_connection_call(connection, &(MethodCall){ "Echo", signature, arguments }, &reply), 0);
    ck_assert_ptr_null(reply.error);
    ck_assert_str_eq(value_serialize(reply.results), value_serialize(arguments));
}

static Value *parsed(const char *json) {
    Value *value;
    ck_assert_int_eq(value_parse(json, strlen(json), &value), 0);
    return value;
}

START_TEST(values_come_back_as_they_went) {
    BusConnection *connection = connect_to_echo();
    uint64_t seed = 1;
    assert_echoed(connection, "", parsed("[]"));
    assert_echoed(connection, "ynqiutxb", parsed("[255,-2,65535,-7,4294967295,9223372036854775807,-9,true]"));
    assert_echoed(connection, "ya(sa{sv})aayauaa{sv}",
                  parsed("[1,[[\"A\",{}],[\"B\",{\"K\":[1]}]],[\"\",\"x\"],[],[{}]]"));
    for (int round = 0; round < 500; round++)
        assert_echoed(connection, "vv", VALUE_LIST(random_value(&seed, 3), random_value(&seed, 3)));
    assert_echoed(connection, "ay", VALUE_LIST(value_take_text(text_format("%3000000s", "longer than any buffer"))));
    bus_connection_free(connection);
}
END_TEST

START_TEST(a_descriptor_goes_both_ways) {
    BusConnection *connection = connect_to_echo();
    int ends[2];
    char byte = 0;
    ck_assert_int_eq(pipe(ends), 0);
    AUTO_VALUE Value *arguments = VALUE_LIST(value_new_number(ends[1]));
    AUTO_METHOD_REPLY MethodReply reply = { .fd = -1 };
    ck_assert_int_eq(bus_connection_call(connection, &(MethodCall){ "Echo", "h", arguments }, &reply), 0);
    ck_assert_int_eq(write(reply.fd, "x", 1), 1);
    ck_assert_int_eq(read(ends[0], &byte, 1), 1);
    ck_assert_int_eq(byte, 'x');
    bus_connection_free(connection);
}
END_TEST

START_TEST(an_error_has_its_name_and_text) {
    BusConnection *connection = connect_to_echo();
    AUTO_METHOD_REPLY MethodReply reply = { .fd = -1 };
    ck_assert_int_eq(bus_connection_call(connection, &(MethodCall){ "Refuse", "", .may_ask_user = true }, &reply), 0);
    ck_assert_int_eq(bus_error_number(reply.error), -ENOENT);
    ck_assert_str_eq(value_text(value_at(reply.results, 0)), "asks 1");
    bus_connection_free(connection);
}
END_TEST

START_TEST(a_lost_call_says_whether_it_may_have_been_taken) {
    BusConnection *connection = connect_to_echo();
    AUTO_METHOD_REPLY MethodReply reply = { .fd = -1 };
    ck_assert_int_eq(bus_connection_call(connection, &(MethodCall){ "Die", "" }, &reply), -ECONNRESET);
    ck_assert_int_eq(bus_connection_call(connection, &(MethodCall){ "Echo", "" }, &reply), -EAGAIN);
    bus_connection_free(connection);

    int ends[2];
    ck_assert_int_eq(socketpair(AF_UNIX, SOCK_STREAM, 0, ends), 0);
    shutdown(ends[1], SHUT_WR);
    connection = bus_connection_new(ends[0]);
    ck_assert_int_eq(bus_connection_call(connection, &(MethodCall){ "Echo", "" }, &reply), -EAGAIN);
    bus_connection_free(connection);
}
END_TEST

START_TEST(a_damaged_reply_is_read_safely) {
    uint64_t seed = 2;
    int n_refused = 0;
    for (int round = 0; round < 5000; round++) {
        AUTO_VALUE Value *arguments = VALUE_LIST(random_value(&seed, 3));
        AUTO_BUFFER Buffer bytes = { 0 };
        AUTO_METHOD_REPLY MethodReply whole = { .fd = -1 }, damaged = { .fd = -1 };
        int fd;
        ck_assert_int_eq(bus_message_write_call(&(MethodCall){ "Echo", "v", arguments }, 1, &bytes, &fd), 0);
        bytes.data[1] = SD_BUS_MESSAGE_METHOD_RETURN;
        ck_assert_int_eq(bus_message_read_reply(bytes.data, bytes.length, &whole), 0);
        ck_assert_int_eq(bus_message_read_reply(bytes.data, test_random(&seed, bytes.length), &damaged), -EBADMSG);
        bytes.data[test_random(&seed, bytes.length)] = "\0\1\xFFva(){}s"[test_random(&seed, 10)];
        n_refused += bus_message_read_reply(bytes.data, bytes.length, &damaged) == -EBADMSG;
    }
    ck_assert_int_gt(n_refused, 0);
}
END_TEST

TESTS(values_come_back_as_they_went, a_descriptor_goes_both_ways, an_error_has_its_name_and_text,
      a_lost_call_says_whether_it_may_have_been_taken, a_damaged_reply_is_read_safely)
