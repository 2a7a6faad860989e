/* A place is where a value lives on a panel: a type and an address. This module checks places, and
 * converts between values and the bytes that are stored there. A place borrows what it points to.
 * Any thread. */
#pragma once

#include "base/text.h"
#include "value/value.h"

struct dialect;
struct family;
struct variable;

/* A range of addresses, made of cells: the smallest units that can be written. */
struct area {
    const char *name;
    uint32_t first, last;
    uint32_t stride; /* addresses from one cell to the next */
    size_t cell_size;
    unsigned types;     /* the TYPE_BIT() of each type that it holds */
    size_t write_limit; /* cells in a frame */
    size_t read_limit;  /* cells in a reply; 0 if it cannot be read */
    /* The panel changes these cells by itself. A write to them is therefore sent in sequence like a
     * command, and is never replayed. */
    bool live;
    bool system; /* a write needs the `system` class */
    /* Projects use these addresses as the ids of controls, so neighbours do not share memory. */
    bool holds_ids;
};

struct place {
    enum value_type type;
    uint32_t address;
    size_t size; /* in bytes; for text, the room it has */
    const struct area *area;
    const struct encoding *encoding; /* NULL: the panel's */
    const struct variable *variable; /* NULL: the raw value, reached by its address */
};

/* The addresses from `first` up to, but without, `end`. */
struct span {
    uint32_t first, end;
};

#define EVERYWHERE ((struct span){0, UINT32_MAX})

/* One value or a run of them, ready for the shadow. */
struct encoded {
    struct buffer bytes; /* whole cells */
    size_t count;        /* values */
    /* If `partial`, only the bits of `mask` belong to the value. The mask lies over the last
     * `mask_size` bytes. */
    bool partial;
    uint8_t mask[8];
    size_t mask_size;
};

enum { ADDRESS_TEXT_SIZE = 12, PATH_SIZE = 80 };

/* Always hexadecimal; "0x" is optional. */
bool address_parse(const char *text, uint32_t *address, struct error *error);
void address_format(const struct family *family, uint32_t address, char text[ADDRESS_TEXT_SIZE]);
const struct area *area_at(const struct family *family, uint32_t address);
/* The type of a value at this address when none is named: the first type that its area holds. */
enum value_type default_type_at(const struct family *family, uint32_t address);

/* Fills in the place, after checking its area and alignment. A text has room for `length` bytes. If
 * that is 0, it gets the length of the variable that is declared there, or else as much as one
 * frame carries. */
bool place_resolve(const struct dialect *dialect, enum value_type type, uint32_t address,
                   size_t length, struct place *place, struct error *error);
/* Checks that `count` values from this place on stay inside its area. */
bool place_check_count(const struct dialect *dialect, const struct place *place, size_t count,
                       struct error *error);
size_t place_cells(const struct place *place);
/* The place `index` values further on. */
struct place place_after(const struct place *place, size_t index);
/* The addresses of `count` values from this place on. */
struct span span_of(const struct place *place, size_t count);
bool span_holds(struct span span, uint32_t address);
bool spans_overlap(struct span a, struct span b);
/* The shortest span that holds both. An empty one does not count. */
struct span spans_join(struct span a, struct span b);
/* "n16/0x080000" or "var/temperature". */
void place_path(const struct family *family, const struct place *place, char path[PATH_SIZE]);

/* The caller frees out->bytes, also after a failure. */
bool place_encode(const struct dialect *dialect, const struct place *place, const json_t *value,
                  struct encoded *out, struct error *error);
/* Returns the value, or NULL if the `size` bytes hold only a part of it. */
json_t *place_decode(const struct dialect *dialect, const struct place *place, const uint8_t *bytes,
                     size_t size);
/* How many of the bytes come before the text's end mark; all of them if there is none. */
size_t place_text_length(const struct dialect *dialect, const struct place *place,
                         const uint8_t *bytes, size_t size);
