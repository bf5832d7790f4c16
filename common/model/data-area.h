/* A data area is an object that holds one value for programs to share: a text, a number or a flag. */
#pragma once

#include "common/model/catalog.h"

/* The one that each job has to itself, and hands on to those that it submits. */
#define LOCAL_DATA_AREA "*LDA"
#define DATA_AREA_LIMIT 2000

/* clang-format off */
#define DATA_AREA_PART_ROW \
    { "PART", "Some of its characters, also written DTAARA(NAME (1 5))", ATTRIBUTE_ELEMENTS, ATTRIBUTE_OURS, \
      .specials = "*ALL", .elements = (const Attribute[]){ \
        { "starting position", "Counted from 1", ATTRIBUTE_NUMBER, ATTRIBUTE_REQUIRED, 1, DATA_AREA_LIMIT }, \
        { "length", "Characters", ATTRIBUTE_NUMBER, ATTRIBUTE_REQUIRED, 1, DATA_AREA_LIMIT }, { 0 } } }
/* clang-format on */

extern const ObjectType data_area_type;

/* The hooks of its type. */
int data_area_merge(Object *area, const Value *changes, Report *report);
int data_area_check(const Catalog *catalog, Object *area, Report *report);

/* The value, or the part that a checked PART names. Text comes with the blanks that pad it. */
int data_area_read(const Object *area, const Value *part, char **ret, Report *report);
/* Whether a change is to a data area's value, and to nothing else. */
bool data_area_only_written(const CatalogChange *change);
