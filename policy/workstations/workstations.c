#include "policy/module.h"

const Module workstations_module = { 0 };
const Module interactive_module = { 0 };
