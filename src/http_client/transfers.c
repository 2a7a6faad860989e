#include "http_client/transfers.h"

#include "base/error.h"
#include "value/url.h"

#include <curl/curl.h>
#include <linux/sockios.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

/* The worker's wakeup and the caller's descriptor come before the sockets. */
enum { FIRST_SOCKET = 2, IDLE_CONNECTION_LIMIT = 16 };

struct transfers {
    CURLM *multi;
    struct pollfd *fds;
    size_t fd_count;
    micros timer_at;
};

static int on_socket(CURL *easy, curl_socket_t fd, int what, void *context, void *unused)
{
    struct transfers *transfers = context;
    size_t at = FIRST_SOCKET;
    (void)easy;
    (void)unused;
    while (at < transfers->fd_count && transfers->fds[at].fd != fd)
        at++;
    if (at == transfers->fd_count)
        transfers->fds = xrealloc(transfers->fds, ++transfers->fd_count * sizeof *transfers->fds);
    int events = (what & CURL_POLL_IN ? POLLIN : 0) | (what & CURL_POLL_OUT ? POLLOUT : 0);
    transfers->fds[at] = (struct pollfd){fd, (short)events, 0};
    if (what == CURL_POLL_REMOVE)
        transfers->fds[at] = transfers->fds[--transfers->fd_count];
    return 0;
}

static int on_timer(CURLM *multi, long timeout_ms, void *context)
{
    struct transfers *transfers = context;
    (void)multi;
    transfers->timer_at = timeout_ms < 0 ? NEVER : clock_now() + MILLISECONDS(timeout_ms);
    return 0;
}

/* This is never undone, since a name look-up that was given up may still be running. */
static void init_library(void)
{
    if (curl_global_init(CURL_GLOBAL_DEFAULT) != CURLE_OK)
        out_of_memory();
}

struct transfers *transfers_new(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, init_library);
    struct transfers *transfers = xalloc(sizeof *transfers);
    *transfers = (struct transfers){curl_multi_init(), xalloc(FIRST_SOCKET * sizeof(struct pollfd)),
                                    FIRST_SOCKET, NEVER};
    if (!transfers->multi)
        out_of_memory();
    curl_multi_setopt(transfers->multi, CURLMOPT_SOCKETFUNCTION, on_socket);
    curl_multi_setopt(transfers->multi, CURLMOPT_SOCKETDATA, transfers);
    curl_multi_setopt(transfers->multi, CURLMOPT_TIMERFUNCTION, on_timer);
    curl_multi_setopt(transfers->multi, CURLMOPT_TIMERDATA, transfers);
    curl_multi_setopt(transfers->multi, CURLMOPT_MAXCONNECTS, (long)IDLE_CONNECTION_LIMIT);
    return transfers;
}

void transfers_free(struct transfers *transfers)
{
    curl_multi_cleanup(transfers->multi);
    free(transfers->fds);
    free(transfers);
}

/* libcurl's own detailed messages are not used, since they may quote the URL. */
static const char *explain_code(CURLcode code)
{
    switch (code) {
    case CURLE_COULDNT_RESOLVE_HOST: return "its host name is unknown; check the URL and DNS";
    case CURLE_COULDNT_CONNECT: return "it takes no connection; check the host and the port";
    case CURLE_OPERATION_TIMEDOUT: return "the server has not answered in time";
    case CURLE_WRITE_ERROR: return "the answer has over 1 MiB; ask for less";
    case CURLE_PEER_FAILED_VERIFICATION:
        return "its certificate is not trusted, or is for another name; see SSL_CERT_FILE";
    case CURLE_SSL_CACERT_BADFILE:
        return "the trusted certificates cannot be read; install ca-certificates, or check "
               "SSL_CERT_FILE";
    default: return curl_easy_strerror(code);
    }
}

