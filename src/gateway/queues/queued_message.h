/* An order on its way from a panel to the MQTT thread. Whoever takes it from the mailbox frees it.
 */
#pragma once

#include "engine/interface/target_message.h"
#include "gateway/queues/notification.h"

/* An order that comes later would switch something that nobody is standing beside any more. */
#define QUEUED_MESSAGE_LIFETIME SECONDS(10)

enum { QUEUED_MESSAGE_LIMIT = 4096 };

struct queued_message {
    struct target_message message;
    char panel[PANEL_ID_SIZE];
    micros deadline;
};

/* Takes over the order's texts. */
struct queued_message *queued_message_new(const char *panel, const struct target_message *message);
void queued_message_free(struct queued_message *queued);
