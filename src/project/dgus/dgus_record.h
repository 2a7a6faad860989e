/* One record of a DGUS II display file: 5A, its type, a description pointer, a size, an address,
 * and then what the type needs. */
#pragma once

#include "project/core/layout.h"
#include "project/dgus/dgus_usage.h"

enum display_type {
    DISPLAY_ICON = 0x00,
    DISPLAY_ANIMATION = 0x01,
    DISPLAY_SLIDER = 0x02,
    DISPLAY_ICON_NUMBER = 0x03,
    DISPLAY_SLIDESHOW = 0x04,
    DISPLAY_ROTATION = 0x05,
    DISPLAY_BITS = 0x06,
    DISPLAY_NUMBER = 0x10,
    DISPLAY_TEXT = 0x11,
    DISPLAY_CLOCK = 0x12,
    DISPLAY_HEX = 0x13,
    DISPLAY_SCROLLING_TEXT = 0x14,
    DISPLAY_DATA_WINDOW = 0x15,
    DISPLAY_SMOOTH_TEXT = 0x16,
    DISPLAY_CURVE = 0x20,
    DISPLAY_BAR = 0x23,
    DISPLAY_QR_CODE = 0x25,
};

struct record {
    const uint8_t *bytes;
    struct usage usage; /* a plain word at its address, until its reader knows better */
    struct usages *usages;
    struct project *project;
};

int record_word(const struct record *record, size_t offset);
int record_signed(const struct record *record, size_t offset);
json_t *record_color(const struct record *record, size_t offset);
/* Reads a box that is stored as left, top, right and bottom. */
struct box record_box(const struct record *record, size_t offset);
/* Sets the usage's type from a number's code. False, with a note, if that is unknown. */
bool record_take_number_type(struct record *record, uint8_t code);
/* Adds the record's usage to the list. */
void record_use(const struct record *record);
/* Makes the layout's item for a display of the record's variable. Takes over `details`. */
json_t *record_item(const struct record *record, const char *kind, struct box box, json_t *details);

/* There is one reader for each type of record. It adds the usage of the record's variable, if any,
 * and returns the layout's item. */

/* In dgus_texts.c. */
json_t *record_number(struct record *record);
json_t *record_text(struct record *record);
json_t *record_scrolling_text(struct record *record);
json_t *record_smooth_text(struct record *record);
json_t *record_hex(struct record *record);
json_t *record_data_window(struct record *record);
json_t *record_clock(struct record *record);
json_t *record_qr_code(struct record *record);

/* In dgus_graphics.c. */
json_t *record_icon(struct record *record);
json_t *record_animation(struct record *record);
json_t *record_slider(struct record *record);
json_t *record_icon_number(struct record *record);
json_t *record_slideshow(struct record *record);
json_t *record_rotation(struct record *record);
json_t *record_dial(struct record *record);
json_t *record_bits(struct record *record);
json_t *record_curve(struct record *record);
json_t *record_bar(struct record *record);
