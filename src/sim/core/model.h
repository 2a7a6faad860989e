/* A simulated panel's state, what a family's model must supply, and what the models share. The
 * state belongs to the thread that runs the panel. */
#pragma once

#include "sim/core/batch_firmware.h"
#include "sim/core/checks.h"
#include "sim/core/sim_options.h"

struct model {
    const char *protocol;
    size_t ram_size;   /* zeroed by a restart */
    size_t flash_size; /* kept over a restart */
    bool forgets_line; /* a restart brings back the first baud rate and framing */
    /* Optional. Called when the initial values are due, which may be after the first answers. */
    void (*boot)(struct sim *sim);
    /* Optional. Zeroes the project's variables. */
    void (*clear_variables)(struct sim *sim);
    /* The size of the next frame or piece of junk, or 0 if more bytes are needed to tell. */
    size_t (*frame_size)(const struct sim *sim, const uint8_t *bytes, size_t size);
    void (*execute)(struct sim *sim, const uint8_t *bytes, size_t size);
    /* Optional. Called when `alarm` is due. */
    void (*on_alarm)(struct sim *sim);
    void (*touch)(struct sim *sim, int x, int y, bool pressed);
    /* The rest are optional. */
    void (*key)(struct sim *sim, int key, bool pressed);
    /* The bytes at an address, with how many there are; NULL if it has none. */
    uint8_t *(*locate)(struct sim *sim, uint32_t address, size_t *room);
    /* Sends a report of the `size` bytes at this address. */
    void (*report_value)(struct sim *sim, uint32_t address, size_t size);
    uint8_t text_end;
    size_t text_room;
};

struct sim {
    const struct model *model;
    struct sim_options options;
    void *ram;
    uint8_t *flash;
    unsigned baud;
    enum framing framing;
    int page;
    int backlight;        /* percent */
    json_t *texts;        /* what a drawing panel shows, by position */
    json_t *settings;     /* the last frame of each setting, in hex, until a restart */
    json_t *blocks;       /* the blocks of a dgus panel's files, as raw strings by number */
    json_t *files;        /* what was uploaded, by name */
    int64_t clock_offset; /* the panel's clock minus the host's, in seconds */
    unsigned frames, beeps, boots, overruns;
    unsigned intrusions; /* bytes that came into a batch while it was executed */
    unsigned harms;      /* how often the host did what would damage a real panel */
    unsigned beeps_by_length[UINT8_MAX + 1]; /* the length is in the panel's own unit */

    micros now;
    micros alarm;          /* for the model; NEVER if unset */
    micros busy_until;     /* replies wait for this */
    micros boots_at;       /* NEVER while it runs or has no power */
    micros loads_at;       /* when it loads its initial values; NEVER once it has */
    micros frame_ended_at; /* when the host's last frame ended */
    micros answer_time;    /* how long the answer to the current frame takes on the wire */
    micros executes_from, sends_from; /* the end of a stall */
    bool running;
    struct cable *cable;
    struct program *program;
    struct batch_firmware firmware;
    struct buffer inbound; /* what is not yet executed, also if it is still on the wire */
    micros inbound_end;    /* when the last inbound byte has arrived */
};

extern const struct model topway_model, dgus_model, ta_model;

/* An answer leaves after the reply delay; a report at once. */
void sim_answer(struct sim *sim, const void *bytes, size_t size);
void sim_report(struct sim *sim, const void *bytes, size_t size);
/* Stops the panel. It boots after `off_time`, which may be NEVER. Answers that are already on the
 * cable still leave. */
void sim_restart(struct sim *sim, micros off_time);
/* A model calls these after a write to variables and after a save to flash. They tell the observers
 * in the options. */
void sim_wrote(struct sim *sim, uint32_t address, const uint8_t *bytes, size_t size);
void sim_saved(struct sim *sim, size_t offset, size_t size);
void sim_keep_file(struct sim *sim, const char *name, size_t size, uint32_t sum);
/* Records a setting, for the `status` action. The first `key_size` bytes of the body say which
 * setting it is. */
void sim_keep_setting(struct sim *sim, const uint8_t *body, size_t key_size, size_t size);
void sim_beep(struct sim *sim, uint8_t length);
/* Year - 2000, month, day, weekday, hour, minute, second. */
void sim_clock_get(const struct sim *sim, uint8_t time[7]);
void sim_clock_set(struct sim *sim, const uint8_t date[3], const uint8_t time[3]);
