#include "http/routes/journal_route.h"

#include "base/json.h"
#include "base/text.h"
#include "gateway/journal.h"
#include "http/core/query.h"
#include "http/core/respond.h"
#include "http/routes/journal_csv.h"

#include <inttypes.h>
#include <stdio.h>

#define DIGITS "0123456789"
#define LAST_TIME INT64_C(253402300800000) /* the end of the year 9999 */
/* As seconds, this is in the year 5138, and as milliseconds in 1973. */
#define FIRST_MILLISECONDS INT64_C(100000000000)

enum { DEFAULT_LIMIT = 100, LIST_LIMIT = 16 };

const struct query_param journal_params[] = {
    {"panel", "string", "Only these panels, with commas between"},
    {"kinds", "string", "Only these kinds, with commas between"},
    {"from", "string", "Only from this time on: ISO 8601, or Unix seconds or milliseconds"},
    {"to", "string", "Only before this time"},
    {"after", "integer", "Only entries after this id"},
    {"before", "integer", "Only entries before this id"},
    {"limit", "integer", "At most so many entries, up to 1000; by default 100, and 1000 for CSV"},
    {"order", "string", "Which entries come first: oldest (the default) or newest"},
    {"format", "string", "The form of the answer: json (the default) or csv"},
    {0},
};

/* An empty parameter counts as absent, since forms send those. */
static const char *given(const struct http_call *call, const char *name)
{
    const char *text = query_text(call, name);
    return text && *text ? text : NULL;
}

static bool parse_whole(const char *text, int64_t *number)
{
    *number = strtoll(text, NULL, 10);
    return strlen(text) <= 18 && !text[strspn(text, DIGITS)];
}

static bool read_id(const struct http_call *call, const char *name, int64_t *id,
                    struct error *error)
{
    const char *text = given(call, name);
    if (text && !parse_whole(text, id))
        return FAIL(error, ERROR_BAD_VALUE, "%s: give the id of an entry, or \"next\" of an answer",
                    name);
    return true;
}

/* Reads what may follow the seconds: a fraction and a zone. A '+' arrives as a space unless the
 * client has encoded it. */
static bool parse_time_end(const char *text, int64_t *ms)
{
    struct tm zone = {0};
    if (*text == '.') {
        text++;
        for (int weight = 100; *text >= '0' && *text <= '9'; weight /= 10)
            *ms += (int64_t)weight * (*text++ - '0');
    }
    if (!*text)
        return true;
    char *signed_text = xformat("%c%s", *text == ' ' ? '+' : *text, text + 1);
    const char *end = strptime(signed_text, "%z", &zone);
    bool ok = end && !*end;
    free(signed_text);
    *ms -= 1000 * (int64_t)zone.tm_gmtoff;
    return ok;
}

static bool parse_time(const char *text, int64_t *ms)
{
    static const char *const forms[] = {"%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M",
                                        "%Y-%m-%d %H:%M", "%Y-%m-%d"};
    if (parse_whole(text, ms)) {
        *ms *= *ms < FIRST_MILLISECONDS ? 1000 : 1;
        return *ms <= LAST_TIME;
    }
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        struct tm fields = {0};
        const char *end = strptime(text, forms[i], &fields);
        if (!end)
            continue;
        int day = fields.tm_mday;
        *ms = 1000 * (int64_t)timegm(&fields);
        return fields.tm_mday == day && parse_time_end(end, ms); /* February 30 becomes another */
    }
    return false;
}

static bool read_time(const struct http_call *call, const char *name, int64_t *ms,
                      struct error *error)
{
    const char *text = given(call, name);
    if (text && !parse_time(text, ms))
        return FAIL(error, ERROR_BAD_VALUE,
                    "%s: give a time such as 2026-01-31T14:00:00Z, or Unix seconds", name);
    if (text)
        *ms = MAX(*ms, 1); /* to the query, 0 would mean no condition */
    return true;
}

static bool read_choice(const struct http_call *call, const char *name, const char *usual,
                        const char *other, bool *is_other, struct error *error)
{
    const char *text = given(call, name);
    *is_other = text && strcasecmp(text, other) == 0;
    if (text && !*is_other && strcasecmp(text, usual) != 0)
        return FAIL(error, ERROR_BAD_VALUE, "%s: use %s or %s", name, usual, other);
    return true;
}

