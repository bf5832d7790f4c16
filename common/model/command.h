/* The types of object, and the commands. Both are tables: see tables/. */
#pragma once

#include "common/model/attribute.h"
#include "common/model/name.h"

typedef struct Catalog Catalog;
typedef struct LibraryList LibraryList;
typedef struct Object Object;

enum {
    /* Named without a library: libraries themselves, devices, authorization lists. They are filed under QSYS. */
    OBJECT_UNQUALIFIED = 1 << 0,
    /* Every valid name exists, with the defaults, before anyone changes it: system values, shared pools. */
    OBJECT_IMPLICIT = 1 << 1,
    /* Governs the whole host, so only an administrator makes or changes one. */
    OBJECT_ADMINISTERED = 1 << 2,
    /* The key attributes are alternatives, of which exactly one is given: WRKSTN or WRKSTNTYPE. */
    OBJECT_ONE_KEY = 1 << 3,
};

struct ObjectType {
    const char *name; /* *SBSD */
    const char *noun; /* subsystem description */
    unsigned flags;
    /* The first row names the object. An entry's first row names its parent, and its other keys follow. */
    const Attribute *attributes;
    const ObjectType *parent; /* set for entries */
    const char *exists_id, *missing_id;

    /* Replaces what stands for a part of the caller's name space in a command's parameters. Optional. */
    void (*bind)(Value *parameters, const LibraryList *list);
    /* Folds a CHG command's parameters into the attributes, if replacing each one is not enough. Optional. */
    int (*merge)(Object *object, const Value *changes, Report *report);
    /* Rules across attributes and objects, for an object about to be stored, which it may tidy. Optional. */
    int (*check)(const Catalog *catalog, Object *object, Report *report);
    /* The entry that a CHG or RMV command means by a key that none has exactly, or NULL. Optional. */
    const Object *(*find_entry)(const Catalog *catalog, const QualifiedName *parent, const char *key);
    /* Gives an object that an earlier version stored today's form, where new defaults are not enough. Optional. */
    void (*upgrade)(Object *object);
};

typedef enum CommandKind {
    COMMAND_CREATE, /* CRT and ADD */
    COMMAND_CHANGE,
    COMMAND_DELETE, /* DLT and RMV */
    COMMAND_DISPLAY,
    COMMAND_ACTION, /* carried out by the daemon */
    COMMAND_VIEW,   /* a listing, with the parameters as its filter */
    COMMAND_LOCAL,  /* carried out by the CL interpreter, which has its own table */
} CommandKind;

typedef struct Command {
    const char *name;
    const char *summary;
    CommandKind kind;
    const ObjectType *type; /* for the first four kinds, whose keywords come from it */
    const char *positions;  /* the keywords that may be given by position, in order */
    /* The keywords of the other kinds. With a type, rows that are added to the type's or replace them. */
    const Attribute *attributes;
    const char *failure_id; /* the message that closes every failure, if IBM has one for the command */
    const char *view;
    bool keeps_same; /* an action that, like a CHG command, takes *SAME for a keyword left out */
} Command;

/* The tables of one area. Each ends with NULL or a zeroed row. */
typedef struct CommandGroup {
    const char *title;
    const ObjectType *const *types;
    const Command *commands;
} CommandGroup;

/* Ends with NULL. A type comes after those that its objects may need. */
extern const CommandGroup *const command_groups[];

const Command *command_find(const char *name);
const Command *command_for_type(const ObjectType *type, CommandKind kind);
char *command_names(void); /* a word list */
/* Finds a command, or reports that there is none and which was likely meant. */
int command_lookup(const char *name, const Command **ret, Report *report);

const ObjectType *object_type_find(const char *name);
/* Every type in order, and then NULL. */
const ObjectType *object_type_at(size_t index);

static inline bool object_type_is_device(const ObjectType *type) {
    return text_after(type->name, "*DEV");
}

static inline bool command_defines(const Command *command) {
    return command->kind == COMMAND_CREATE || command->kind == COMMAND_CHANGE || command->kind == COMMAND_DELETE;
}

/* A command's keywords in order, and then NULL. */
const Attribute *command_attribute_at(const Command *command, size_t index);
const Attribute *command_attribute(const Command *command, const char *keyword);
/* The keyword that a value in this position stands for, counting from 0, or NULL. */
const Attribute *command_positional(const Command *command, size_t position);
bool command_requires(const Command *command, const Attribute *attribute);

/* Checks a record of keyword and value, reporting every fault, and gives it in stored form. Defaults are filled in,
 * except on a CHG command, where a keyword that is left out or *SAME stays out. */
int command_check(const Command *command, const Value *given, Value **ret, Report *report);

/* Closes the report of a failed command with a CPF message, which is what CL programs monitor. The parameters may
 * be unchecked. Returns `error`. */
int command_fail(const Command *command, const Value *parameters, int error, Report *report);
