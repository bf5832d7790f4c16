/* What a new instance starts with. None of it takes a terminal or listens on the network. */
#include <assert.h>

#include "common/model/definition.h"

/* For the queues that have no limit on their active jobs. */
#define USER_LIMIT "'USRMAXACT':256"

typedef struct Shipper {
    Catalog *catalog;
    uid_t owner;
} Shipper;

typedef struct ShippedSubsystem {
    const char *name, *text;
    const char *work_pool; /* pool 2, for its jobs; NULL to run them in *BASE */
    const char *queue, *max_active;
    const char *class;
    bool is_private; /* its jobs would take *BASE's turns from QBATCH's, so not everyone may submit them */
} ShippedSubsystem;

static const struct {
    const char *name;
    int priority, time_slice, wait;
} classes[] = {
    { "QSYS/QCTL", 10, 2000, 30 },       { "QGPL/QINTER", 20, 2000, 30 },    { "QGPL/QBATCH", 50, 5000, 120 },
    { "QGPL/QSPL", 50, 2000, 30 },       { "QSYS/QSYSCLS20", 20, 2000, 30 }, { "QSYS/QSYSCLS50", 50, 2000, 30 },
    { "QSYS/QPWFSERVER", 20, 3000, 30 },
};

static const ShippedSubsystem subsystems[] = {
    { "QCTL", "Controlling subsystem", NULL, "QSYS/QCTL", "*NOMAX", "QSYS/QCTL", true },
    { "QBASE", "Controlling subsystem for small hosts", NULL, "QSYS/QBASE", "*NOMAX", "QSYS/QCTL", true },
    { "QBATCH", "Batch jobs", NULL, "QGPL/QBATCH", "*CPUS", "QGPL/QBATCH" },
    { "QINTER", "Interactive jobs", "*INTERACT", "QGPL/QINTER", "*NOMAX", "QGPL/QINTER" },
    { "QSYSWRK", "System services", NULL, "QSYS/QSYSNOMAX", "*NOMAX", "QSYS/QSYSCLS50" },
    { "QUSRWRK", "Services that act for users", NULL, "QSYS/QUSRNOMAX", "*NOMAX", "QSYS/QSYSCLS50" },
    { "QSERVER", "File servers", NULL, "QSYS/QPWFSERVER", "*NOMAX", "QSYS/QPWFSERVER", true },
    { "QHTTPSVR", "Web servers", NULL, "QSYS/QZHBHTTP", "*NOMAX", "QSYS/QSYSCLS20", true },
    { "QSPL", "Printing and other output", "*SPOOL", "QGPL/QSPL", "*NOMAX", "QGPL/QSPL" },
    { "QCMN", "Communications jobs", NULL, NULL, NULL, "QSYS/QSYSCLS50" },
    { JES2_NAME, "Job classes and initiators", NULL, NULL, NULL, "QGPL/QBATCH" },
};

/* The parameters are the members of a JSON object, with apostrophes for quotation marks. */
PRINTF_LIKE(3) static void ship(const Shipper *shipper, const char *name, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    AUTO_FREE char *members = text_formatv(format, arguments), *json = text_format("{%s}", members);
    va_end(arguments);
    for (char *apostrophe = json; (apostrophe = strchr(apostrophe, '\''));)
        *apostrophe = '"';

    const Command *command = command_find(name);
    AUTO_VALUE Value *given = NULL, *parameters = NULL;
    int r = value_parse(json, strlen(json), &given);
    if (r >= 0)
        r = command_check(command, given, &parameters, NULL);
    if (r >= 0)
        r = definition_apply(shipper->catalog, &(LibraryList){ 0 }, shipper->owner, command, parameters, NULL);
    assert(r >= 0);
}

