#include "policy/bus/errand.h"

#include <errno.h>
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <sys/eventfd.h>

#include "common/base/memory.h"
#include "common/base/quantity.h"

struct Errand {
    void (*run)(void *userdata);
    void *userdata;
    sem_t done;
    pthread_t thread;
    bool has_thread;
};

/* It is never closed, since an errand may outlast the loop. */
static int doorbell = -1;

static int on_doorbell(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    eventfd_read(fd, &(eventfd_t){ 0 });
    return 0;
}

int errands_attach(sd_event *event) {
    if (doorbell < 0 && (doorbell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)) < 0)
        return -errno;
    return sd_event_add_io(event, NULL, doorbell, EPOLLIN, on_doorbell, NULL);
}

static void *run_errand(void *pointer) {
    Errand *errand = pointer;
    errand->run(errand->userdata);
    sem_post(&errand->done);
    eventfd_write(doorbell, 1);
    return NULL;
}

Errand *errand_start(void (*run)(void *userdata), void *userdata) {
    Errand *errand = NEW(Errand);
    *errand = (Errand){ run, userdata };
    sem_init(&errand->done, false, 0);
    /* The thread inherits the mask, and signals are for the loop. */
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    errand->has_thread = pthread_create(&errand->thread, NULL, run_errand, errand) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (!errand->has_thread)
        run_errand(errand);
    return errand;
}

bool errand_finish(Errand **errand, int64_t deadline) {
    struct timespec until = { deadline / SECOND, deadline % SECOND * 1000 };
    if (sem_clockwait(&(*errand)->done, CLOCK_MONOTONIC, &until) < 0)
        return false;
    if ((*errand)->has_thread)
        pthread_join((*errand)->thread, NULL);
    sem_destroy(&(*errand)->done);
    free(TAKE(*errand));
    return true;
}
