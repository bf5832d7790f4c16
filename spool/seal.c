#include "spool/seal.h"

#include <errno.h>

#include "common/base/base64.h"

#define SECRET_SUFFIX "secret"
#define OVERHEAD (crypto_secretbox_NONCEBYTES + crypto_secretbox_MACBYTES)

char *seal_key_make(void) {
    SealKey key;
    crypto_secretbox_keygen(key.bytes);
    return base64_encode(key.bytes, sizeof key.bytes);
}

int seal_key_read(const char *base64, SealKey *ret) {
    AUTO_BUFFER Buffer bytes = { 0 };
    if (!base64 || base64_decode(base64, &bytes) < 0 || bytes.length != sizeof ret->bytes)
        return -EINVAL;
    memcpy(ret->bytes, bytes.data, bytes.length);
    return 0;
}

static Value *seal(const SealKey *key, const Value *secret) {
    const char *text = value_serialize(secret);
    size_t length = strlen(text);
    AUTO_FREE unsigned char *box = NEW_ARRAY(unsigned char, OVERHEAD + length);
    randombytes_buf(box, crypto_secretbox_NONCEBYTES);
    crypto_secretbox_easy(box + crypto_secretbox_NONCEBYTES, (const unsigned char *) text, length, box, key->bytes);
    return value_take_text(base64_encode(box, OVERHEAD + length));
}

static Value *unseal(const SealKey *key, const Value *sealed) {
    AUTO_BUFFER Buffer bytes = { 0 };
    if (!value_is_text(sealed) || base64_decode(value_text(sealed), &bytes) < 0 || bytes.length <= OVERHEAD)
        return value_new_flag(false);
    const unsigned char *box = (const unsigned char *) bytes.data;
    AUTO_FREE unsigned char *text = NEW_ARRAY(unsigned char, bytes.length - OVERHEAD);
    Value *secret;
    if (crypto_secretbox_open_easy(text, box + crypto_secretbox_NONCEBYTES, bytes.length - crypto_secretbox_NONCEBYTES,
                                   box, key->bytes) < 0 ||
        value_parse((const char *) text, bytes.length - OVERHEAD, &secret) < 0)
        return value_new_flag(false);
    return secret;
}

static bool is_secret(const char *name) {
    size_t length = strlen(name), n_suffix = strlen(SECRET_SUFFIX);
    return length >= n_suffix && text_equal(name + length - n_suffix, SECRET_SUFFIX);
}

static void transform(const SealKey *key, Value *value, Value *(*change)(const SealKey *key, const Value *secret)) {
    VALUE_FOREACH (item, value)
        transform(key, item, change);
    VALUE_FOREACH_MEMBER (member, value)
        if (is_secret(member.key))
            value_set(value, member.key, change(key, member.value));
        else
            transform(key, member.value, change);
}

void secrets_seal(const SealKey *key, Value *value) {
    transform(key, value, seal);
}

void secrets_open(const SealKey *key, Value *value) {
    transform(key, value, unseal);
}
