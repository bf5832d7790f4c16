/* The daemon's names on D-Bus, and which D-Bus types our values have. None of this needs a D-Bus library.
 * docs/dbus.md describes the interface. */
#pragma once

#include "common/base/value.h"

#define BUS_NAME "org.sbsmgr.Manager1"
#define BUS_INTERFACE BUS_NAME
#define BUS_PATH "/org/sbsmgr/Manager1"

/* The most that ControlJobs and RerunJobs take, so that neither holds the daemon up. */
#define JOBS_PER_CALL 1000

/* The longest signature, with its NUL. */
#define BUS_TYPE_SIZE 256

/* Copies the first complete type of a signature, and steps past it. False at the end, or if there is no such type. */
bool bus_type_next(const char **cursor, char ret[BUS_TYPE_SIZE]);
/* In a variant, text is `s` if it is UTF-8 and `ay` if not, a number is `x`, a list is `av` and a record is `a{sv}`
 * without its null members. */
const char *bus_type_of(const Value *value);
/* A value's text as `s` may carry it: empty if it has none, and spelled out if it is not UTF-8. */
char *bus_string_of(const Value *value);

typedef union BusNumber {
    uint8_t u8;
    int16_t i16;
    uint16_t u16;
    int32_t i32;
    uint32_t u32;
    int64_t i64;
    double real;
} BusNumber;

Value *bus_number_to_value(char type, BusNumber number);

/* The named errors and the negative errno values of report.h. */
const char *bus_error_name(int error);
int bus_error_number(const char *name); /* 0 if the error is not one of ours */
