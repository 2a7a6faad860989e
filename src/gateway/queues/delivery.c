#include "gateway/queues/delivery.h"

#include <stdio.h>

struct delivery *delivery_new(const char *panel, const struct order *order)
{
    struct delivery *delivery = xalloc(sizeof *delivery);
    *delivery = (struct delivery){.order = *order, .deadline = clock_now() + DELIVERY_TIME};
    snprintf(delivery->panel, sizeof delivery->panel, "%s", panel);
    return delivery;
}

void delivery_free(struct delivery *delivery)
{
    order_destroy(&delivery->order);
    free(delivery);
}
