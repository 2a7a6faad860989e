/* The shadow of a panel's memory: the cells in use, and what is done to whole spans of them.
 * shadow.c explains the idea, and cell_state.h the states of each cell.
 *
 * The shadow owns its cells, and a pointer to one stays valid until shadow_free(). Only the panel's
 * thread may use this folder. */
#pragma once

#include "engine/context/context.h"
#include "engine/shadow/cell_state.h"

struct shadow;

/* Creates the cells of all variables that the spec declares. */
struct shadow *shadow_new(const struct engine_context *context);
void shadow_free(struct shadow *shadow);
/* Keeps all cells that the secret reaches out of the store. */
void shadow_keep_secret(struct shadow *shadow, const struct secret *secret);

/* NULL if nothing near the address is in use. */
struct cell *shadow_find(const struct shadow *shadow, uint32_t address);
/* Creates the cell if need be. The address must be that of a cell in one of the family's areas. */
struct cell *shadow_get(struct shadow *shadow, uint32_t address);
/* The first cell of the set in the span, or NULL. */
struct cell *shadow_first(const struct shadow *shadow, enum cell_set set, struct span span);
size_t shadow_count(const struct shadow *shadow, enum cell_set set);

/* NOLINTBEGIN(bugprone-macro-parentheses): `name` is being declared */
#define shadow_foreach(name, shadow, set, within)                                                  \
    for (struct cell *name = shadow_first(shadow, set, within); name;                              \
         name = shadow_first(shadow, set, (struct span){cell_end(name), (within).end}))
/* NOLINTEND(bugprone-macro-parentheses) */

/* Whether a write with this stamp or an older one is still unconfirmed in the span. */
bool shadow_is_pending(const struct shadow *shadow, struct span span, micros stamp);
size_t shadow_pending_count(const struct shadow *shadow);
bool shadow_has_momentary(const struct shadow *shadow, struct span span);

/* The bits of the cell with this index that belong to the place. */
uint64_t place_bits(const struct place *place, size_t index);
/* The addresses that the encoded values cover, from their place on. */
struct span encoded_span(const struct place *place, const struct encoded *values);
/* The part of the values that falls into the cell with this index. Its `bits` are 0 if the values
 * leave that cell alone. */
struct cell_write encoded_cell(const struct place *place, const struct encoded *values,
                               size_t index, micros stamp);

/* Appends a reply to `out`, cut or padded with zeros to the size of the span. The reply for a text
 * is shorter than its cell. */
void span_bytes(const struct family *family, struct span span, const struct buffer *reply,
                struct buffer *out);

/* Stores a client's values. */
void shadow_write(struct shadow *shadow, const struct place *place, const struct encoded *values,
                  micros stamp);
/* Call before a new text is stored in this span. If the old text was longer, its remaining cells
 * are no longer kept. */
void shadow_end_text(struct shadow *shadow, struct span text);
/* A frame for the span has been sent, so its ready writes are in flight. */
void shadow_send(struct shadow *shadow, struct span span);
/* The panel has acknowledged what was sent to the span. */
void shadow_acknowledge(struct shadow *shadow, struct span span);
/* The command with this stamp has ended, so the writes that waited for it may go. */
void shadow_release(struct shadow *shadow, micros command);

/* What a read has found. */
struct read_result {
    struct span span;
    const uint8_t *bytes;
    micros asked; /* a stamp from before the read was sent */
};

/* Call when a read is sent. Writes may follow before the reply comes, so this notes what was in
 * flight at that moment. Returns the stamp for `asked`. */
micros shadow_begin_read(struct shadow *shadow, struct span span);
/* Applies a read result to the cells outside `ignored`. Returns the first run of cells in which the
 * panel has failed too often to keep a write, or an empty span. */
struct span shadow_observe(struct shadow *shadow, const struct read_result *read_result,
                           struct span ignored);
/* Whether a restart that nobody has noticed yet could explain the read result. */
bool shadow_is_contradicted(const struct shadow *shadow, const struct read_result *read_result);

/* Until shadow_end_boot(), each value that is read is first checked by
 * value_attribute_to_boot(). */
void shadow_expect_boot(struct shadow *shadow, const struct boot_watch *watch);
/* Plans one more read of every cell. That read is the last one whose changes a boot can explain. */
void shadow_end_boot(struct shadow *shadow, enum reading reading);
/* Whether a change has been attributed to the boot since the last call. */
bool shadow_take_boot_finding(struct shadow *shadow);

/* Plans a read of the cells in the span that are in use. */
void shadow_plan_reads(struct shadow *shadow, struct span span, enum reading reading);
/* See cell_put_back(). */
void shadow_put_back(struct shadow *shadow, struct span span, bool proven, micros stamp);
/* See cell_repair(). */
void shadow_repair(struct shadow *shadow, struct span span, micros stamp);
/* See cell_forget(). Returns whether anything was kept there. */
bool shadow_forget(struct shadow *shadow, const struct place *place, bool also_writes);
/* Runs the command `forget` for one place, or for all if `place` is NULL. It also applies to
 * records that are loaded later. */
void shadow_obey_forget(struct shadow *shadow, const struct place *place, bool also_writes);
bool shadow_has_forgotten_all(const struct shadow *shadow);
/* For a family that draws its variables: the screen has been wiped, so draw them again. */
void shadow_redraw(struct shadow *shadow);
