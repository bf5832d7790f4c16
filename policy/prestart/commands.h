/* STRPJ, ENDPJ, DSPACTPJ and the prestart view. */
#pragma once

#include "policy/core/module.h"

int prestart_strpj(Call *call, const Value *parameters);
int prestart_endpj(Call *call, const Value *parameters);
int prestart_rldpj(Call *call, const Value *parameters);
int prestart_dspactpj(Call *call, const Value *parameters);
int prestart_list(Listing *listing);
