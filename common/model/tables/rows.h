/* Shorthand for the tables, and the rows that several of them share. */
#pragma once

#include "common/model/tables/types.h"

#define IDENTIFIES (ATTRIBUTE_REQUIRED | ATTRIBUTE_KEY)

#define NUMBER(lowest, highest) ATTRIBUTE_NUMBER, .min = (lowest), .max = (highest)
#define LIMIT(lowest, highest, otherwise) NUMBER(lowest, highest), .specials = "*NOMAX", .fallback = otherwise
#define CHOICE(words, otherwise) ATTRIBUTE_CHOICE, .specials = (words), .fallback = otherwise
#define REFERENCE(object_type) ATTRIBUTE_QUALIFIED, .refers = &object_type

/* clang-format off */
#define ROWS(...) (const Attribute[]){ __VA_ARGS__, { 0 } }
#define NO_EFFECT_ROW(name, about) { name, about, ATTRIBUTE_ANYTHING, .flags = ATTRIBUTE_NO_EFFECT }
#define OUTPUT_ROW { "OUTPUT", "Both go to standard output", CHOICE("* *PRINT", "*") }
#define TEXT_ROW { "TEXT", "Description", ATTRIBUTE_TEXT, .max = 50, .specials = "*BLANK", .fallback = "*BLANK" }
#define AUT_ROW(otherwise) \
    { "AUT", "Public authority, or an authorization list", ATTRIBUTE_NAME, ATTRIBUTE_CREATE_ONLY, \
      .specials = "*LIBCRTAUT *CHANGE *ALL *USE *EXCLUDE", .fallback = otherwise }
#define SBSD_ROW { "SBSD", "Subsystem description", ATTRIBUTE_QUALIFIED, .flags = IDENTIFIES }
#define POOLID_ROW { "POOLID", "Which of the subsystem's pools the jobs run in", NUMBER(1, 10), .fallback = "1" }
#define SHARING_ROWS \
    { "SHARED", "Whether its jobs go to the spool, for any member to run", CHOICE("*NO *YES", "*NO"), \
      .flags = ATTRIBUTE_OURS }, \
    { "RESTART", "If it is shared: whether a silent member's jobs are killed, and run elsewhere", \
      CHOICE("*NO *YES", "*NO"), .flags = ATTRIBUTE_OURS }
#define END_OPTION_ROW { "OPTION", "How to end", CHOICE("*CNTRLD *IMMED", "*CNTRLD") }

/* A DLT command's name may be generic, and its library one of several. */
#define DELETE_ROWS(name, about) \
    ROWS({ name, about, ATTRIBUTE_QUALIFIED, IDENTIFIES | ATTRIBUTE_GENERIC, .libraries = "*USRLIBL *ALL *ALLUSR" })
/* clang-format on */

/* Every change to a subsystem description or to its entries fails with this message. */
#define SBSD_NOT_CHANGED .failure_id = "CPF1697"
