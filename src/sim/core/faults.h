/* The ways in which a simulated panel and its line misbehave. A zeroed struct means no faults. */
#pragma once

#include "base/clock.h"

#include <stddef.h>

enum direction { TO_PANEL, TO_HOST, DIRECTION_COUNT };

/* Which of a dgus panel's two clocks can be set. */
enum sim_clock { SIM_CLOCK_BOTH, SIM_CLOCK_HARDWARE, SIM_CLOCK_SOFTWARE, SIM_CLOCK_NONE };

/* The faults that last until they are changed. An ack counts as a frame. */
struct sim_faults {
    bool no_acks;
    micros reply_delay;
    double loss, damage;                /* the chance for each byte, in either direction */
    double frame_loss[DIRECTION_COUNT]; /* the chance that a frame is lost whole */
    double frame_cut[DIRECTION_COUNT];  /* the chance that it loses its end */
    double pause_chance;                /* the chance that a frame to the host halts midway */
    micros pause;                       /* how long it halts */
    micros adapter_hold; /* from a first byte until the adapter hands over all it has */
    micros frame_time;   /* the time that the panel takes for each frame */
    size_t buffer_size;  /* bytes beyond this are lost while it is busy; 0 for no limit */
    bool two_wire;       /* frames that overlap in time are both lost */
    bool echo;           /* the host hears what it sends */

    /* The firmware. */
    micros write_time; /* the extra time for each write to a variable */
    micros idle_time;  /* it parses only after this much silence; see batch_firmware.h */
    micros frame_gap;  /* it misses a frame that comes sooner after the one before */
    micros boot_time;  /* from its first answer until it loads its initial values */
    bool boot_clears;  /* all variables are zeroed then, not only those with an initial value */
    /* On dgus. */
    bool words_only;      /* it knows no instruction but 82 and 83 */
    bool no_checksum;     /* it never serves the checksum register */
    size_t flash_mb;      /* the flash's size, at which addresses wrap; 0 for 16 */
    bool flash_ends;      /* beyond its size, the flash reads as erased and takes no write */
    bool flash_is_blank;  /* it lacks the font and the pictures that every project has */
    size_t longest_write; /* a write is cut after this many data bytes; 0 for 240 */
    enum sim_clock clock;
    /* On topway. */
    bool basic_replies; /* it sends basic frames, whichever framing it takes */
    bool tail_in_data;  /* it knows the length of a write of numbers, so a tail inside is data */
    /* On ta. */
    bool swap_touch_codes; /* 78 is the press and 79 the release */
    bool binary_version;   /* its handshake has the version's digits as numbers */
};

/* A fault that happens once, to the next frame from the panel. */
struct frame_fault {
    size_t bytes;     /* how many bytes at the frame's end it affects; 0 for no fault */
    micros pause;     /* how much later they come, or NEVER if they are lost */
    bool only_report; /* the fault skips replies and acks, and waits for a report */
};
