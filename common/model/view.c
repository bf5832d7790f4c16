#include "common/model/view.h"

const View *view_find(const char *name) {
    for (const View *const *view = views; *view; view++)
        if (text_equal((*view)->name, name))
            return *view;
    return NULL;
}

const Field *view_field(const View *view, const char *name) {
    for (const Field *field = view->fields; field->name; field++)
        if (text_equal(field->name, name))
            return field;
    return NULL;
}
