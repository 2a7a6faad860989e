/* The serial line between a host and a simulated panel, with the host's adapter: when bytes arrive,
 * and what goes wrong on the way. It knows nothing of any protocol. One thread at a time. */
#pragma once

#include "base/buffer.h"
#include "sim/core/faults.h"

/* Called for each report, in order, once no more of it will reach the host. `whole` is false if any
 * of it was lost or damaged. `began_at` is when the host got its first byte. */
typedef void report_observer(void *context, bool whole, micros began_at);

struct cable;

/* `faults` stays the caller's, who may change it at any time. `on_report` may be NULL. */
struct cable *cable_new(const struct sim_faults *faults, uint64_t seed, report_observer *on_report,
                        void *context);
void cable_free(struct cable *cable);
micros cable_time(unsigned baud, size_t bytes);

void cable_plug(struct cable *cable, bool plugged, micros now);
bool cable_is_plugged(const struct cable *cable);
/* How often, on two wires, the host has sent while an answer was under way. */
unsigned cable_answers_hit(const struct cable *cable);
void cable_lose_next(struct cable *cable, enum direction direction, unsigned frames);
void cable_plan_frame_fault(struct cable *cable, struct frame_fault frame_fault);

/* The host starts to send. What survives is appended to `inbound`, which is NULL if the panel does
 * not listen. Returns when the last byte is through. */
micros cable_send_to_panel(struct cable *cable, const uint8_t *bytes, size_t size, unsigned baud,
                           micros now, struct buffer *inbound);
/* How many bytes a frame to the panel loses at its end: none, some or all. The panel asks, since
 * only it knows where the host's frames end. */
size_t cable_bytes_lost(struct cable *cable, size_t frame_size);

/* Sends a frame at `start`, or after the frames before it if those take longer. `is_report` is true
 * if the host did not ask for it. */
void cable_send_to_host(struct cable *cable, const uint8_t *bytes, size_t size, unsigned baud,
                        micros start, bool is_report);
/* Drops what the panel has not begun to send. */
void cable_forget_output(struct cable *cable, micros now);
/* Appends what has reached the host by now. Returns when more will have. */
micros cable_deliver(struct cable *cable, micros now, struct buffer *out);
