/* The folders that hold libraries' programs. Other users' jobs run what is there, so only we may write to them, and
 * the kernel keeps out those who may not use the library. */
#pragma once

#include "policy/core/manager.h"

/* The first folder or link on an absolute path through which another account could change what is in that folder, or
 * NULL. What does not exist yet is no opening. */
char *folder_find_opening(const Manager *manager, const char *path);

/* Makes, links, closes and removes them as the definitions say. */
void library_folders_update(const Manager *manager);
