/* Prestart job entries, communications devices and communications entries. */
#include "common/model/tables/rows.h"
#include "common/model/view.h"

const CommandGroup prestart_commands = { "Prestart jobs and communications", NULL, (const Command[]){ { 0 } } };

const View prestart_view = { "prestart", FIELDS({ "subsystem", FIELD_TEXT, "SUBSYSTEM", "Subsystem" }),
                             .columns = "subsystem" };
