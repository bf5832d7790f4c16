#include "common/base/random.h"

#include <errno.h>
#include <inttypes.h>
#include <sys/random.h>
#include <unistd.h>

Label random_id(void) {
    uint64_t bits[2];
    if (TEMP_FAILURE_RETRY(getrandom(bits, sizeof bits, 0)) != sizeof bits)
        abort();
    return label_format("%016" PRIx64 "%016" PRIx64, bits[0], bits[1]);
}
