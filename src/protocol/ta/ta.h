/* The TA drawing instruction set of Synlink and DWIN panels: no variables and no acks. codec.c
 * explains the family. The functions are pure. */
#pragma once

#include "protocol/core/family.h"

extern const struct family ta_family;

/* Shared by this folder's files. */
enum { TA_DATA_LIMIT = 249 };

extern const struct command ta_drawing_commands[], ta_memory_commands[], ta_system_commands[];
extern const struct param ta_field_params[];
extern const struct choice ta_encodings[], ta_text_sizes[];

#define TA_PIXELS(name, ...) NUMBER(name, 0, 4095, 2, __VA_ARGS__, .unit = "px")
#define TA_POINT                                                                                   \
    TA_PIXELS("x", "the distance from the left edge", .example = "24"),                            \
        TA_PIXELS("y", "the distance from the top edge", .example = "48")
#define TA_FONT_PARAMS                                                                             \
    CHOICE("size", ta_text_sizes, "the height of the letters, in pixels", .fallback = "16",        \
           .example = "32"),                                                                       \
        NUMBER("size_code", 0, 0x1D, 1,                                                            \
               "the vendor's code for a size of letters (C_dots), for sizes that \"size\" lacks",  \
               .example = "10", .optional = true),                                                 \
        NUMBER("font", 0, 0x3B, 1, "the id of the font library", .fallback = "0",                  \
               .example = "32"),                                                                   \
        COLOR("color", "the colour of the letters", .fallback = "\"#FFFFFF\"",                     \
              .example = "\"#7EE787\"")

/* What follows "OK" in a handshake's reply. */
struct ta_greeting {
    char version[8];
    const uint8_t *settings; /* TFT id, baud code, mode; NULL if absent */
    int page;
};

struct ta_greeting ta_read_greeting(const uint8_t *reply, size_t size);
bool ta_build_text(const struct call *call, struct error *error);
bool ta_build_small_text(const struct call *call, struct error *error);
void ta_draw_field(const struct dialect *dialect, uint32_t address, const uint8_t *bytes,
                   size_t size, struct buffer *body);
bool ta_check_field(const struct dialect *dialect, const struct variable *variable,
                    struct error *error);
/* For a row whose second and third bytes are a picture id: drops the high byte on small panels. */
bool ta_build_picture(const struct call *call, struct error *error);
