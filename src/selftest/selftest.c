/* The self-test. The manuals leave questions open that only hardware can answer, and firmware
 * differs between panels that look alike. The owner of a panel can settle them, but only if the
 * test is safe to run on a panel that is in use and about which nothing is known.
 *
 * So the trials go from harmless to less so, and each relies only on what those before have shown:
 *
 *     reads alone      contact, gap and batch, the line's quality, the model
 *     keep             the 256 words of the scratch area are read until two reads agree
 *     writes           acks, the time for a write, the longest write; the family's own trials
 *     with a person    drawings, a touch, a power cycle
 *     put back         whatever has happened above, until a read shows the old words
 *
 * The engine is not used. It hides from its clients just what is to be found here, by repeating
 * and adapting. Instead the trials talk to the panel one exchange at a time (exchange.h). That is
 * slow, but no firmware gets a byte while it may be executing a write.
 *
 * For example, to find the longest write, a trial reads 126 words, and writes a pattern that
 * differs from each of them. It waits for the ack, and reads them again. If the first 120 have
 * changed, the finding is 240 bytes. Since all 126 lie in the scratch area, they are put back.
 *
 * core/ talks to the panel and keeps the findings, trials/ has the trials for every family, and
 * suites/ has what differs between the families. */
#include "selftest/selftest.h"

#include "base/json.h"
#include "selftest/core/scratch.h"
#include "selftest/suites/dgus_suite.h"
#include "selftest/suites/ta_suite.h"
#include "selftest/suites/topway_suite.h"
#include "selftest/trials/line_trials.h"
#include "selftest/trials/person_trials.h"
#include "selftest/trials/write_trials.h"

static const struct suite *const suites[] = {&topway_suite, &dgus_suite, &ta_suite};

static bool try_model(struct bench *bench)
{
    return bench->suite->identify(bench);
}

static const struct trial first_trials[] = {
    {"Calling the panel", try_contact},
    {"Finding the gap and the batch, with reads", try_gap_and_batch},
    {"Measuring the line", try_line},
    {"Asking what it is", try_model},
    {"Keeping the scratch area", try_keeping},
    {"Writing single words", try_short_writes},
    {"Finding the longest write", try_long_writes},
    {0},
};

static const struct trial last_trials[] = {
    {"Waiting for a touch", try_touch, .needs_person = true},
    {"Waiting for a power cycle", try_power_cycle, .needs_person = true},
    {0},
};

static const struct suite *find_suite(const struct family *family, uint32_t scratch,
                                      struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(suites); i++)
        if (strcmp(suites[i]->family, family->name) == 0)
            return scratch_fits(suites[i], suites[i]->words, scratch, error) ? suites[i] : NULL;
    error_set(error, ERROR_UNSUPPORTED, "there is no self-test for %s", family->name);
    return NULL;
}

bool selftest_check_scratch(const struct family *family, uint32_t scratch, struct error *error)
{
    return find_suite(family, scratch, error) != NULL;
}

static bool run_trials(struct bench *bench, const struct trial *trials)
{
    const struct selftest_port *port = bench->port;
    for (const struct trial *trial = trials; trial->title; trial++) {
        if (trial->needs_person && !port->request)
            continue;
        port->say(port->context, trial->title);
        if (!trial->run(bench) || !bench_may_go_on(bench))
            return false;
    }
    return true;
}

static void put_back(struct bench *bench)
{
    const struct selftest_port *port = bench->port;
    if (!bench->has_written)
        return;
    port->say(port->context, "Putting back what was changed; please leave the panel connected");
    bench->is_putting_back = true;
    scratch_put_back(bench);
    if (!json_array_size(bench->left_changed))
        port->say(port->context, "  everything reads as it was");
}

static json_t *list_originals(const struct bench *bench)
{
    json_t *list = json_array();
    for (size_t i = 0; i < bench->kept_count; i++)
        json_array_append_new(list, json_pack("{so so}", "address",
                                              json_sprintf("0x%04X", bench->kept[i].address), "hex",
                                              bench_hex(&bench->kept[i].bytes)));
    return list;
}

/* `failure` is NULL if all trials have run. */
static json_t *make_report(const struct bench *bench, const struct error *failure)
{
    bool is_restored = !json_array_size(bench->left_changed);
    json_t *report =
        json_pack("{ss sb ss* sb so}", "hmtgw", HMTGW_VERSION, "ok", !failure && is_restored,
                  "error", failure ? failure->message : NULL, "restored", is_restored, "scratch",
                  json_sprintf("0x%04X", bench->scratch));
    if (!is_restored)
        json_object_update_new(report, json_pack("{sO so}", "left_changed", bench->left_changed,
                                                 "original", list_originals(bench)));
    json_object_update_new(report, json_pack("{sO si sO sO}", "findings", bench->findings,
                                             "repeated_reads", (int)bench->losses, "notes",
                                             bench->notes, "panel", bench->entry));
    return report;
}

static void free_bench(struct bench *bench)
{
    json_decref(bench->findings);
    json_decref(bench->notes);
    json_decref(bench->entry);
    json_decref(bench->left_changed);
    for (size_t i = 0; i < bench->kept_count; i++)
        buffer_free(&bench->kept[i].bytes);
    for (size_t i = 0; i < SENT_LIMIT; i++)
        buffer_free(&bench->sent[i].bytes);
    buffer_free(&bench->outgoing);
    buffer_free(&bench->received);
    buffer_free(&bench->result.reply);
    buffer_free(&bench->reports.first);
}

json_t *selftest_run(const struct selftest_port *port, const struct dialect *dialect,
                     const json_t *entry, uint32_t scratch)
{
    const char *duplex = json_get_text(entry, "duplex");
    struct bench bench = {
        .port = port,
        .dialect = *dialect,
        .scratch = scratch,
        .findings = json_object(),
        .notes = json_array(),
        .entry = json_deep_copy(entry),
        .left_changed = json_array(),
        .is_half_duplex = json_get_flag(entry, "rs485") || (duplex && strcmp(duplex, "half") == 0),
    };
    bench.suite = find_suite(dialect->family, scratch, &bench.error);
    bool ok = bench.suite && run_trials(&bench, first_trials) &&
              run_trials(&bench, bench.suite->trials) && run_trials(&bench, last_trials);
    const struct error failure = bench.error;
    put_back(&bench);
    json_t *report = make_report(&bench, ok ? NULL : &failure);
    free_bench(&bench);
    return report;
}
