/* Display devices and workstation entries. */
#pragma once

#include "common/model/catalog.h"

#define ASCII_DISPLAY_TYPES "V100 V220 3101 3151 3161 3162 3163 3164"

extern const ObjectType display_type, workstation_entry_type;

/* The terminal that a display device names, or NULL for a virtual one. */
const char *display_terminal(const Object *device);
