/* What the self-test must know about a family: where it may write, and which trials it adds. */
#pragma once

#include "protocol/core/family.h"

struct bench;

/* A trial adds to the findings. False, with the bench's error, ends the test. */
struct trial {
    const char *title;
    bool (*run)(struct bench *bench);
    bool needs_person;
};

struct suite {
    const char *family;
    struct span words; /* the addresses of the user's 16-bit words */
    uint32_t stride;   /* from one word to the next */
    /* The most words that the framing can carry in one write. */
    size_t (*longest_write)(const struct dialect *dialect);
    size_t gateway_write; /* the most that the gateway sends */
    void (*write)(const struct dialect *dialect, uint32_t address, const uint8_t *bytes,
                  size_t size, struct buffer *body);
    void (*read)(uint32_t address, size_t words, struct step *step);
    /* Whether a panel that takes another framing may still send basic frames. */
    bool may_send_basic;
    /* Finds the model with reads alone, before anything is written. */
    bool (*identify)(struct bench *bench);
    const struct trial *trials; /* ended by one without a title */
    /* Optional. Sets `is_up` to false if the panel shows that it is still booting. */
    bool (*ask_if_up)(struct bench *bench, bool *is_up);
    /* Optional. Sees the first key that the person presses. */
    void (*note_key)(struct bench *bench, uint8_t opcode);
};
