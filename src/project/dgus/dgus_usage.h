/* The variables that a DGUS II project's controls use. One address often appears on many pages,
 * sometimes with different types; this settles on one variable for each. */
#pragma once

#include "project/dgus/dgus_settings.h"
#include "value/value.h"

enum { USER_FIRST = 0x1000, ADDRESS_END = 0x10000 };

/* Which control knows best what lies at an address. */
enum authority { AUTHORITY_KEY, AUTHORITY_WORD, AUTHORITY_INPUT, AUTHORITY_DISPLAY };

/* Which of the project's two lists of variables a usage counts for. */
enum audience { FOR_BOTH, FOR_BASIC, FOR_DETAILED };

enum word_half { LOW_BYTE, HIGH_BYTE };

struct usage {
    uint32_t address;
    enum value_type type;
    enum authority authority;
    enum audience audience;
    unsigned shift, bits; /* part of a word; `bits` is 0 for all of it */
    size_t length;        /* of a text; 0 if the project does not say */
    size_t typed_length;  /* what its keyboard takes */
    bool may_be_long;     /* it has no length, and takes what room there is */
    int decimals;
    char unit[36];
    const char *encoding; /* NULL: the panel's */
    bool limited;
    bool limits_are_scale; /* as of a bar, which is simply full beyond them */
    int64_t min, max;
    bool swipe;
    bool by_control; /* the operator changes it */
    bool silent;     /* without an upload */
    size_t order;    /* in which it was found */
};

struct usages {
    struct usage *all;
    size_t count;
    uint8_t taken[ADDRESS_END / 8]; /* words that are in use for anything */
};

/* Narrows the usage to one byte of its word. */
void usage_take_byte(struct usage *usage, enum word_half half);
/* For the many records that have 0 for the word, 1 for its high byte and 2 for its low one. */
void usage_take_part(struct usage *usage, unsigned code);
/* "high" or "low" if the usage is one byte of a word, or else NULL. */
const char *usage_byte_name(const struct usage *usage);
void usage_set_limits(struct usage *usage, int64_t one, int64_t other);
size_t usage_words(const struct usage *usage);
/* As an entry of a panel's "variables". */
json_t *usage_to_variable(const struct usage *usage, bool detailed);

void usages_add(struct usages *usages, const struct usage *usage, struct project *project);
void usages_reserve(struct usages *usages, uint32_t address, size_t words);
/* Sets the project's variables, and "canary" in its entry. */
void usages_conclude(struct usages *usages, const struct dgus_settings *settings,
                     struct project *project);

bool dgus_read_displays(const struct project_file *file, struct usages *usages,
                        struct project *project, struct error *error);
bool dgus_read_touches(const struct project_file *file, bool reports, struct usages *usages,
                       struct project *project, struct error *error);
