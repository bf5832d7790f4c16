/* SQLite writes each page of its log with two system calls, and a commit has a dozen pages. This file system for it
 * gathers them into one write, which it makes before anything could tell the difference. */
#pragma once

/* Gives the name to open a database with. That must have synchronous = FULL. */
const char *gathered_log_register(void);
