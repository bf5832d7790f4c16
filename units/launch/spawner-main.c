/* sbsmgr-spawner OPEN-FILES: see spawner.h. It must need no library but libc. */
#include <stddef.h>

#include "units/launch/quick-start.h"
#include "units/launch/spawner-loop.h"

int main(int argc, char **argv) {
    quick_start_explain_if_asked(argc, argv);
    if (argc != 2 || spawner_loop_prepare(argv[1]) < 0)
        return 2;
    spawner_loop_run(NULL);
    return 0;
}
