/* Display devices and workstation entries. */
#include "common/model/tables/rows.h"
#include "common/model/view.h"

const CommandGroup workstation_commands = { "Workstations", NULL, (const Command[]){ { 0 } } };

const View devices_view = { "devices", FIELDS({ "name", FIELD_TEXT, "DEVICE", "Device" }), .columns = "name" };
