#include "common/base/record.h"

#include <assert.h>

#include "common/base/enum.h"
#include "common/base/quantity.h"

#define KIND_KEY "is"
/* Of one record, with those of the structs that stand among them. */
#define MEMBERS_LIMIT 128

#define MEMBERS_FOREACH(member, record_type) \
    for (const Member *member = (record_type)->members; member->type != MEMBER_END; member++)
#define AT(FieldType, record, offset) (*(FieldType *) (void *) ((char *) (record) + (offset)))

const RecordType empty_record = { 0, (const Member[]){ { MEMBER_END } } };

/* Whether its own members stand among its parent's just now. */
static bool is_flattened(const Member *member, const void *record) {
    return member->type == MEMBER_INLINE ||
           (member->type == MEMBER_VARIANT && AT(int, record, member->selector_offset) == member->kind);
}

static Value *encode_array(const RecordType *type, const char *items, size_t count) {
    Value *list = value_new_list();
    for (size_t i = 0; i < count; i++)
        value_append(list, record_encode(type, items + i * type->size));
    return list;
}

/* NULL for a member that is left out. */
static Value *encode_member(const Member *member, const void *record, bool omits_zeros) {
    const void *field = (const char *) record + member->offset;
    switch (member->type) {
    case MEMBER_NUMBER:
        return omits_zeros && AT(int64_t, field, 0) == 0 ? NULL : value_new_number(AT(int64_t, field, 0));
    case MEMBER_OPTIONAL:
    case MEMBER_LIMIT:
        return AT(Optional, field, 0).is_set ? value_new_number(AT(Optional, field, 0).value) : NULL;
    case MEMBER_FLAG:
        return omits_zeros && !AT(bool, field, 0) ? NULL : value_new_flag(AT(bool, field, 0));
    case MEMBER_TEXT:
        return value_new_text(AT(const char *, field, 0));
    case MEMBER_VALUE:
        return value_ref(AT(const Value *, field, 0));
    case MEMBER_ENUM:
        return value_new_text(member->names[AT(int, field, 0)]);
    case MEMBER_RECORD:
        return AT(const void *, field, 0) ? record_encode(member->record, AT(const void *, field, 0)) : NULL;
    case MEMBER_ARRAY:
        return encode_array(member->record, AT(const char *, field, 0), AT(size_t, record, member->selector_offset));
    default:
        return NULL;
    }
}

void record_visit(const RecordType *type, const void *record, MemberVisitor visit, void *userdata) {
    MEMBERS_FOREACH (member, type) {
        Value *value;
        if (is_flattened(member, record)) {
            if (member->type == MEMBER_VARIANT)
                visit(KIND_KEY, value_new_text(member->key), userdata);
            record_visit(member->record, (const char *) record + member->offset, visit, userdata);
        } else if (member->type == MEMBER_UNKNOWN) {
            VALUE_FOREACH_MEMBER (unknown, AT(const Value *, record, member->offset))
                visit(unknown.key, value_ref(unknown.value), userdata);
        } else if (member->type == MEMBER_LIMIT && optional_or(AT(Optional, record, member->offset), 0) == NO_LIMIT) {
            visit(member->key, NULL, userdata);
        } else if ((value = encode_member(member, record, type->omits_zeros))) {
            visit(member->key, value, userdata);
        }
    }
}

Value *record_encode(const RecordType *type, const void *record) {
    Value *encoded = value_new_record();
    record_visit(type, record, value_set_visited, encoded);
    return encoded;
}

static void *decode_array(const RecordType *type, const Value *list) {
    char *items = value_count(list) > 0 ? NEW_ARRAY(char, value_count(list) * type->size) : NULL;
    for (size_t i = 0; items && i < value_count(list); i++)
        record_decode(type, value_at(list, i), items + i * type->size);
    return items;
}

static void decode_member(const Member *member, const Value *value, void *record) {
    void *field = (char *) record + member->offset;
    switch (member->type) {
    case MEMBER_NUMBER:
        AT(int64_t, field, 0) = value_number(value, 0);
        break;
    case MEMBER_OPTIONAL:
        AT(Optional, field, 0) = (Optional){ value_is_number(value), value_number(value, 0) };
        break;
    case MEMBER_LIMIT:
        AT(Optional, field, 0) = optional_of(value_number(value, NO_LIMIT));
        break;
    case MEMBER_FLAG:
        AT(bool, field, 0) = value_flag(value);
        break;
    case MEMBER_TEXT:
        AT(const char *, field, 0) = text_copy(value_text(value));
        break;
    case MEMBER_VALUE:
        AT(const Value *, field, 0) = value_is_list(value) || value_is_record(value) ? value_ref(value) : NULL;
        break;
    case MEMBER_ENUM:
        AT(int, field, 0) = enum_from_text(member->names, member->n_names, value_text(value), 0);
        break;
    case MEMBER_RECORD:
        if (value_is_record(value))
            record_decode(member->record, value, AT(void *, field, 0) = NEW_ARRAY(char, member->record->size));
        break;
    case MEMBER_ARRAY:
        AT(void *, field, 0) = decode_array(member->record, value);
        AT(size_t, record, member->selector_offset) = value_count(value);
        break;
    default:
        break;
    }
}

