/* For each line "COUNT SECONDS WHEN" of its input, prints that many runs after the time, in seconds since 1970. */
#include <inttypes.h>
#include <stdio.h>

#include "common/base/quantity.h"
#include "common/model/cron.h"

int main(void) {
    char line[1024];
    while (fgets(line, sizeof line, stdin)) {
        char *when;
        line[strcspn(line, "\n")] = '\0';
        int64_t count = strtoll(line, &when, 10), moment = strtoll(when, &when, 10) * SECOND;
        Cron cron;
        if (cron_parse(when, &cron, NULL) < 0)
            return 1;
        while (count-- > 0 && (moment = cron_next(&cron, 0, moment)) > 0)
            printf("%" PRId64 " ", moment / SECOND);
        putchar('\n');
    }
    return 0;
}
