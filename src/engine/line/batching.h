/* How many frames may go in one batch, and how much silence the panel needs between frames.
 *
 * A batch leaves without a gap, and nothing follows it until the panel has answered all of it: with
 * its acks, or else with the reply to a read at its end. That is safe on every firmware. Long
 * batches waste less time in waiting, but a panel sends no report while it executes one. So the
 * first batch is one frame, and the next ones are as long as the panel can execute in 150 ms.
 *
 * A loss halves the batches. If single frames go on being lost, a gap is put between all frames.
 * Both are undone step by step after a while, which doubles with each further loss.
 *
 * Owned by pacing.c, and used only on the panel's thread. */
#pragma once

#include "engine/context/context.h"

struct batching;

/* What has become of one batch. */
struct batch_result {
    unsigned frames;
    micros duration;  /* from its first byte to its last answer */
    micros dead_time; /* the part of the duration that even an empty batch would take */
    bool was_late;    /* the panel has fallen behind the line */
    bool overlapped;  /* its frames were sent one by one, as they came */
};

struct batching *batching_new(const struct engine_context *context);
void batching_free(struct batching *batching);
/* The panel has been away, and may be another one now. */
void batching_forget(struct batching *batching);

/* In frames. */
unsigned batching_limit(const struct batching *batching);
/* The silence to leave between frames; 0 if none is needed. */
micros batching_gap(const struct batching *batching);
/* Whether the last batch was answered as soon as a read would have been. */
bool batching_keeps_up(const struct batching *batching);
/* How long the panel may work on so many frames. */
micros batching_work_time(const struct batching *batching, unsigned frames);

void batching_note_batch(struct batching *batching, const struct batch_result *result);
/* A transaction has ended, in which `frames` frames expected no reply. `lost` means that the panel
 * has missed a frame although it was there. */
void batching_note_transaction(struct batching *batching, unsigned frames, bool lost);
