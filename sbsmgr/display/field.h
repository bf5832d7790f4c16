/* A view's field as people read it. */
#pragma once

#include "common/model/view.h"

/* Printable text, or NULL if the record has no value for the field. */
char *field_text(const Field *field, const Value *record);
bool field_is_quantity(const Field *field);
