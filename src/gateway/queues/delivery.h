/* An order on its way from a panel to the MQTT thread. Whoever takes it from the mailbox frees it.
 */
#pragma once

#include "engine/interface/order.h"
#include "gateway/queues/notice.h"

/* An order that comes later would switch something that nobody is standing beside any more. */
#define DELIVERY_TIME SECONDS(10)

enum { DELIVERY_LIMIT = 4096 };

struct delivery {
    struct order order;
    char panel[PANEL_ID_SIZE];
    micros deadline;
};

/* Takes over the order's texts. */
struct delivery *delivery_new(const char *panel, const struct order *order);
void delivery_free(struct delivery *delivery);
