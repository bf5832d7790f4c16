/* The types of object that code refers to by name. */
#pragma once

#include "common/model/command.h"

extern const ObjectType library_type, asp_device_type, authorization_list_type, authorization_entry_type;
extern const ObjectType job_queue_type, class_type, job_description_type, schedule_entry_type;
extern const ObjectType subsystem_type, queue_entry_type, routing_entry_type, autostart_entry_type;
extern const ObjectType system_value_type, shared_pool_type, initiator_type, job_class_type;