static bool read_limit(const struct http_call *call, bool is_csv, size_t *limit,
                       struct error *error)
{
    const char *text = given(call, "limit");
    int64_t number = is_csv ? JOURNAL_READ_LIMIT : DEFAULT_LIMIT;
    if (text && (!parse_whole(text, &number) || number < 1 || number > JOURNAL_READ_LIMIT))
        return FAIL(error, ERROR_BAD_VALUE, "limit: give 1 to %d, and get the rest with \"after\"",
                    JOURNAL_READ_LIMIT);
    *limit = (size_t)number;
    return true;
}

static bool is_kind(const char *word)
{
    for (const char *const *kind = journal_kinds; word && *kind; kind++)
        if (strcmp(*kind, word) == 0)
            return true;
    return false;
}

/* Panels are not checked, since the journal also has those that have left the configuration. */
static bool check_lists(const struct journal_query *query, struct error *error)
{
    if (json_array_size(query->panels) > LIST_LIMIT || json_array_size(query->kinds) > LIST_LIMIT)
        return FAIL(error, ERROR_BAD_VALUE, "give at most %d panels or kinds, or none for all",
                    LIST_LIMIT);
    for (size_t i = 0; i < json_array_size(query->kinds); i++)
        if (!is_kind(json_string_value(json_array_get(query->kinds, i))))
            return FAIL(error, ERROR_BAD_VALUE,
                        "kinds: use touch, key, value, page, status, restart, target, command, "
                        "rule or gateway");
    return true;
}

static bool read_query(const struct http_call *call, struct journal_query *query, bool *is_csv,
                       struct error *error)
{
    bool ok = check_lists(query, error) && read_id(call, "after", &query->after, error) &&
              read_id(call, "before", &query->before, error) &&
              read_time(call, "from", &query->from, error) &&
              read_time(call, "to", &query->to, error) &&
              read_choice(call, "order", "oldest", "newest", &query->is_newest_first, error) &&
              read_choice(call, "format", "json", "csv", is_csv, error) &&
              read_limit(call, *is_csv, &query->limit, error);
    if (given(call, "before"))
        query->before = MAX(query->before, 1); /* to the query, 0 would mean no condition */
    return ok;
}

static void respond_csv(struct http_call *call, const json_t *entries, int64_t next)
{
    struct buffer csv = {0};
    char text[24];
    journal_csv(&csv, entries);
    respond_bytes(call, MHD_HTTP_OK, "text/csv; charset=utf-8", csv.data, csv.size);
    buffer_free(&csv);
    MHD_add_response_header(call->response, "Content-Disposition",
                            "attachment; filename=\"journal.csv\"");
    if (!next)
        return;
    snprintf(text, sizeof text, "%" PRId64, next);
    MHD_add_response_header(call->response, "Journal-Next", text);
    MHD_add_response_header(call->response, "Access-Control-Expose-Headers", "Journal-Next");
}

/* One entry more than the page holds is read, which shows whether another page follows. */
static bool respond_page(struct http_call *call, struct journal_query query, bool is_csv,
                         struct error *error)
{
    size_t limit = query.limit++;
    json_t *entries = journal_read(call->context->gateway, &query, error);
    if (!entries)
        return false;
    bool has_more = json_array_remove(entries, limit) == 0;
    int64_t next = has_more ? json_get_integer(json_array_get(entries, limit - 1), "id") : 0;
    if (is_csv)
        respond_csv(call, entries, next);
    else
        respond_json(call, MHD_HTTP_OK,
                     json_pack("{sO so}", "entries", entries, "next",
                               next ? json_integer(next) : json_null()));
    json_decref(entries);
    return true;
}

void serve_journal(struct http_call *call)
{
    json_t *panels = query_words(call, "panel");
    json_t *kinds = query_words(call, "kinds");
    struct journal_query query = {.panels = panels, .kinds = kinds};
    struct error error;
    bool is_csv = false;
    if (!read_query(call, &query, &is_csv, &error) || !respond_page(call, query, is_csv, &error))
        respond_error(call, &error);
    json_decref(panels);
    json_decref(kinds);
}
