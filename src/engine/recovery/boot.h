/* Watches a panel that may still be booting, and says when its values and settings have to be sent
 * again. boot.c explains the rule. For the panel's thread only. */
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
/* Call at the end of every transaction. */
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
/* Whether settings must wait, because the panel has not finished or has not been asked yet. */
bool boot_delays_settings(const struct boot *boot);

/* The read of the panel's version, which is 0 until it has booted. It is sent for SENDER_BOOT. */
bool boot_has_question(struct boot *boot);
void boot_send(struct boot *boot);
void boot_take(struct boot *boot, const struct answer *answer);
