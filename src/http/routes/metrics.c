#include "http/routes/metrics.h"

#include "gateway/state/prometheus.h"
#include "http/core/respond.h"
#include "http/websocket/socket_server.h"

#include <inttypes.h>

/* A panel's id needs no escaping: it has only letters, digits, '-' and '_'. */
static void add_sample(struct buffer *text, const char *name, const char *suffix,
                       const struct panel_handle *handle, uint64_t value)
{
    buffer_format(text, "hmtgw_%s%s{panel=\"%s\"} %" PRIu64 "\n", name, suffix, handle->id, value);
}

static void add_metric(struct buffer *text, const struct gateway *gateway, enum panel_metric metric)
{
    bool is_counter = metric < METRIC_FIRST_GAUGE;
    const char *suffix = is_counter ? "_total" : "";
    prometheus_add_head(text, metric_names[metric].name, suffix, is_counter ? "counter" : "gauge",
                        metric_names[metric].help);
    for (size_t i = 0; i < gateway->handle_count; i++)
        add_sample(text, metric_names[metric].name, suffix, gateway->handles[i],
                   metric_get(&gateway->handles[i]->metrics, metric));
}

static void add_lag(struct buffer *text, struct panel_handle *handle)
{
    uint64_t count = 0;
    for (size_t i = 0; i < LAG_BUCKETS; i++) {
        count += atomic_load(&handle->metrics.lag_counts[i]);
        buffer_format(text, "hmtgw_lag_seconds_bucket{panel=\"%s\",le=\"", handle->id);
        if (lag_bounds[i] == NEVER)
            buffer_format(text, "+Inf\"} %" PRIu64 "\n", count);
        else
            buffer_format(text, "%g\"} %" PRIu64 "\n", (double)lag_bounds[i] / 1e6, count);
    }
    buffer_format(text, "hmtgw_lag_seconds_sum{panel=\"%s\"} %.6f\n", handle->id,
                  (double)atomic_load(&handle->metrics.lag_sum) / 1e6);
    add_sample(text, "lag_seconds", "_count", handle, count);
}

static void add_panels(struct buffer *text, const struct gateway *gateway)
{
    prometheus_add_head(text, "panel_online", "", "gauge", "Whether the panel answers");
    for (size_t i = 0; i < gateway->handle_count; i++)
        add_sample(text, "panel_online", "", gateway->handles[i],
                   panel_handle_online(gateway->handles[i]));
    prometheus_add_head(text, "queued_requests", "", "gauge",
                        "Requests that the serial thread has not yet taken");
    for (size_t i = 0; i < gateway->handle_count; i++)
        add_sample(text, "queued_requests", "", gateway->handles[i],
                   panel_queued(gateway->handles[i]->panel));
    for (enum panel_metric metric = 0; metric < METRIC_COUNT; metric++)
        add_metric(text, gateway, metric);
    prometheus_add_head(text, "lag_seconds", "", "histogram",
                        "The time from accepting a write until the panel is known to have it");
    for (size_t i = 0; i < gateway->handle_count; i++)
        add_lag(text, gateway->handles[i]);
}

void serve_metrics(struct http_call *call)
{
    const struct call_context *context = call->context;
    struct gateway *gateway = context->gateway;
    struct buffer text = {0};
    add_panels(&text, gateway);
    for (size_t i = 0; i < gateway->slot_count; i++)
        if (gateway->slots[i].adapter->add_metrics)
            gateway->slots[i].adapter->add_metrics(&gateway->slots[i], &text);
    prometheus_add_gauge(&text, "store_failing", "Whether the store cannot be written",
                         status_box_says(&gateway->store_status, "failing"));
    prometheus_add_counter(&text, "http_dropped_notices_total",
                           "Messages for WebSocket clients dropped by a limit",
                           atomic_load(&context->slot->inbox.dropped));
    prometheus_add_gauge(&text, "http_connections", "Open HTTP connections",
                         context->connections.count);
    prometheus_add_gauge(&text, "websocket_clients", "Connected WebSocket clients",
                         socket_server_count(context->sockets));
    prometheus_add_counter(&text, "websocket_dropped_clients_total",
                           "WebSocket clients dropped for not keeping up",
                           socket_server_dropped(context->sockets));
    respond_bytes(call, MHD_HTTP_OK, "text/plain; version=0.0.4; charset=utf-8", text.data,
                  text.size);
    buffer_free(&text);
}