static const char *explain_status(long status)
{
    if (status == 401 || status == 403)
        return "; check the credentials";
    if (status >= 300 && status < 400)
        return "; redirects are not followed, so give the final URL";
    return status == 404 || status == 405 ? "; check the URL and the method" : "";
}

static void finish(struct transfer *transfer, CURLcode code)
{
    long status = 0;
    curl_easy_getinfo(transfer->easy, CURLINFO_RESPONSE_CODE, &status);
    transfer->status = status >= 200 ? status : 0;
    transfer->is_done = true;
    if (status >= 300)
        snprintf(transfer->failure, sizeof transfer->failure, "the server has answered %ld%s",
                 status, explain_status(status));
    else if (!transfer->status || (code != CURLE_OK && transfer->keeps_answer))
        snprintf(transfer->failure, sizeof transfer->failure, "%s", explain_code(code));
}

void transfers_wait(struct transfers *transfers, struct worker *worker, int other_fd,
                    micros deadline)
{
    transfers->fds[1] = (struct pollfd){other_fd, POLLIN, 0};
    worker_wait(worker, transfers->fds, transfers->fd_count, MIN(deadline, transfers->timer_at));
}

void transfers_run(struct transfers *transfers)
{
    int count;
    /* libcurl changes the list while it works. */
    size_t fd_count = transfers->fd_count;
    struct pollfd *fds = xmemdup(transfers->fds, fd_count * sizeof *fds);
    for (size_t i = FIRST_SOCKET; i < fd_count; i++)
        if (fds[i].revents)
            curl_multi_socket_action(transfers->multi, fds[i].fd, 0, &count);
    free(fds);
    if (clock_now() >= transfers->timer_at) {
        long timeout_ms = -1;
        curl_multi_socket_action(transfers->multi, CURL_SOCKET_TIMEOUT, 0, &count);
        curl_multi_timeout(transfers->multi, &timeout_ms);
        on_timer(transfers->multi, timeout_ms, transfers);
    }
    for (const CURLMsg *message; (message = curl_multi_info_read(transfers->multi, &count));) {
        char *transfer = NULL;
        curl_easy_getinfo(message->easy_handle, CURLINFO_PRIVATE, &transfer);
        finish((struct transfer *)(void *)transfer, message->data.result);
    }
}

/* NOLINTNEXTLINE(readability-non-const-parameter): libcurl gives the type */
static size_t on_data(char *bytes, size_t one, size_t size, void *context)
{
    struct transfer *transfer = context;
    (void)one;
    transfer->received += size;
    if (transfer->received > ANSWER_SIZE_LIMIT)
        return 0;
    if (transfer->keeps_answer)
        buffer_add(&transfer->answer, bytes, size);
    return size;
}

/* NOLINTNEXTLINE(readability-non-const-parameter): libcurl gives the type */
static int on_connected(void *context, char *far, char *near, int far_port, int near_port)
{
    struct transfer *transfer = context;
    (void)far, (void)near, (void)far_port, (void)near_port;
    transfer->was_sent = true;
    return CURL_PREREQFUNC_OK;
}

/* After a plain close, the kernel would go on sending what the server has not acknowledged, and a
 * request could arrive minutes late. A reset discards it. */
static int on_close(void *context, curl_socket_t fd)
{
    int unacknowledged = 0;
    (void)context;
    if (ioctl(fd, SIOCOUTQ, &unacknowledged) == 0 && unacknowledged)
        setsockopt(fd, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0}, sizeof(struct linger));
    return close(fd);
}

static void add_header(struct transfer *transfer, const char *name, const char *value)
{
    /* libcurl does not send a header whose value is empty. */
    char *line = xformat("%s: %s", name, value);
    transfer->headers = curl_slist_append(transfer->headers, line);
    if (!transfer->headers)
        out_of_memory();
    free(line);
}

static const char *content_type_of(const char *body)
{
    json_t *json = json_loads(body, JSON_DECODE_INT_AS_REAL, NULL);
    const char *type = json ? "application/json" : "text/plain; charset=utf-8";
    json_decref(json);
    return type;
}

