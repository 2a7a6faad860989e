#include "engine/interface/order.h"

#include <stdlib.h>

void order_destroy(struct order *order)
{
    free(order->topic);
    free(order->payload);
    free(order->path);
}
