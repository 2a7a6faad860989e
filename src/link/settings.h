/* How a line is set up. A link borrows `device`, which must outlive it. */
#pragma once

#include <stdbool.h>

enum parity { PARITY_NONE, PARITY_EVEN, PARITY_ODD };

struct link_settings {
    const char *device;
    unsigned baud;
    enum parity parity;
    bool rtscts;
    bool rs485; /* the kernel switches the transceiver's direction */
};
