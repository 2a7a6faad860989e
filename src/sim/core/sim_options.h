/* What a simulated panel is made from. */
#pragma once

#include "protocol/core/command.h"
#include "protocol/core/variable.h"
#include "sim/core/cable.h"

typedef void memory_observer(void *context, uint32_t address, const uint8_t *bytes, size_t size);

struct sim_options {
    const char *protocol;
    const char *variant; /* a variant of the family, such as "t5"; may be NULL */
    enum framing framing;
    unsigned baud;
    uint16_t header;                  /* of a dgus frame; 0 for 5A A5 */
    const struct encoding *encoding;  /* of text that is typed or peeked at */
    const struct variable *variables; /* whose texts may have other encodings; may be NULL */
    size_t variable_count;
    struct sim_faults faults;
    uint64_t seed;
    const json_t *layout; /* a project's pages, whose touch controls then work; may be NULL */
    /* Optional. They tell a test what really happens, when it does. */
    memory_observer *on_write;   /* the host's write to a variable */
    memory_observer *on_program; /* a change that the panel's program makes */
    memory_observer *on_save;    /* variables copied to flash, by their offset in bytes there */
    report_observer *on_report;
    void (*on_boot)(void *context); /* called at each boot but the first */
    void *context;
};
