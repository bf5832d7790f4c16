/* System values: settings of the whole instance. Each is an implicit object with one attribute, VALUE. */
#pragma once

#include "common/model/catalog.h"

/* One row for each system value. */
extern const Attribute system_values[];

/* The value in stored form, whether set or default. An unknown name aborts, so check one that a user gave. */
Value *system_value(const Catalog *catalog, const char *name);
/* `special` stands for any special value, such as *CALC or *NOMAX. */
int64_t system_value_number(const Catalog *catalog, const char *name, int64_t special);

/* What several areas make of a system value. */
bool subsystem_is_controlling(const Catalog *catalog, const QualifiedName *id);
/* QENDJOBLMT in microseconds. */
int64_t immediate_end_grace(const Catalog *catalog);
/* A subsystem's SYSLIBLE takes a place in it. */
bool system_library_list_is_full(const Catalog *catalog);
