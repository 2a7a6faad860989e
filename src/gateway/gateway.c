/* The gateway: where the panels and the adapters meet.
 *
 * A serial line must never wait for a broker, a browser or a disk, and none of those may wait for a
 * slow line. So each has its own thread, and the threads meet only in bounded queues and in caches.
 * A thread that has put something there signals a wakeup (an eventfd), and goes on with its work.
 *
 *     one thread for each panel                         one thread for each adapter
 *     +-----------------+                               +-------------------------+
 *     |                 | <--- mailbox of requests ---- |                         |
 *     | panel, engine   | ---> state cache -----------> | MQTT, Sparkplug or HTTP |
 *     | and link        | ---> inbox -----------------> |                         |
 *     |                 | ---> target messages -------> |                         |
 *     |                 | ---> outbox ----------------> |                         |
 *     +-----------------+        |                      +-------------------------+
 *              |                 v
 *         record store ---> the store's thread ---> SQLite
 *
 * The mailbox and the state cache belong to one panel, and adapters reach them through its handle
 * (panel_handle.c). The inbox, the target messages and the outbox belong to one adapter, and are in
 * its slot (slot.h). queues/ has the queues, state/ the caches and the record store, and parse/
 * turns payloads into requests. journal/ records what has happened. adapter.h says what an adapter
 * must provide.
 *
 * For example, the operator changes a setpoint. The engine calls on_state() and on_event() in
 * panel_sink.c. The value replaces the older one in the state cache, because only the newest
 * state matters. The event is added to the MQTT outbox and the HTTP inbox, because every event
 * matters. Each adapter picks these up when it has room to send them.
 *
 * The main thread changes the list of panels at a reload (gateway_apply). It holds the gateway's
 * lock for writing then, and adapters hold it for reading while they work. Serial threads never
 * take it. */
#include "gateway/gateway.h"

#include "base/json.h"
#include "base/log.h"
#include "base/search.h"
#include "gateway/state/seq.h"

static void init_journal(struct gateway *gateway)
{
    _Static_assert((int)JOURNAL_FOLLOWER_LIMIT >= ADAPTER_LIMIT, "raise JOURNAL_FOLLOWER_LIMIT");
    struct journal_log *journal = &gateway->journal;
    journal_log_init(journal, &gateway->store_wakeup);
    for (size_t i = 0; i < gateway->slot_count; i++)
        if (gateway->slots[i].adapter->follows_journal)
            journal->followers[journal->follower_count++] = &gateway->slots[i].inbox;
}

struct gateway *gateway_new(const char *name, const struct adapter *const *adapters, int stop_fd)
{
    struct gateway *gateway = xalloc(sizeof *gateway);
    pthread_rwlockattr_t attributes;
    gateway->name = xstrdup(name);
    gateway->stop_fd = stop_fd;
    for (size_t i = 0; adapters[i]; i++)
        slot_init(&gateway->slots[gateway->slot_count++], adapters[i], gateway, i);
    record_store_init(&gateway->record_store);
    wakeup_init(&gateway->store_wakeup);
    status_box_init(&gateway->store_status);
    init_journal(gateway);
    reload_box_init(&gateway->reload_box);
    /* The lock prefers its writer. Otherwise busy adapters could keep a reload waiting for ever. */
    pthread_rwlockattr_init(&attributes);
    pthread_rwlockattr_setkind_np(&attributes, PTHREAD_RWLOCK_PREFER_WRITER_NONRECURSIVE_NP);
    pthread_rwlock_init(&gateway->lock, &attributes);
    pthread_rwlockattr_destroy(&attributes);
    return gateway;
}

void gateway_free(struct gateway *gateway)
{
    for (size_t i = 0; i < gateway->handle_count; i++)
        panel_handle_free(gateway->handles[i]);
    for (size_t i = 0; i < gateway->slot_count; i++)
        slot_destroy(&gateway->slots[i]);
    record_store_destroy(&gateway->record_store);
    wakeup_destroy(&gateway->store_wakeup);
    status_box_destroy(&gateway->store_status);
    journal_log_destroy(&gateway->journal);
    reload_box_destroy(&gateway->reload_box);
    pthread_rwlock_destroy(&gateway->lock);
    free(gateway->handles);
    free(gateway->name);
    free(gateway);
}

