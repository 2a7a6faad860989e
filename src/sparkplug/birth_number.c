#include "sparkplug/birth_number.h"

#include "base/json.h"
#include "sparkplug/payload.h"

#include <stdio.h>

#define RECORD_KEY "bdseq"
#define DISK_TIMEOUT SECONDS(1)

enum { LOOK_EVERY_MS = 2 };

static uint8_t noted_next(struct gateway *gateway)
{
    json_t *records = record_store_copy(&gateway->record_store, GATEWAY_OWNER);
    const char *text = json_get_text(records, RECORD_KEY);
    uint8_t next = text ? (uint8_t)strtoul(text, NULL, 10) : 0;
    json_decref(records);
    return next;
}

void birth_number_init(struct birth_number *number, struct gateway *gateway)
{
    *number = (struct birth_number){gateway, noted_next(gateway)};
}

/* A store that was read late may have raised the number beyond what this run has noted. */
static void catch_up(struct birth_number *number)
{
    uint8_t noted = noted_next(number->gateway);
    if (noted > number->value + 1)
        number->value = noted;
}

/* The record store holds the value that the next run starts with. Returns whether that has
 * changed. */
static bool note_next(const struct birth_number *number, uint8_t next)
{
    char text[4];
    snprintf(text, sizeof text, "%u", next);
    return record_store_set(&number->gateway->record_store, GATEWAY_OWNER, RECORD_KEY, text);
}

void birth_number_destroy(struct birth_number *number)
{
    catch_up(number);
    if (!number->is_in_use && note_next(number, number->value))
        wakeup_signal(&number->gateway->store_wakeup);
}

void birth_number_claim(struct birth_number *number)
{
    struct record_store *record_store = &number->gateway->record_store;
    catch_up(number);
    number->is_in_use = true;
    if (!note_next(number, (uint8_t)(number->value + 1)) || !atomic_load(&record_store->is_stored))
        return;
    uint64_t ticket = record_store_request_sync(record_store);
    wakeup_signal(&number->gateway->store_wakeup);
    micros deadline = clock_now() + DISK_TIMEOUT;
    while (record_store_durability(record_store, ticket) == DURABILITY_PENDING &&
           clock_now() < deadline)
        poll(NULL, 0, LOOK_EVERY_MS);
}

void birth_number_release(struct birth_number *number, bool has_sent_connect)
{
    if (number->is_in_use && has_sent_connect)
        number->value++;
    number->is_in_use = false;
}

void birth_number_add(struct buffer *payload, uint8_t value)
{
    json_t *json = json_integer(value);
    payload_add_reading(payload, &(struct reading){"bdSeq", .datatype = DATATYPE_INT64,
                                                   .value = json, .time = clock_unix_ms()});
    json_decref(json);
}
