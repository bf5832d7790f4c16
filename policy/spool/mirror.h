/* This host's copy of the spool's jobs, and how it follows the feed. */
#pragma once

#include "policy/spool/spool.h"

void mirror_load(Spool *spool);
void mirror_clear(Spool *spool);
/* Ends and removes all unfinished jobs, none of which may be active here. */
void mirror_drop(Spool *spool);

/* Unfinished or ended; NULL if it is not kept. */
Job *mirror_find(Spool *spool, int64_t number);

/* Whether the name service has told of all users that the page brings. */
bool mirror_knows_users(Spool *spool, const FeedPage *page);
/* Moves the position as far as it could take the page. */
void mirror_take_page(Spool *spool, const FeedPage *page);
/* Brings an unfinished job into line with its row. */
void mirror_follow(Spool *spool, Job *job, const SpoolRow *row);
/* Decides anew for each waiting job whether this member may take it. */
void mirror_review(Spool *spool);
