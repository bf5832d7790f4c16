/* Routing: the first entry whose compare value is in a job's routing data gives the job its program, class and pool. */
#pragma once

#include "common/model/catalog.h"

#define ROUTING_DATA_LENGTH 80

/* Routing data is compared as if padded with blanks. */
const Object *routing_find(const Catalog *catalog, const QualifiedName *subsystem, const char *routing_data);

/* The program that an entry gives to a job, or NULL if *RTGDTA finds no name in the routing data. */
char *routing_program(const Object *entry, const char *routing_data);
/* Whether the program is the one that runs the job's request. */
bool routing_program_is_qcmd(const char *program);

/* Refuses values of RTGDTA and RQSDTA of which each stands for the other. */
int routing_check_request(const char *routing_data, const char *request, Report *report);

/* The hook of the routing entry's type. */
int routing_entry_check(const Catalog *catalog, Object *entry, Report *report);

/* Warns of mistakes in a subsystem description that are legal, but keep its jobs from running as meant. */
void routing_advise_entries(const Catalog *catalog, const Object *description, Report *report);
/* Warns if only its case keeps this routing data from matching an earlier entry than it does. */
void routing_advise_data(const Catalog *catalog, const Object *description, const char *routing_data, Report *report);
/* Both, with the routing data of the job descriptions that feed it. It looks at every job description. */
void routing_advise(const Catalog *catalog, const Object *description, Report *report);
