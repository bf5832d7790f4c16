/* Changing bytes at random mostly gives lines that are not JSON, which all end at the same check. So most changes are
 * to whole lines of a script, and to the members of their records. */
#include "common/base/vector.h"
#include "tests/fuzz/rig/rig.h"
#include "tests/unit/test.h"

size_t LLVMFuzzerMutate(char *bytes, size_t length, size_t size);
size_t LLVMFuzzerCustomMutator(char *bytes, size_t length, size_t size, unsigned seed);
size_t LLVMFuzzerCustomCrossOver(const char *first, size_t first_length, const char *second, size_t second_length,
                                 char *bytes, size_t size, unsigned seed);

static const char odd_values[] = "[null, true, false, 0, 1, 2, 3, 4, 5, -1, 2147483648, 9223372036854775807, "
                                 "-9223372036854775808, 1.5, \"\", \"%s\\n\\u0000\", \"\xff\", [], [null], {}]";

static void add_lines(Vector *lines, const char *bytes, size_t length) {
    for (Script script = { bytes, bytes + length }; script_next(&script);)
        vector_append(lines, text_copy_n(script.speech - 1, script.length + 1));
}

/* Frees the lines, and leaves out those that do not fit. */
static size_t join_lines(Vector *lines, char *bytes, size_t size) {
    size_t length = 0;
    VECTOR_FOREACH (char, line, lines) {
        if (length + strlen(line) < size) {
            length = stpcpy(bytes + length, line) - bytes;
            bytes[length++] = '\n';
        }
        free(line);
    }
    vector_clear(lines);
    return length;
}

static Value *record_of(const char *line) {
    Value *record = NULL;
    if (*line)
        value_parse(line + 1, strlen(line + 1), &record);
    return record;
}

/* Any member, at any depth. Its key is NULL if there is none. */
static ValueMember pick_member(Value *value, uint64_t *seed, Value **ret_owner) {
    ValueMember picked = { 0 };
    uint32_t n_seen = 0;
    VALUE_FOREACH_MEMBER (member, value)
        if (test_random(seed, ++n_seen) == 0)
            picked = member;
    *ret_owner = value;
    Value *inner = value_count(picked.value) > 0 ? value_at(picked.value, test_random(seed, value_count(picked.value)))
                                                 : picked.value;
    return value_first_member(inner).key && test_random(seed, 4) > 0 ? pick_member(inner, seed, ret_owner) : picked;
}

static bool change_record(char **line, const char *other_line, uint64_t *seed) {
    AUTO_VALUE Value *record = record_of(*line), *other = record_of(other_line), *odd = NULL;
    Value *owner, *unused;
    ValueMember member = pick_member(record, seed, &owner), donor = pick_member(other, seed, &unused);
    if (!member.key)
        return false;
    assert(value_parse(odd_values, strlen(odd_values), &odd) == 0);
    uint32_t choice = test_random(seed, donor.key ? 6 : 4);
    if (choice == 0)
        value_unset(owner, member.key);
    else if (choice < 4)
        value_set(owner, member.key, value_ref(value_at(odd, test_random(seed, value_count(odd)))));
    else
        value_set(owner, choice == 4 ? member.key : donor.key, value_ref(donor.value));
    char cue = **line;
    free(*line);
    *line = text_format("%c%s", cue, value_serialize(record));
    return true;
}

size_t LLVMFuzzerCustomMutator(char *bytes, size_t length, size_t size, unsigned seed) {
    uint64_t state = seed;
    Vector lines = { 0 };
    uint32_t choice = test_random(&state, 8);
    if (choice > 1)
        add_lines(&lines, bytes, length);
    if (lines.count == 0)
        return LLVMFuzzerMutate(bytes, length, size);

    size_t here = test_random(&state, lines.count), there = test_random(&state, lines.count);
    if (choice == 2) {
        free(lines.items[here]);
        vector_remove_at(&lines, here);
    } else if (choice == 3 || !change_record((char **) &lines.items[here], lines.items[there], &state)) {
        vector_insert(&lines, there + 1, text_copy(lines.items[here]));
    }
    return join_lines(&lines, bytes, size);
}

size_t LLVMFuzzerCustomCrossOver(const char *first, size_t first_length, const char *second, size_t second_length,
                                 char *bytes, size_t size, unsigned seed) {
    uint64_t state = seed;
    Vector lines = { 0 }, guests = { 0 };
    add_lines(&lines, first, first_length);
    add_lines(&guests, second, second_length);
    size_t place = test_random(&state, lines.count + 1);
    VECTOR_FOREACH (char, guest, &guests)
        if (test_random(&state, 4) == 0)
            vector_insert(&lines, place++, guest);
        else
            free(guest);
    vector_clear(&guests);
    return join_lines(&lines, bytes, size);
}
