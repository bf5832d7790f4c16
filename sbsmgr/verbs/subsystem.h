/* What `create`, `serve` and `change` share. */
#pragma once

#include "common/model/catalog.h"
#include "sbsmgr/verbs/verb.h"

#define KB_PER_MB 1024
#define LAST_ROUTING_ENTRY 9999
#define MOST_JOBS 32000
#define LEVEL_NEEDS_MEMORY "--level belongs to a pool, so it needs --memory. --jobs limits jobs alone."

/* For the first operand, respelled. */
int check_subsystem_name(const Invocation *invocation, const char *name);
/* The description, which lies in the catalog that this fetches. */
int find_subsystem(const Invocation *invocation, const char *typed, Catalog *catalog, const Object **ret);
/* Leaves *ret_kb alone if the option was not given. */
int read_size_of_least(const Invocation *invocation, const char *option, int64_t least_kb, int64_t *ret_kb);
/* One pool of the keyword POOLS. With a size of 0 it is *BASE. */
Value *pool_parameter(int64_t id, int64_t size_kb, int64_t level);
/* POOLS for a new subsystem, with a private one unless the size is 0, and the POOLID of its jobs. */
Value *pools_for(int64_t memory_kb, int64_t level);
int64_t pool_id_for(int64_t memory_kb);
void print_plan(const CommandList *plan);
/* Carries out a plan that creates one. */
int define_subsystem(const Invocation *invocation, const char *name, const CommandList *plan);
/* Both are for a start now and at every boot. */
void print_start(const char *name);
int start_subsystem(const Invocation *invocation, const char *name);
