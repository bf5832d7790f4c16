/* What a JES2 initialization deck says of initiators and job classes, in the present dialect or that of MVS 3.8. */
#pragma once

#include "common/model/catalog.h"
#include "sbsmgr/client/command-list.h"
#include "sbsmgr/jes2/subject.h"
#include "sbsmgr/jes2/subscript.h"
#include "sbsmgr/text/findings.h"

/* An INIT or JOBCLASS statement. */
typedef struct DeckSetting {
    const Subject *subject;
    Subscript subscript;
    Value *attributes; /* as CHGINIT or CHGJOBCLS takes them */
    Place place;
} DeckSetting;

typedef struct DeckCommand {
    char *text;
    Place place;
} DeckCommand;

/* A zeroed deck is empty. */
typedef struct Deck {
    Value *initiator_count; /* PARTNUM, if it is given */
    Vector settings;
    Vector commands;
    size_t n_read, n_skipped; /* statements */
    size_t n_ignored_operands;
} Deck;

void deck_clear(Deck *deck);
#define AUTO_DECK CLEANUP(deck_clear)

/* Reports every error, and gives one notice for the statements that are skipped. */
int deck_parse(const Source *source, Deck *ret, Findings *findings);

/* The commands that make an instance's definitions what the deck says. An initiator or a
 * class that the deck names gets the default for what the deck leaves out, and the others stay as they are. */
CommandList deck_definitions(const Deck *deck, const Catalog *catalog, Findings *findings);
