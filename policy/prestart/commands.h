/* STRPJ, ENDPJ, DSPACTPJ and the prestart view. */
#pragma once

#include "policy/module.h"

extern const Action prestart_actions[];
extern const ViewSource prestart_views[];
