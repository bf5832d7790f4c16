/* Reaching the systemd that runs an instance. */
#pragma once

#include <systemd/sd-bus.h>

#include "common/protocol/instance.h"

#define SYSTEMD_NAME "org.freedesktop.systemd1"
#define SYSTEMD_PATH "/org/freedesktop/systemd1"
#define SYSTEMD_MANAGER SYSTEMD_NAME ".Manager"

static inline int systemd_connect(Mode mode, sd_bus **ret) {
    return mode == MODE_SYSTEM ? sd_bus_open_system(ret) : sd_bus_open_user(ret);
}

static inline int systemd_new_call(sd_bus *bus, const char *method, sd_bus_message **ret) {
    return sd_bus_message_new_method_call(bus, ret, SYSTEMD_NAME, SYSTEMD_PATH, SYSTEMD_MANAGER, method);
}
