/* A text on the whole screen, until the reader leaves it. */
#pragma once

void pager_show_text(const char *title, const char *text);
/* The end of a file that may still be growing. */
void pager_follow_file(const char *title, int fd);
