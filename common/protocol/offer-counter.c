#include "common/protocol/offer-counter.h"

#include <errno.h>
#include <stdatomic.h>
#include <sys/mman.h>

#include "common/base/file.h"

#define IS_OPEN 1

static int64_t word_of(int64_t next, bool is_open) {
    return next * 2 + (is_open ? IS_OPEN : 0);
}

int offer_counter_map(OfferCounter *counter, const Instance *instance, const char *subsystem) {
    if (counter->word)
        return 0;
    AUTO_FREE char *path = text_format("%s/%s.offers", instance->runtime_folder, subsystem);
    AUTO_CLOSE int fd = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    /* A page that the file system has no room for would be a SIGBUS. */
    int r = fd < 0 ? -errno : -posix_fallocate(fd, 0, sizeof *counter->word);
    if (r < 0)
        return r;
    void *page = mmap(NULL, sizeof *counter->word, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (page == MAP_FAILED)
        return -errno;
    counter->word = page;
    return 0;
}

void offer_counter_unmap(OfferCounter *counter) {
    if (counter->word)
        munmap((void *) TAKE(counter->word), sizeof *counter->word);
}

int64_t offer_counter_next(const OfferCounter *counter) {
    return counter->word ? atomic_load(counter->word) / 2 : 0;
}

bool offer_counter_is_open(const OfferCounter *counter) {
    return counter->word && atomic_load(counter->word) & IS_OPEN;
}

bool offer_counter_take(OfferCounter *counter, int64_t number) {
    int64_t expected = word_of(number, true);
    return counter->word && atomic_compare_exchange_strong(counter->word, &expected, word_of(number + 1, true));
}

void offer_counter_close(OfferCounter *counter) {
    if (counter->word)
        atomic_fetch_and(counter->word, ~(int64_t) IS_OPEN);
}

void offer_counter_set(OfferCounter *counter, int64_t next, bool is_open) {
    atomic_store(counter->word, word_of(next, is_open));
}
