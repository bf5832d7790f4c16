/* Records are structs that cross an edge of a process as JSON. One table of members is each struct's encoder and
 * decoder, so a key is spelt once and a misspelt field does not compile.
 *
 * A zeroed record is empty. A member that is missing, or of the wrong type, decodes as zero. A decoded or copied record
 * owns all that it points to, and must be cleared. One that is written out only to be encoded borrows instead. */
#pragma once

#include "common/base/value.h"

/* A number for which 0 is not the same as none. */
typedef struct Optional {
    bool is_set;
    int64_t value;
} Optional;

static inline Optional optional_of(int64_t value) {
    return (Optional){ true, value };
}

static inline int64_t optional_or(Optional optional, int64_t fallback) {
    return optional.is_set ? optional.value : fallback;
}

static inline bool optional_equal(Optional a, Optional b) {
    return a.is_set == b.is_set && (!a.is_set || a.value == b.value);
}

typedef struct RecordType RecordType;

typedef enum MemberType {
    MEMBER_END,
    MEMBER_NUMBER,   /* int64_t */
    MEMBER_OPTIONAL, /* Optional */
    MEMBER_LIMIT,    /* Optional, whose NO_LIMIT is null in JSON */
    MEMBER_FLAG,     /* bool */
    MEMBER_TEXT,     /* const char * */
    MEMBER_VALUE,    /* const Value *: a list, or a map whose keys are data */
    MEMBER_ENUM,     /* by its names */
    MEMBER_INLINE,   /* a struct whose members stand among its parent's in JSON */
    MEMBER_VARIANT,  /* the same, but only if the record's `kind` says so. Its key is the value of "is" */
    MEMBER_RECORD,   /* a pointer to a struct, or NULL */
    MEMBER_ARRAY,    /* a pointer to structs, with a count beside it */
    MEMBER_UNKNOWN,  /* const Value *: what a later version has added, to be passed on as it came */
} MemberType;

typedef struct Member {
    MemberType type;
    const char *key;
    size_t offset;
    const RecordType *record;
    size_t selector_offset; /* of an array's count, or of the `kind` that chooses a variant */
    int kind;
    const char *const *names;
    size_t n_names;
} Member;

struct RecordType {
    size_t size;
    const Member *members;
    bool omits_zeros; /* numbers that are 0 and flags that are false, for a smaller store */
};

Value *record_encode(const RecordType *type, const void *record);
void record_decode(const RecordType *type, const Value *value, void *ret);
/* The same two without a tree between: each member that encoding gives, and decoding from JSON. The second is not for
 * variants, and leaves the record empty if it gives -EBADMSG. */
void record_visit(const RecordType *type, const void *record, MemberVisitor visit, void *userdata);
int record_parse(const RecordType *type, const char *text, size_t length, void *ret);
void record_clear(const RecordType *type, void *record);

/* For the members of a record that owns them. The first copies, and the second takes over. */
void record_set_text(const char **member, const char *text);
void record_set_value(const Value **member, Value *value);

/* Hands a record over, and leaves an empty one. */
#define TAKE_RECORD(record) \
    __extension__({ \
        __typeof__(record) handed_over = (record); \
        memset(&(record), 0, sizeof(record)); \
        handed_over; \
    })

/* Gives a struct its name_encode(), name_decode(), name_copy() and name_clear(); and for one that another points to,
 * name_clone() and name_free(). */
#define DECLARE_RECORD(Type, name) \
    extern const RecordType name##_record; \
    static inline Value *name##_encode(const Type *record) { \
        return record_encode(&name##_record, record); \
    } \
    static inline Type name##_decode(const Value *value) { \
        Type record; \
        record_decode(&name##_record, value, &record); \
        return record; \
    } \
    static inline Type name##_copy(const Type *record) { \
        AUTO_VALUE Value *value = name##_encode(record); \
        return name##_decode(value); \
    } \
    static inline void name##_clear(Type *record) { \
        record_clear(&name##_record, record); \
    } \
    __attribute__((unused)) static inline Type *name##_clone(const Type *record) { \
        Type *clone = NEW(Type); \
        *clone = name##_copy(record); \
        return clone; \
    } \
    __attribute__((unused)) static inline void name##_free(const Type *record) { \
        if (record) \
            name##_clear((Type *) record); \
        free((Type *) record); \
    }

/* clang-format off */
#define DEFINE_RECORD(Type, name, ...) \
    const RecordType name##_record = { sizeof(Type), (const Member[]){ __VA_ARGS__, { MEMBER_END } } }
#define DEFINE_SPARSE_RECORD(Type, name, ...) \
    const RecordType name##_record = { sizeof(Type), (const Member[]){ __VA_ARGS__, { MEMBER_END } }, true }

#define FIELD_OF(Type, field) (((Type *) NULL)->field)
/* A field's offset, which does not compile unless the field has that type. */
#define TYPED_OFFSET(Type, field, FieldType) _Generic(FIELD_OF(Type, field), FieldType: offsetof(Type, field))
/* The table of that name. The call is never made: it has the compiler check what `pointer` points to. */
#define TYPED_RECORD(name, pointer) _Generic(name##_encode(pointer), default: &name##_record)

/* The rows of a table. */
#define MEMBER(Type, field, key) \
    { _Generic(FIELD_OF(Type, field), int64_t: MEMBER_NUMBER, Optional: MEMBER_OPTIONAL, bool: MEMBER_FLAG, \
               const char *: MEMBER_TEXT, const Value *: MEMBER_VALUE), key, offsetof(Type, field) }
#define LIMIT_MEMBER(Type, field, key) { MEMBER_LIMIT, key, TYPED_OFFSET(Type, field, Optional) }
#define ENUM_MEMBER(Type, field, key, table) \
    { MEMBER_ENUM, key, TYPED_OFFSET(Type, field, unsigned), .names = (table), .n_names = COUNT_OF(table) }
#define INLINE_MEMBER(Type, field, name) \
    { MEMBER_INLINE, NULL, offsetof(Type, field), TYPED_RECORD(name, &FIELD_OF(Type, field)) }
#define RECORD_MEMBER(Type, field, key, name) \
    { MEMBER_RECORD, key, offsetof(Type, field), TYPED_RECORD(name, FIELD_OF(Type, field)) }
#define ARRAY_MEMBER(Type, field, key, name) \
    { MEMBER_ARRAY, key, offsetof(Type, field), TYPED_RECORD(name, FIELD_OF(Type, field)), \
      TYPED_OFFSET(Type, n_##field, size_t) }
#define UNKNOWN_MEMBERS(Type) { MEMBER_UNKNOWN, NULL, TYPED_OFFSET(Type, unknown, const Value *) }
/* For a struct with a `kind`, of which 0 is one that this version does not know, and a union. */
#define VARIANT(Type, constant, key, field, name) \
    { MEMBER_VARIANT, key, offsetof(Type, field), TYPED_RECORD(name, &FIELD_OF(Type, field)), \
      TYPED_OFFSET(Type, kind, unsigned), constant }
#define EMPTY_VARIANT(Type, constant, key) \
    { MEMBER_VARIANT, key, 0, &empty_record, TYPED_OFFSET(Type, kind, unsigned), constant }
/* clang-format on */

extern const RecordType empty_record;
