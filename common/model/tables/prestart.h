/* The types of object behind prestart jobs and communications. */
#pragma once

#include "common/model/catalog.h"

extern const ObjectType prestart_entry_type, communications_device_type, communications_entry_type;
