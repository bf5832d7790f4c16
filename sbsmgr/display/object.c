#include "sbsmgr/display/object.h"

#include "common/model/account.h"
#include "common/model/tables/types.h"
#include "sbsmgr/display/paragraph.h"

#define NO_EFFECT " (no effect)"
#define VALUE_WIDTH 22
#define ENTRY_INDENT 2
#define CONTINUATION_INDENT 6

/* As it would be typed, or NULL if the object has no such value. */
static char *format_attribute(const Object *object, const Attribute *attribute) {
    const Value *value = object_value(object, attribute->keyword);
    AUTO_FREE char *text = value ? attribute_format(attribute, value) : NULL;
    return text ? text_printable(text) : NULL;
}

static void print_attributes(const Object *object) {
    ATTRIBUTE_FOREACH (attribute, object->type->attributes + 1) {
        AUTO_FREE char *value = format_attribute(object, attribute);
        if (!value)
            continue;
        int gap = VALUE_WIDTH - (int) SMALLER(utf8_length(value), VALUE_WIDTH);
        printf("  %-10s %s%*s  %s%s\n", attribute->keyword, value, gap, "", attribute->summary,
               attribute->flags & ATTRIBUTE_NO_EFFECT ? NO_EFFECT : "");
    }
}

static void print_entry(const Object *entry) {
    size_t column = 0;
    ATTRIBUTE_FOREACH (attribute, entry->type->attributes + 1) {
        AUTO_FREE char *value = format_attribute(entry, attribute);
        if (!value)
            continue;
        AUTO_FREE char *parameter =
            text_format("%s(%s)%s", attribute->keyword, value, attribute->flags & ATTRIBUTE_NO_EFFECT ? NO_EFFECT : "");
        int gap = 1;
        if (column == 0) {
            gap = ENTRY_INDENT;
        } else if (column + 1 + utf8_length(parameter) > PARAGRAPH_WIDTH) {
            putchar('\n');
            column = 0;
            gap = CONTINUATION_INDENT;
        }
        printf("%*s%s", gap, "", parameter);
        column += gap + utf8_length(parameter);
    }
    putchar('\n');
}

/* Entries are shown in the order in which they are tried. */
static int compare_entries(const void *a, const void *b) {
    const Object *x = a, *y = b;
    int comparison = 0;
    if (object_has_value(x, "SEQNBR"))
        comparison = COMPARE(object_number(x, "SEQNBR"), object_number(y, "SEQNBR"));
    return comparison != 0 ? comparison : strcmp(x->key, y->key);
}

static char *capitalize(char *text) {
    AUTO_FREE char *initial = text_upper(text_copy_n(text, 1));
    *text = *initial;
    return text;
}

static void print_entries(const Catalog *catalog, const ObjectType *type, const Object *parent) {
    AUTO_VECTOR Vector entries = catalog_list(catalog, type, &parent->id);
    if (entries.count == 0)
        return;
    vector_sort(&entries, compare_entries);
    AUTO_FREE char *noun = capitalize(text_copy(type->noun));
    int last = (int) strlen(noun) - 1;
    if (noun[last] == 'y')
        printf("\n%.*sies\n", last, noun);
    else
        printf("\n%ss\n", noun);
    VECTOR_FOREACH (const Object, entry, &entries)
        print_entry(entry);
}

static void print_contents(const Catalog *catalog, const Object *library) {
    const char *heading = "\nObjects\n";
    VECTOR_FOREACH (const Object, object, &catalog->objects) {
        if (object->type->parent || object->type->flags & OBJECT_UNQUALIFIED ||
            !text_equal(object->id.library, library->id.name))
            continue;
        AUTO_FREE char *shown = object_description(object) ? text_printable(object_description(object)) : NULL;
        printf("%s  %-10s %-*s%s\n", heading, object->id.name, shown ? 8 : 0, object->type->name, shown ? shown : "");
        heading = "";
    }
}

void object_print(const Catalog *catalog, const Object *object) {
    AUTO_FREE char *title = capitalize(object_describe(object));
    AUTO_FREE char *account = account_user_name(object->owner), *owner = text_printable(account);
    printf("%s, owned by %s\n", title, owner);
    print_attributes(object);

    const ObjectType *type;
    for (size_t i = 0; (type = object_type_at(i)); i++)
        if (type->parent == object->type)
            print_entries(catalog, type, object);
    if (object->type == &library_type)
        print_contents(catalog, object);
}
