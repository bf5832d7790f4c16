/* The mail that tells of a job's end. */
#pragma once

#include "policy/core/job.h"

/* The whole message, in which nothing of the job's can add a header or a recipient. */
char *mail_compose(const Job *job, const char *addresses);
/* The arguments of a job that sends its standard input there. */
Value *mail_argv(const char *addresses);
