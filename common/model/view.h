/* A view is a list of records that the daemon offers. Its table of fields drives the command's tables and JSON, and
 * the properties of the objects on the bus. */
#pragma once

#include "common/base/value.h"

typedef enum FieldType {
    FIELD_TEXT,
    FIELD_TEXTS, /* a list of texts, which may hold any byte */
    FIELD_NUMBER,
    FIELD_REAL,
    FIELD_FLAG,
    FIELD_KB,
    FIELD_MS,
    FIELD_MOMENT, /* see moment_iso_text() */
} FieldType;

enum {
    FIELD_IS_PRIVATE = 1 << 0,  /* not for everyone, so it is no property on the bus */
    FIELD_IS_MEASURED = 1 << 1, /* it moves all the time, so it is read when asked for and never signalled */
};

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): rows are written in this order, most without flags. */
typedef struct Field {
    const char *name;
    FieldType type;
    const char *heading;
    const char *summary;
    unsigned flags;
} Field;

/* clang-format off */
#define FIELDS(...) (const Field[]){ __VA_ARGS__, { 0 } }
/* clang-format on */

typedef struct View {
    const char *name;
    const Field *fields;          /* ends with a zeroed row. A record lacks a field that is none or unknown */
    const char *columns;          /* a word list: the fields that a table shows */
    const char *filters;          /* a word list: what List() takes beside "page" */
    const char *interface;        /* set if each record is an object on the bus: what follows "org.sbsmgr." */
    const char *key;              /* a word list: the fields that name that object, and label its metrics */
    const char *metric;           /* set if its figures are metrics: what follows "sbsmgr_" */
    const char *terminal_columns; /* set if its verb shows people other columns than it does scripts */
} View;

/* Ends with NULL. */
extern const View *const views[];

const View *view_find(const char *name);
const Field *view_field(const View *view, const char *name);
