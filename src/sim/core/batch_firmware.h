/* Firmware that does not parse as it receives, as DWIN's own for RS-485 and a popular open one do.
 *
 * An interrupt puts each byte into one buffer. Once the line has been silent for `idle_time`, the
 * main loop notes how full the buffer is, sets it back to empty, and executes all the frames in it.
 * A byte that arrives meanwhile lands on the old ones, which makes frames that nobody has sent. The
 * same loop sends the reports, so of those that a batch holds up, only the last is left. */
#pragma once

#include "base/buffer.h"
#include "base/clock.h"

enum { BATCH_BUFFER_SIZE = 1024 };

struct sim;

/* Zero it to start. */
struct batch_firmware {
    uint8_t buffer[BATCH_BUFFER_SIZE];
    size_t fill;     /* where the next byte lands */
    size_t at, size; /* how far the batch has been executed; both are 0 between batches */
    micros last_byte_at, busy_until;
    struct buffer report; /* the report that waits for the end of the batch */
};

/* Receives and executes up to `now`. Returns when there will be more to do. */
micros batch_firmware_run(struct sim *sim, micros now);
/* Returns whether it has kept the report for later. */
bool batch_firmware_holds_report(struct sim *sim, const void *bytes, size_t size);
/* Empties the buffer and loses the waiting report, as a restart does. */
void batch_firmware_clear(struct sim *sim);