static void ship_subsystem(const Shipper *shipper, const ShippedSubsystem *subsystem) {
    AUTO_FREE char *work_pool = subsystem->work_pool ? text_format(",[2,'%s']", subsystem->work_pool) : text_copy("");
    ship(shipper, "CRTSBSD", "'SBSD':'QSYS/%s','POOLS':[[1,'*BASE']%s],'TEXT':'%s'", subsystem->name, work_pool,
         subsystem->text);
    ship(shipper, "ADDRTGE", "'SBSD':'QSYS/%s','SEQNBR':9999,'CMPVAL':'*ANY','PGM':'QSYS/QCMD','CLS':'%s','POOLID':%d",
         subsystem->name, subsystem->class, subsystem->work_pool ? 2 : 1);
    if (!subsystem->queue)
        return;
    ship(shipper, "CRTJOBQ", "'JOBQ':'%s','TEXT':'%s',%s%s", subsystem->queue, subsystem->text,
         text_equal(subsystem->max_active, "*NOMAX") ? USER_LIMIT : "'FAIRSHR':'*YES'",
         subsystem->is_private ? ",'AUT':'*EXCLUDE'" : "");
    ship(shipper, "ADDJOBQE", "'SBSD':'QSYS/%s','JOBQ':'%s','MAXACT':'%s'", subsystem->name, subsystem->queue,
         subsystem->max_active);
}

void definition_add_shipped(Catalog *catalog, uid_t owner) {
    const Shipper *shipper = &(Shipper){ catalog, owner };
    ship(shipper, "CRTLIB", "'LIB':'QSYS','TEXT':'System library'");
    ship(shipper, "CRTLIB", "'LIB':'QGPL','TEXT':'General purpose library'");
    ship(shipper, "CRTLIB", "'LIB':'" JES2_NAME "','TEXT':'The job queues that are JES2 job classes'");
    for (size_t i = 0; i < COUNT_OF(classes); i++)
        ship(shipper, "CRTCLS", "'CLS':'%s','RUNPTY':%d,'TIMESLICE':%d,'DFTWAIT':%d", classes[i].name,
             classes[i].priority, classes[i].time_slice, classes[i].wait);
    for (size_t i = 0; i < COUNT_OF(subsystems); i++)
        ship_subsystem(shipper, &subsystems[i]);

    ship(shipper, "CRTJOBQ", "'JOBQ':'QGPL/QS36EVOKE','TEXT':'More batch jobs'," USER_LIMIT);
    ship(shipper, "ADDJOBQE", "'SBSD':'QBATCH','JOBQ':'QS36EVOKE','MAXACT':'*NOMAX','SEQNBR':20");
    ship(shipper, "CRTJOBQ", "'JOBQ':'QGPL/QS36MRT','TEXT':'More interactive jobs'," USER_LIMIT);
    ship(shipper, "ADDJOBQE", "'SBSD':'QINTER','JOBQ':'QS36MRT','MAXACT':'*NOMAX','SEQNBR':20");
    ship(shipper, "ADDWSE", "'SBSD':'QINTER','WRKSTNTYPE':'*ALL'");
    ship(shipper, "ADDRTGE", "'SBSD':'QCMN','SEQNBR':10,'CMPVAL':['PGMEVOKE',29],'PGM':'*RTGDTA','CLS':'QSYSCLS50'");

    ship(shipper, "CRTJOBD", "'JOBD':'QGPL/QDFTJOBD','TEXT':'For jobs that name no other'");
    ship(shipper, "CRTJOBD", "'JOBD':'QGPL/QBATCH','RTGDTA':'QCMDB','TEXT':'Batch jobs'");
    ship(shipper, "CRTJOBD", "'JOBD':'QGPL/QINTER','JOBQ':'QINTER','TEXT':'Interactive jobs'");
    ship(shipper, "CRTJOBD", "'JOBD':'QGPL/QCTL','JOBQ':'QCTL','TEXT':'Jobs of the controlling subsystem'");
    ship(shipper, "CRTJOBD", "'JOBD':'QGPL/QDFTSVR','JOBQ':'QUSRNOMAX','TEXT':'Servers'");
    catalog_commit(catalog);
}
