/* Sealing under the members' key, so that the database and its backups hold no command, environment or output. */
#pragma once

#include <sodium.h>

#include "common/base/value.h"

typedef struct SealKey {
    unsigned char bytes[crypto_secretbox_KEYBYTES];
} SealKey;

/* A new key, in base64. */
char *seal_key_make(void);
int seal_key_read(const char *base64, SealKey *ret);

/* These change, at any depth, each member whose name ends in "secret". One that does not open becomes false. */
void secrets_seal(const SealKey *key, Value *value);
void secrets_open(const SealKey *key, Value *value);
