/* System values: settings of the whole instance. Each is an implicit object with one attribute, VALUE. */
#pragma once

#include "common/model/catalog.h"

/* One row for each system value. */
extern const Attribute system_values[];

/* The value in stored form, whether set or default. */
Value *system_value(const Catalog *catalog, const char *name);
/* `special` stands for any special value, such as *CALC or *NOMAX. */
int64_t system_value_number(const Catalog *catalog, const char *name, int64_t special);