static const struct panel_spec *spec_named(struct panel_spec *const *specs, size_t count,
                                           const char *id)
{
    for (size_t i = 0; i < count; i++)
        if (strcmp(specs[i]->id, id) == 0)
            return specs[i];
    return NULL;
}

static bool specs_equal(const struct panel_spec *a, const struct panel_spec *b)
{
    return json_equal(a->json, b->json) && a->own_variable_count == b->own_variable_count &&
           a->own_key_count == b->own_key_count &&
           (a->layout == b->layout || json_equal(a->layout, b->layout));
}

static int compare_handles(const void *a, const void *b)
{
    return strcmp((*(struct panel_handle *const *)a)->id, (*(struct panel_handle *const *)b)->id);
}

void gateway_wake_adapters(struct gateway *gateway)
{
    for (size_t i = 0; i < gateway->slot_count; i++)
        inbox_signal_news(&gateway->slots[i].inbox);
}

static struct panel_handle *new_handle(struct gateway *gateway, const char *id)
{
    const struct panel_handle_outputs outputs = {gateway->slots, gateway->slot_count,
                                                 &gateway->record_store, &gateway->store_wakeup,
                                                 &gateway->journal};
    return panel_handle_new(id, gateway->name, &outputs);
}

struct redaction {
    const struct gateway *gateway;
    const struct adapter *adapter;
};

static char *redact_entry(void *context, const char *topic, const char *payload)
{
    const struct redaction *redaction = context;
    char *id = xmemdup(topic, strcspn(topic, "/"));
    const struct panel_handle *handle = gateway_find(redaction->gateway, id, NULL);
    json_t *entry = handle && handle->spec->secret_count ? json_loads(payload, 0, NULL) : NULL;
    char *redacted = NULL;
    if (entry && redaction->adapter->redact(handle->spec, entry))
        redacted = json_object_size(entry) ? json_print(entry) : xstrdup("");
    json_decref(entry);
    free(id);
    return redacted;
}

/* With the lock held. The events may be from before their variable became secret. */
static void redact(struct gateway *gateway, const struct slot *slot, struct outbox *outbox)
{
    if (slot->adapter->redact)
        outbox_edit(outbox, redact_entry, &(struct redaction){gateway, slot->adapter});
}

void gateway_apply(struct gateway *gateway, struct panel_spec **specs, size_t count)
{
    struct panel_handle **handles = xalloc(count * sizeof(struct panel_handle *));
    pthread_rwlock_wrlock(&gateway->lock);
    for (size_t i = 0; i < count; i++)
        handles[i] = gateway_find(gateway, specs[i]->id, NULL);
    /* All changed panels stop before any starts, since a device may pass from one panel to
     * another. */
    for (size_t i = 0; i < gateway->handle_count; i++) {
        struct panel_handle *handle = gateway->handles[i];
        const struct panel_spec *next = spec_named(specs, count, handle->id);
        if (next && specs_equal(next, handle->spec))
            continue;
        panel_handle_stop(handle);
        panel_handle_withdraw(handle, next);
        if (!next)
            panel_handle_free(handle);
    }
    for (size_t i = 0; i < count; i++) {
        if (!handles[i])
            handles[i] = new_handle(gateway, specs[i]->id);
        bool still_runs = handles[i]->panel != NULL;
        if (still_runs)
            spec_free(specs[i]);
        else
            panel_handle_start(handles[i], specs[i]);
    }
    qsort(handles, count, sizeof(struct panel_handle *), compare_handles);
    free(gateway->handles);
    gateway->handles = handles;
    gateway->handle_count = count;
    gateway->generation++;
    for (size_t i = 0; i < gateway->slot_count; i++)
        redact(gateway, &gateway->slots[i], &gateway->slots[i].outbox);
    pthread_rwlock_unlock(&gateway->lock);
    wakeup_signal(&gateway->store_wakeup);
    gateway_wake_adapters(gateway);
}

static void end_hold(struct gateway *gateway, const char *id, const char *name,
                     const json_t *record)
{
    struct slot *sender = slots_find_sender(gateway->slots, gateway->slot_count,
                                            json_object_get(record, "call") != NULL);
    struct target_message message = hold_record_message(record, name, clock_now());
    struct queued_message *queued = queued_message_new(id, &message);
    if (sender && slot_post_message(sender, queued))
        return;
    log_warning(id, "the 0 that ends the press of \"%s\" cannot be sent to %s; check the device",
                name, queued->message.topic);
    queued_message_free(queued);
}

