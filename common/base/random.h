/* Ids that are never used twice. */
#pragma once

#include "common/base/quantity.h"

/* 128 bits in hexadecimal. Like allocation, this does not fail. */
Label random_id(void);
