/* The handlers in the table of local commands. */
#pragma once

#include "sbsmgr/cl/interpreter.h"

#define LOCAL_HANDLER(name) int name(Frame *frame, const Value *parameters, Report *report)

/* local-variables.c */
LOCAL_HANDLER(local_change_variable);
LOCAL_HANDLER(local_retrieve_system_value);
LOCAL_HANDLER(local_retrieve_job);
LOCAL_HANDLER(local_send_message);
LOCAL_HANDLER(local_receive_message);
bool local_accept_system_value(char **text);

/* local-objects.c */
LOCAL_HANDLER(local_check_object);
LOCAL_HANDLER(local_duplicate_object);

/* local-name-space.c */
LOCAL_HANDLER(local_add_environment);
LOCAL_HANDLER(local_change_environment);
LOCAL_HANDLER(local_add_library);
LOCAL_HANDLER(local_remove_library);
LOCAL_HANDLER(local_change_libraries);
LOCAL_HANDLER(local_set_asp_group);
LOCAL_HANDLER(local_display_libraries);

/* local-programs.c */
LOCAL_HANDLER(local_call);
LOCAL_HANDLER(local_shell);
LOCAL_HANDLER(local_delay);