/* A panel's next engine ends the presses of its `hold` buttons, but this panel will have none. */
static void end_holds_of(struct gateway *gateway, const char *id)
{
    json_t *records = record_store_copy(&gateway->record_store, id);
    const char *key;
    json_t *text;
    json_object_foreach (records, key, text) {
        if (!text_starts_with(key, HOLD_RECORD_PREFIX))
            continue;
        json_t *record = json_loads(json_string_value(text), 0, NULL);
        if (hold_record_is_whole(record))
            end_hold(gateway, id, key + strlen(HOLD_RECORD_PREFIX), record);
        json_decref(record);
    }
    json_decref(records);
}

void gateway_prune(struct gateway *gateway)
{
    json_t *known = record_store_panels(&gateway->record_store);
    json_object_update_new(known, seq_panels(&gateway->record_store));
    const char *id;
    json_t *unused;
    gateway_lock(gateway);
    json_object_foreach (known, id, unused) {
        if (gateway_find(gateway, id, NULL))
            continue;
        end_holds_of(gateway, id);
        seq_retire(&gateway->record_store, id);
        record_store_drop(&gateway->record_store, id);
        wakeup_signal(&gateway->store_wakeup);
        log_info(id, "no longer in the configuration; its values and settings are forgotten");
    }
    gateway_unlock(gateway);
    json_decref(known);
}

static void drop_target_messages(struct gateway *gateway, struct slot *slot)
{
    for (struct queued_message *queued; (queued = mailbox_take(&slot->target_messages));) {
        log_warning(queued->panel, "the message to %s is dropped: the gateway is stopping",
                    queued->message.topic);
        const struct panel_handle *handle = gateway_find(gateway, queued->panel, NULL);
        if (handle)
            panel_journal_target(&handle->journal, handle->spec, &queued->message,
                                 "the gateway is stopping");
        queued_message_free(queued);
    }
}

void gateway_halt(struct gateway *gateway)
{
    pthread_rwlock_wrlock(&gateway->lock);
    for (size_t i = 0; i < gateway->handle_count; i++)
        panel_handle_stop(gateway->handles[i]);
    for (size_t i = 0; i < gateway->slot_count; i++)
        drop_target_messages(gateway, &gateway->slots[i]);
    pthread_rwlock_unlock(&gateway->lock);
}

void gateway_lock(struct gateway *gateway)
{
    pthread_rwlock_rdlock(&gateway->lock);
}

void gateway_unlock(struct gateway *gateway)
{
    pthread_rwlock_unlock(&gateway->lock);
}

static bool has_lower_id(const void *list, size_t index, const void *id)
{
    const struct gateway *gateway = list;
    return strcmp(gateway->handles[index]->id, id) < 0;
}

struct panel_handle *gateway_find(const struct gateway *gateway, const char *id,
                                  struct error *error)
{
    size_t at = lower_bound(gateway, gateway->handle_count, id, has_lower_id);
    if (at < gateway->handle_count && strcmp(gateway->handles[at]->id, id) == 0)
        return gateway->handles[at];
    if (error)
        error_set(error, ERROR_NOT_FOUND, "there is no panel \"%.64s\"; /api/v1/panels lists them",
                  id);
    return NULL;
}

struct outbox *gateway_outbox(struct gateway *gateway, const char *table)
{
    for (size_t i = 0; i < gateway->slot_count; i++) {
        const char *own = gateway->slots[i].adapter->outbox_table;
        if (own && strcmp(own, table) == 0)
            return &gateway->slots[i].outbox;
    }
    return NULL;
}

void gateway_add_stored_events(struct gateway *gateway, const char *table, struct outbox *stored)
{
    struct outbox *outbox = gateway_outbox(gateway, table);
    gateway_lock(gateway);
    for (size_t i = 0; i < gateway->slot_count; i++)
        if (&gateway->slots[i].outbox == outbox)
            redact(gateway, &gateway->slots[i], stored);
    outbox_add_older(outbox, stored);
    gateway_unlock(gateway);
}

json_t *gateway_to_json(struct gateway *gateway)
{
    json_t *json = json_pack("{ss ss so?}", "name", gateway->name, "version", HMTGW_VERSION,
                             "store", status_box_copy(&gateway->store_status));
    for (size_t i = 0; i < gateway->slot_count; i++)
        if (gateway->slots[i].adapter->describe)
            gateway->slots[i].adapter->describe(&gateway->slots[i], json);
    return json;
}
