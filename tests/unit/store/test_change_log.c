/* Whatever is deferred, and whichever commits fail, the rows and the change log together always
 * hold the record store as it was at the last commit. */
#include "gateway/state/record_set.h"
#include "rig.h"
#include "store/unsaved.h"

struct file {
    json_t *rows;
    struct buffer log;
    bool has_log;
    unsigned folds;
};

static void write_file(struct file *file, const struct record_changes *changes)
{
    const struct log_piece *piece = &changes->piece;
    record_set_apply(file->rows, changes->rows);
    file->folds += changes->empties_log;
    file->has_log = (file->has_log && !changes->empties_log) || piece->bytes.size;
    assert_true(piece->offset + piece->bytes.size <= file->log.size);
    if (piece->bytes.size)
        memcpy(file->log.data + piece->offset, piece->bytes.data, piece->bytes.size);
}

static void assert_file_holds(const struct file *file, json_t *records)
{
    json_t *found = json_deep_copy(file->rows);
    json_t *logged = json_object();
    json_t *expected = json_object();
    assert_true(!file->has_log || change_log_read(&file->log, logged));
    record_set_apply(found, logged);
    record_set_add(expected, records);
    assert_true(json_equal(found, expected));
    json_decref(found);
    json_decref(logged);
    json_decref(expected);
}

static void change_a_record(struct record_store *record_store, uint64_t *seed, size_t length)
{
    struct buffer text = {0};
    char key[] = {(char)('a' + test_random(seed, 6)), '\0'};
    while (text.size < length)
        buffer_format(&text, "%s%x%s", test_random(seed, 2) ? "ä" : "ö", test_random(seed, 1 << 30),
                      test_random(seed, 2) ? "ä" : "Ĥ"); /* these share a first or a last byte */
    json_t *change = json_pack("{ss?}", key, test_random(seed, 8) ? buffer_text(&text) : NULL);
    bool is_prompt = test_random(seed, 10) == 0;
    record_store_save(record_store, test_random(seed, 2) ? "p" : "q", is_prompt ? change : NULL,
                      is_prompt ? NULL : change);
    if (test_random(seed, 100) == 0)
        record_store_drop(record_store, "q");
    json_decref(change);
    buffer_free(&text);
}

/* Returns how often the log was folded. */
static unsigned run(unsigned turns, size_t length, bool commits_fail)
{
    uint64_t seed = test_setting("TEST_SEED", 1);
    struct file file = {json_object()};
    struct record_store record_store;
    struct unsaved unsaved;
    buffer_fill(&file.log, 0, CHANGE_LOG_SIZE);
    record_store_init(&record_store);
    unsaved_init(&unsaved);
    for (unsigned turn = 0; turn < turns; turn++) {
        struct changed_records taken;
        change_a_record(&record_store, &seed, length);
        if (!record_store_take_changes(&record_store, test_random(&seed, 3) == 0, &taken))
            continue;
        unsaved_add(&unsaved, taken);
        struct record_changes changes = unsaved_begin(&unsaved);
        bool is_committed = !commits_fail || test_random(&seed, 10);
        if (is_committed) {
            write_file(&file, &changes);
            assert_file_holds(&file, record_store.records);
        }
        unsaved_end(&unsaved, &changes, is_committed);
    }
    unsaved_destroy(&unsaved);
    record_store_destroy(&record_store);
    buffer_free(&file.log);
    json_decref(file.rows);
    return file.folds;
}

static void failed_commits_lose_nothing(void **state)
{
    (void)state;
    assert_true(run(3000, 10, true) > 0);
}

static void a_full_log_is_folded(void **state)
{
    (void)state;
    assert_true(run(100, 60000, false) > 0);
}

static void damage_is_noticed(void **state)
{
    (void)state;
    struct change_log *log = change_log_new();
    struct log_piece piece;
    json_t *changes = test_json("{'p': {'a': '1'}}");
    assert_true(change_log_append(log, changes, &piece));
    assert_true(change_log_read(&piece.bytes, changes));
    for (size_t at = 0; at < 6; at++) { /* the size, and the start of the stream */
        piece.bytes.data[at] ^= 0x55;
        assert_false(change_log_read(&piece.bytes, changes));
        piece.bytes.data[at] ^= 0x55;
    }
    buffer_free(&piece.bytes);
    json_decref(changes);
    change_log_free(log);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(failed_commits_lose_nothing),
        cmocka_unit_test(a_full_log_is_folded),
        cmocka_unit_test(damage_is_noticed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
