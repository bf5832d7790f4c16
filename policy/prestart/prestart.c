#include "policy/module.h"

const Module prestart_module = { 0 };
const Module communications_module = { 0 };
