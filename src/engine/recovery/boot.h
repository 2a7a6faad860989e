/* Watches over a panel that may still be booting, and says when what it was given has to be given
 * again. boot.c explains the rule. */
#pragma once

#include "engine/line/line.h"
#include "engine/recovery/presence.h"
#include "engine/shadow/shadow.h"

struct boot;

enum boot_news {
    BOOT_NO_NEWS,
    BOOT_LOADED, /* the panel has probably just loaded its initial values */
    BOOT_OVER,   /* the watch has ended */
};

struct boot *boot_new(const struct engine_context *context, struct line *line,
                      struct shadow *shadow);
void boot_free(struct boot *boot);

/* The records say that an earlier engine has ended during a watch. */
void boot_inherit(struct boot *boot);
/* The panel is offline, or was silent for as long as a restart takes. */
void boot_note_silence(struct boot *boot);
/* Any round has ended. */
void boot_note_answer(struct boot *boot, const struct answer *answer);
/* A restart check has ended. `page` is the one shown now. */
void boot_follow_check(struct boot *boot, enum memory memory, int page);
/* Whether a change to this page may be the boot's doing, and not the operator's. */
bool boot_explains_page(struct boot *boot, int page);
/* Call while the panel is ready for work. */
enum boot_news boot_tick(struct boot *boot);

bool boot_is_watched(const struct boot *boot);
micros boot_watched_since(const struct boot *boot);
/* Whether the panel itself shows that it has not finished. */
bool boot_is_unfinished(const struct boot *boot);
/* The same, or it has yet to be asked. */
bool boot_delays_settings(const struct boot *boot);

/* The question whether it has finished. It is sent for SENDER_BOOT. */
bool boot_has_question(struct boot *boot);
void boot_send(struct boot *boot);
void boot_take(struct boot *boot, const struct answer *answer);
