/* The ways in which a simulated panel and its line misbehave. Zeroed, they are polite. */
#pragma once

#include "base/clock.h"

#include <stddef.h>

enum direction { TO_PANEL, TO_HOST, DIRECTION_COUNT };

/* Which of a dgus panel's two clocks can be set. */
enum sim_clock { SIM_CLOCK_BOTH, SIM_CLOCK_HARDWARE, SIM_CLOCK_SOFTWARE, SIM_CLOCK_NONE };

/* Those that last until they are changed. An ack counts as a frame. */
struct sim_faults {
    bool no_acks;
    micros reply_delay;
    double loss, damage;                /* the chance for each byte, in either direction */
    double frame_loss[DIRECTION_COUNT]; /* the chance that a frame is lost whole */
    double frame_cut[DIRECTION_COUNT];  /* the chance that it loses its end */
    double pause_chance;                /* that a frame to the host halts somewhere inside */
    micros pause;                       /* for this long */
    micros adapter_hold; /* from a first byte until the adapter hands over all it has */
    micros frame_time;   /* that its processor takes for each frame */
    size_t buffer_size;  /* bytes beyond this are lost while it is busy; 0 for no limit */
    bool two_wire;       /* frames that overlap in time are both lost */
    bool echo;           /* the host hears what it sends */

    /* The firmware. */
    micros write_time; /* that it takes for each write to a variable, beyond `frame_time` */
    micros idle_time;  /* it parses only after this much silence; see batch_firmware.h */
    micros frame_gap;  /* it misses a frame that comes sooner after the one before */
    micros boot_time;  /* from its first answer until it loads its initial values */
    bool boot_clears;  /* all variables are zeroed then, not only those with an initial value */
    /* On dgus. */
    bool words_only;      /* it knows no instruction but 82 and 83 */
    bool no_checksum;     /* it never serves the checksum register */
    size_t flash_mb;      /* beyond which addresses wrap; 0 for 16 */
    bool flash_ends;      /* they do not wrap: it reads as erased there, and takes no write */
    bool flash_is_blank;  /* it lacks the font and the pictures that every project has */
    size_t longest_write; /* in bytes of data, beyond which a write is cut; 0 for 240 */
    enum sim_clock clock;
    /* On topway. */
    bool basic_replies; /* it sends basic frames, whichever framing it takes */
    bool tail_in_data;  /* it knows the length of a write of numbers, so a tail inside is data */
    /* On ta. */
    bool swap_touch_codes; /* 78 is the press and 79 the release */
    bool binary_version;   /* its handshake has the version's digits as numbers */
};

/* What happens once, to the next frame from the panel. */
struct frame_fault {
    size_t bytes;     /* so many at its end; 0 if there is no mishap */
    micros pause;     /* come this much later, or NEVER */
    bool only_report; /* it waits for a frame that the panel sends unasked */
};
