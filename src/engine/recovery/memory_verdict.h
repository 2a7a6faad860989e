/* What a check after a heartbeat has found out about the panel's memory. */
#pragma once

enum memory {
    MEMORY_UNDECIDED, /* the check needs the line again */
    MEMORY_UNQUESTIONED,
    MEMORY_KEPT,      /* the canary shows it */
    MEMORY_UNCHANGED, /* the kept values are still there, but they may be the initial ones too */
    MEMORY_DOUBTFUL,
    MEMORY_LOST, /* a restart is proven */
};
