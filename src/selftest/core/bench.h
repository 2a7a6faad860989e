/* The state that all trials share: the panel, what is known about its timing, and the findings so
 * far. selftest_run() owns it. One thread. */
#pragma once

#include "selftest/core/port.h"
#include "selftest/core/suite.h"

enum { KEPT_LIMIT = 4, SENT_LIMIT = 2 };

/* Words of the panel as they were, to be put back. */
struct kept {
    uint32_t address;
    struct buffer bytes;
};

/* What has come since an exchange began. */
struct exchange_result {
    unsigned replies, acks;
    bool has_stray_bytes;
    micros began_at, first_reply_at, last_at;
    struct buffer reply; /* the first, after its prefix */
};

/* The frames that the panel has sent unasked. */
struct reports {
    unsigned count;
    struct buffer first; /* its body */
    bool has_key, has_coordinates, has_value;
    uint8_t key_opcode; /* of the first key */
    enum framing framing;
};

struct sent_frame {
    struct buffer bytes;
    unsigned echoes_due;
};

struct bench {
    const struct selftest_port *port;
    const struct suite *suite;
    struct dialect dialect;
    uint32_t scratch;

    json_t *findings, *notes;
    json_t *entry; /* the panel's configuration, with the settings that the trials advise */
    struct error error;

    /* What the trials have found out so far. */
    micros gap;     /* the silence to leave between frames */
    micros latency; /* the round-trip time of a heartbeat, from its first byte */
    unsigned batch; /* how many reads the panel has taken without a gap */
    bool has_acks, echoes, may_echo, is_half_duplex;
    bool has_no_memory;   /* the panel has no memory that the test can write */
    size_t longest_write; /* in words */
    enum framing reply_framing;
    unsigned losses;  /* reads that had to be repeated */
    unsigned garbled; /* exchanges in which damaged bytes came */

    /* What has to be put back. */
    struct kept kept[KEPT_LIMIT];
    size_t kept_count;
    bool has_written;
    bool may_be_booting;  /* its initial values could still overwrite what is put back */
    bool is_putting_back; /* a request to stop is ignored meanwhile */
    json_t *left_changed; /* sentences about what could not be put back */

    /* The line; only exchange.c changes these. */
    const struct step *awaited;
    struct buffer outgoing, received;
    struct sent_frame sent[SENT_LIMIT];
    micros free_at;      /* when the last byte sent has left */
    micros last_byte_at; /* when the last byte came */
    bool is_panel_idle;  /* it has answered the last frame, and has nothing left to execute */
    struct exchange_result result;
    struct reports reports;
};

micros bench_now(const struct bench *bench);
/* False, with the bench's error, if the person wants the test to end. */
bool bench_may_go_on(struct bench *bench);
/* bench_find() records a finding, and prints it as progress. bench_advise() sets a key in the
 * advised configuration. Both take over `value`. */
void bench_find(struct bench *bench, const char *name, json_t *value);
void bench_advise(struct bench *bench, const char *key, json_t *value);
/* A sentence for the person and the report. */
PRINTF(2, 3) void bench_note(struct bench *bench, const char *format, ...);
/* Like bench_note(), about something that could not be put back. It makes the test fail. */
PRINTF(2, 3) void bench_note_left_changed(struct bench *bench, const char *format, ...);
json_t *bench_hex(const struct buffer *bytes);
json_t *bench_milliseconds(micros time);