typedef struct Slot {
    const Member *member;
    void *record; /* the struct that it is in, or NULL once it has been set */
} Slot;

typedef struct Decoding {
    Slot *slots;
    size_t n_slots, next;
    const Value **unknown; /* where the other keys go, if anywhere */
} Decoding;

static void add_slots(Decoding *decoding, const RecordType *type, void *record, const char *kind) {
    MEMBERS_FOREACH (member, type) {
        if (member->type == MEMBER_VARIANT && text_equal(member->key, kind))
            AT(int, record, member->selector_offset) = member->kind;
        if (is_flattened(member, record)) {
            add_slots(decoding, member->record, (char *) record + member->offset, kind);
        } else if (member->type == MEMBER_UNKNOWN) {
            decoding->unknown = &AT(const Value *, record, member->offset);
        } else if (member->type != MEMBER_VARIANT) {
            assert(decoding->n_slots < MEMBERS_LIMIT);
            decoding->slots[decoding->n_slots++] = (Slot){ member, record };
        }
    }
}

/* Keys mostly come in the order of the table, so the search begins where the last one ended. */
static Slot *find_slot(Decoding *decoding, const char *key) {
    for (size_t n_tried = 0, i = decoding->next; n_tried < decoding->n_slots; n_tried++, i++) {
        i = i < decoding->n_slots ? i : 0;
        const char *candidate = decoding->slots[i].member->key;
        if (*candidate == *key && strcmp(candidate, key) == 0) {
            decoding->next = i + 1;
            return &decoding->slots[i];
        }
    }
    return NULL;
}

static void decode_key(const char *key, Value *taken, void *userdata) {
    AUTO_VALUE Value *value = taken;
    Decoding *decoding = userdata;
    Slot *slot = find_slot(decoding, key);
    if (slot && slot->record) {
        decode_member(slot->member, value, TAKE(slot->record));
    } else if (!slot && decoding->unknown && !text_equal(key, KIND_KEY)) {
        if (!*decoding->unknown)
            *decoding->unknown = value_new_record();
        value_set((Value *) *decoding->unknown, key, TAKE(value));
    }
}

void record_decode(const RecordType *type, const Value *value, void *ret) {
    Slot slots[MEMBERS_LIMIT];
    Decoding decoding = { slots };
    add_slots(&decoding, type, memset(ret, 0, type->size), value_get_text(value, KIND_KEY));
    VALUE_FOREACH_MEMBER (member, value)
        decode_key(member.key, value_ref(member.value), &decoding);
}

int record_parse(const RecordType *type, const char *text, size_t length, void *ret) {
    assert(type->members->type != MEMBER_VARIANT);
    Slot slots[MEMBERS_LIMIT];
    Decoding decoding = { slots };
    add_slots(&decoding, type, memset(ret, 0, type->size), NULL);
    int r = value_parse_members(text, length, decode_key, &decoding);
    if (r < 0)
        record_clear(type, ret);
    return r;
}

void record_clear(const RecordType *type, void *record) {
    MEMBERS_FOREACH (member, type) {
        void *field = (char *) record + member->offset;
        if (is_flattened(member, record)) {
            record_clear(member->record, field);
        } else if (member->type == MEMBER_TEXT) {
            free(AT(char *, field, 0));
        } else if (member->type == MEMBER_VALUE || member->type == MEMBER_UNKNOWN) {
            value_unref(AT(Value *, field, 0));
        } else if (member->type == MEMBER_RECORD || member->type == MEMBER_ARRAY) {
            AUTO_FREE char *items = AT(char *, field, 0);
            size_t count = member->type == MEMBER_ARRAY ? AT(size_t, record, member->selector_offset) : 1;
            for (size_t i = 0; items && i < count; i++)
                record_clear(member->record, items + i * member->record->size);
        }
    }
    memset(record, 0, type->size);
}

void record_set_text(const char **member, const char *text) {
    AUTO_FREE char *before = (char *) *member;
    *member = text_copy(text);
}

void record_set_value(const Value **member, Value *value) {
    value_unref((Value *) *member);
    *member = value;
}
