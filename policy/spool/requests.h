/* What the core asks of the spool for its callers: see struct Sharing. */
#pragma once

#include "policy/spool/spool.h"

int shared_check_rerun(Call *call, const Job *original);
int shared_submit(Call *call, uid_t submitter, const Submission *submission, SubmissionReply reply);
int shared_submit_later(Manager *manager, uid_t submitter, const Submission *submission, Report *report);
int shared_hold(Call *call, const Job *job, bool is_held);
int shared_cancel(Call *call, const Job *job, const Cancellation *cancellation);
int shared_signal(Call *call, const Job *job, int number);
int shared_change(Call *call, const Job *job, const JobChange *change);
int shared_hold_queue(Call *call, const Queue *queue, bool is_held);
int shared_clear_queue(Call *call, const Queue *queue, const char *given);
