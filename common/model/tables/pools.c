/* Shared pools. */
#include <errno.h>

#include "common/model/pool-definition.h"
#include "common/model/tables/rows.h"

static int check_shared_pool(const Catalog *catalog, Object *pool, Report *report) {
    if (object_number(pool, "MINPCT") > object_number(pool, "MAXPCT"))
        return report_error(report, -EINVAL, "SBS1010", "MINPCT may not be more than MAXPCT.");
    if (value_is_number(object_value(pool, "SIZE")))
        pool_warn_if_small(pool->id.name, object_number(pool, "SIZE"), report);
    return 0;
}

const ObjectType shared_pool_type = {
    "*SHRPOOL",
    "shared pool",
    OBJECT_UNQUALIFIED | OBJECT_IMPLICIT | OBJECT_ADMINISTERED,
    ROWS({ "POOL", "Pool; *MACHINE and *BASE stand for their system values",
           CHOICE("*MACHINE *BASE " SHARED_POOL_NAMES, NULL), .flags = IDENTIFIES },
         { "SIZE", "KB; *CALC is 10% of memory for *INTERACT, 1% for *SPOOL and nothing for the rest",
           NUMBER(POOL_SMALLEST_KB, INT32_MAX), .specials = "*NOSTG *CALC", .fallback = "*CALC" },
         { "ACTLVL", "Threads that may run at once; *CALC is as for QBASACTLVL", NUMBER(1, 32767), .specials = "*CALC",
           .fallback = "*CALC" },
         TEXT_ROW, { "MINPCT", "Least share of memory that QPFRADJ leaves it", NUMBER(0, 100), .fallback = "1" },
         { "MAXPCT", "Greatest share of memory that QPFRADJ gives it", NUMBER(0, 100), .fallback = "100" },
         NO_EFFECT_ROW("PAGING", "Paging option"), NO_EFFECT_ROW("PTY", "Tuning priority"),
         NO_EFFECT_ROW("MINFAULT", "Least faults a second"), NO_EFFECT_ROW("JOBFAULT", "Faults for each thread"),
         NO_EFFECT_ROW("MAXFAULT", "Most faults a second")),
    .check = check_shared_pool,
};

const CommandGroup pool_commands = {
    "Storage pools",
    (const ObjectType *const[]){ &shared_pool_type, NULL },
    (const Command[]){
        { "CHGSHRPOOL", "Change a shared pool", COMMAND_CHANGE, &shared_pool_type, .positions = "POOL SIZE ACTLVL" },
        { "WRKSHRPOOL", "List the shared pools", COMMAND_VIEW, .view = "shared-pools", .positions = "OUTPUT",
          .attributes = ROWS(OUTPUT_ROW) },
        { "WRKSYSSTS", "List the active pools with their use", COMMAND_VIEW, .view = "pools", .positions = "OUTPUT",
          .attributes = ROWS(OUTPUT_ROW, NO_EFFECT_ROW("RESET", "Reset statistics"),
                             NO_EFFECT_ROW("ASTLVL", "Assistance level")) },
        { 0 },
    },
};
