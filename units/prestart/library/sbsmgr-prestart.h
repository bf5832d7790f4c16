/* Taking requests in a prestart job with ACCEPT(*API). See sbsmgr_next_request(3). */
#ifndef SBSMGR_PRESTART_H
#define SBSMGR_PRESTART_H

#ifdef __cplusplus
extern "C" {
#endif

/* Waits for a request. Returns 1 with a connection, which the caller closes when it has answered; 0 when the job
 * should exit; or a negative errno, which is -ENOTCONN outside such a job.
 *
 * `parameters` may be NULL. It gets the rest of a communications request's first line, or an empty string, which lasts
 * until the next call. */
int sbsmgr_next_request(int *connection, const char **parameters);

#ifdef __cplusplus
}
#endif

#endif
