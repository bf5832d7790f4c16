/* A sign-on display file is text. A line such as [SIGNON] starts a record, and the SIGNON record is what is shown. */
#pragma once

#include "common/base/report.h"
#include "common/base/value.h"

#define SIGNON_FILE_LIMIT 16384

/* QSYS/QDSIGNON as it ships. */
extern const char signon_shipped_file[];

/* Gives the SIGNON record of a file's text, as lines that cannot drive a terminal. `name` is for the report. */
int signon_parse(const char *text, size_t length, const char *name, char **ret, Report *report);

/* Replaces each &NAME that is a member of `fields` with its text. */
char *signon_render(const char *record, const Value *fields);
