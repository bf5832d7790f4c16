#include "common/model/command.h"

extern const CommandGroup library_commands, authority_commands, work_commands, subsystem_commands, pool_commands,
    job_commands, schedule_commands, jes2_commands, system_value_commands, prestart_commands, workstation_commands,
    data_area_commands;

const CommandGroup *const command_groups[] = {
    &authority_commands,   &library_commands,      &work_commands, &subsystem_commands, &prestart_commands,
    &workstation_commands, &pool_commands,         &job_commands,  &schedule_commands,  &jes2_commands,
    &data_area_commands,   &system_value_commands, NULL,
};