static void set_message(struct transfer *transfer, const struct transfer_request *request)
{
    const char *name;
    json_t *value;
    json_object_foreach ((json_t *)request->headers, name, value)
        add_header(transfer, name, json_string_value(value));
    add_header(transfer, "Expect", "");
    if (request->body && !url_header(request->headers, "Content-Type"))
        add_header(transfer, "Content-Type", content_type_of(request->body));
    if (request->body)
        curl_easy_setopt(transfer->easy, CURLOPT_COPYPOSTFIELDS, request->body);
    curl_easy_setopt(transfer->easy, CURLOPT_URL, request->url);
    curl_easy_setopt(transfer->easy, CURLOPT_CUSTOMREQUEST, request->method);
    curl_easy_setopt(transfer->easy, CURLOPT_HTTPHEADER, transfer->headers);
    curl_easy_setopt(transfer->easy, CURLOPT_USERAGENT, "hmtgw/" HMTGW_VERSION);
}

/* By default libcurl verifies certificates, and follows no redirect. */
static void set_policy(CURL *easy, const struct transfer_request *request)
{
    const char *trusted = secure_getenv("SSL_CERT_FILE");
    micros left_ms = (request->deadline - clock_now()) / MILLISECONDS(1);
    if (trusted && *trusted)
        curl_easy_setopt(easy, CURLOPT_CAINFO, trusted);
    curl_easy_setopt(easy, CURLOPT_PROTOCOLS_STR, "http,https");
    curl_easy_setopt(easy, CURLOPT_PROXY, "");
    curl_easy_setopt(easy, CURLOPT_PATH_AS_IS, 1L);
    curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(easy, CURLOPT_TIMEOUT_MS, (long)MAX(left_ms, 1));
    /* Without this, ending a transfer waits for its name look-up. */
    curl_easy_setopt(easy, CURLOPT_QUICK_EXIT, 1L);
    /* libcurl silently repeats a request if a reused connection ends without an answer, or if an
     * HTTP/2 stream is refused. */
    curl_easy_setopt(easy, CURLOPT_HTTP_VERSION, (long)CURL_HTTP_VERSION_1_1);
    curl_easy_setopt(easy, CURLOPT_FRESH_CONNECT, (long)request->is_once_only);
    curl_easy_setopt(easy, CURLOPT_FORBID_REUSE, (long)request->is_once_only);
}

struct transfer *transfer_start(struct transfers *transfers, const struct transfer_request *request)
{
    struct transfer *transfer = xalloc(sizeof *transfer);
    CURL *easy = curl_easy_init();
    if (!easy)
        out_of_memory();
    *transfer = (struct transfer){
        .transfers = transfers, .easy = easy, .keeps_answer = request->keeps_answer};
    set_message(transfer, request);
    set_policy(easy, request);
    curl_easy_setopt(easy, CURLOPT_PRIVATE, transfer);
    curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, on_data);
    curl_easy_setopt(easy, CURLOPT_WRITEDATA, transfer);
    curl_easy_setopt(easy, CURLOPT_PREREQFUNCTION, on_connected);
    curl_easy_setopt(easy, CURLOPT_PREREQDATA, transfer);
    curl_easy_setopt(easy, CURLOPT_CLOSESOCKETFUNCTION, on_close);
    if (curl_multi_add_handle(transfers->multi, easy) != CURLM_OK)
        out_of_memory();
    return transfer;
}

void transfer_free(struct transfer *transfer)
{
    if (!transfer)
        return;
    curl_multi_remove_handle(transfer->transfers->multi, transfer->easy);
    curl_easy_cleanup(transfer->easy);
    curl_slist_free_all(transfer->headers);
    buffer_free(&transfer->answer);
    free(transfer);
}

bool transfer_is_refused(const struct transfer *transfer)
{
    long status = transfer->status;
    return status >= 400 && status < 500 && status != 408 && status != 429;
}
