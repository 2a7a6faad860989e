/* A usage is what one display or control implies about the data at its address. One address often
 * appears on many pages, sometimes with different types. This module merges the usages into one
 * variable for each place. */
#pragma once

#include "project/dgus/dgus_settings.h"
#include "value/value.h"

enum { USER_FIRST = 0x1000, ADDRESS_END = 0x10000 };

/* How well a usage knows the type at its address, from least to most. In a merge, the higher one
 * wins. */
enum authority { AUTHORITY_KEY, AUTHORITY_WORD, AUTHORITY_INPUT, AUTHORITY_DISPLAY };

/* Which of the project's two lists of variables a usage counts for. */
enum audience { FOR_BOTH, FOR_BASIC, FOR_DETAILED };

enum word_half { LOW_BYTE, HIGH_BYTE };

struct codes {
    int min, max;
};

struct usage {
    uint32_t address;
    enum value_type type;
    enum authority authority;
    enum audience audience;
    unsigned shift, bits; /* part of a word; `bits` is 0 for all of it */
    size_t length;        /* of a text; 0 if the project does not say */
    size_t typed_length;  /* the most bytes that its keyboard takes */
    size_t longest;       /* the most bytes that any of its displays shows */
    bool may_be_long;     /* it has no length, and takes what room there is */
    int decimals;
    char unit[36];
    const char *encoding; /* NULL: the panel's */
    bool limited;
    bool limits_are_scale; /* the limits only scale a bar, and do not restrict the value */
    int64_t min, max;
    bool has_codes;
    struct codes codes, signed_codes; /* what keys write; which applies depends on the final type */
    bool needs_top_bit;               /* its bits are shown one by one, the highest too */
    bool needs_clearing;              /* nothing on the panel takes a key's code away again */
    bool swipe;
    bool is_held;    /* the control changes it at the press, and again at the release */
    bool by_control; /* the operator changes it */
    bool silent;     /* the control changes it without a report, so it must be polled */
    size_t order;    /* its index when it was found, which keeps the sort stable */
};

struct usages {
    struct usage *all;
    size_t count;
    uint8_t taken[ADDRESS_END / 8]; /* words that are in use for anything */
};

/* Narrows the usage to one byte of its word. */
void usage_take_byte(struct usage *usage, enum word_half half);
/* Narrows the usage by a code that many records share: 0 is the whole word, 1 its high byte and 2
 * its low byte. */
void usage_take_part(struct usage *usage, unsigned code);
/* "high" or "low" if the usage is one byte of a word, or else NULL. */
const char *usage_byte_name(const struct usage *usage);
void usage_set_limits(struct usage *usage, int64_t one, int64_t other);
/* The usage is a key that writes this code. */
void usage_set_code(struct usage *usage, int code);
size_t usage_words(const struct usage *usage);
/* Returns the usage as an entry of a panel's "variables". */
json_t *usage_to_variable(const struct usage *usage, bool detailed);

void usages_add(struct usages *usages, const struct usage *usage, struct project *project);
/* Marks words as used without making a variable of them, so that the canary is put elsewhere. */
void usages_reserve(struct usages *usages, uint32_t address, size_t words);
/* Sets the project's variables, and "canary" in its entry. */
void usages_conclude(struct usages *usages, const struct dgus_settings *settings,
                     struct project *project);

bool dgus_read_displays(const struct project_file *file, struct usages *usages,
                        struct project *project, struct error *error);
bool dgus_read_touches(const struct project_file *file, bool reports, struct usages *usages,
                       struct project *project, struct error *error);
