/* The handlers in the table of local commands. */
#pragma once

#include "sbsmgr/cl/interpreter.h"

#define LOCAL_HANDLER(name) int name(CallFrame *frame, const Value *parameters, Report *report)

/* local-variables.c */
LOCAL_HANDLER(local_change_variable);
LOCAL_HANDLER(local_retrieve_system_value);
LOCAL_HANDLER(local_retrieve_job);
LOCAL_HANDLER(local_retrieve_network);
LOCAL_HANDLER(local_convert_date);
bool local_accept_system_value(char **text);
/* The variable that a keyword names. NULL, with a report, for a field of a file. */
Variable *local_result(const CallFrame *frame, const Value *parameters, const char *keyword, Report *report);
/* Each result is a keyword and a text, which goes in the keyword's variable if that was given. */
int local_set_results(const CallFrame *frame, const Value *parameters, const char *const results[][2], size_t count,
                      Report *report);

/* messages.c */
LOCAL_HANDLER(local_send_message);
LOCAL_HANDLER(local_receive_message);

/* data-areas.c */
LOCAL_HANDLER(local_retrieve_data_area);
LOCAL_HANDLER(local_clear_library);

/* locks.c */
LOCAL_HANDLER(local_allocate);
LOCAL_HANDLER(local_deallocate);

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
/* For a command whose effect ends with the script. Returns 0. */
int local_warn_if_alone(const CallFrame *frame, Report *report);

/* local-programs.c */
LOCAL_HANDLER(local_call);
LOCAL_HANDLER(local_shell);
LOCAL_HANDLER(local_delay);
/* Runs the file that is a site's own command, given the values of each parameter. */
int local_run_site_command(CallFrame *frame, const char *name, const Value *parameters, Report *report);
