#include "sbsmgr/client/name-space.h"

#include "common/model/program.h"
#include "common/protocol/instance.h"

void name_space_changes_clear(NameSpaceChanges *changes) {
    value_unref(changes->library_list);
    free(changes->current_library);
    free(changes->asp_group);
    *changes = (NameSpaceChanges){ 0 };
}

bool name_space_is_changed(const NameSpaceChanges *changes) {
    return changes->library_list || changes->current_library || changes->asp_group;
}

static const char *effective_name(const char *changed, const char *variable) {
    const char *name = changed ? changed : getenv(variable);
    return text_is_empty(name) ? NULL : name;
}

const char *name_space_current_library(const NameSpaceChanges *changes) {
    return effective_name(changes->current_library, ENV_CURRENT_LIBRARY);
}

const char *name_space_asp_group(const NameSpaceChanges *changes) {
    return effective_name(changes->asp_group, ENV_ASP_GROUP);
}

Value *name_space_library_list(const NameSpaceChanges *changes) {
    if (changes->library_list)
        return value_ref(changes->library_list);
    const char *words = getenv(ENV_USER_LIST);
    if (!words)
        return NULL;
    Value *libraries = value_new_list();
    char library[64];
    while (words_next(&words, library, sizeof library))
        value_append_text(libraries, text_upper(library));
    return libraries;
}

Value *name_space_to_record(const NameSpaceChanges *changes) {
    Value *record = value_new_record();
    value_set_text(record, "current_library", name_space_current_library(changes));
    value_set_text(record, "subsystem_library", effective_name(NULL, ENV_SUBSYSTEM_LIBRARY));
    value_set_text(record, "asp_group", name_space_asp_group(changes));
    value_set(record, "library_list", name_space_library_list(changes));
    return record;
}
