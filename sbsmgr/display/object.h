/* A definition with its entries, shown from its type's table of attributes. */
#pragma once

#include "common/model/catalog.h"

void object_print(const Catalog *catalog, const Object *object);
