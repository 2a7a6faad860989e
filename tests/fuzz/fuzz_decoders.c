/* Bytes from a panel: the first picks family and framing, the second the size of the chunks.
 * They reach the decoder alone, and then an engine that is waiting for a reply. */
#include "fuzz.h"

static void decode(const struct dialect *dialect, const uint8_t *bytes, size_t size)
{
    struct message message;
    struct report report;
    for (size_t used;
         size && (used = dialect->family->decode(dialect, NULL, bytes, size, &message));
         bytes += used, size -= used) {
        assert_true(used <= size);
        if (message.kind == MESSAGE_FRAME)
            dialect->family->report(dialect, &message, &report);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size < 3)
        return 0;
    struct rig *rig = fuzz_rig(data[0]);
    const struct command *command = family_command_at(rig->spec->dialect.family, data[2]);
    struct dialect recognised;
    family_recognise(data + 3, size - 3, &recognised);
    decode(&rig->spec->dialect, data + 3, size - 3);
    rig->deaf = true;
    if (command)
        rig_command(rig, command->name, "{}");
    for (size_t at = 3, chunk = data[1] + 1U; at < size; at += chunk) {
        rig_run(rig, 100);
        engine_receive(rig->engine, data + at, NULL, MIN(chunk, size - at), rig->now);
    }
    rig_run(rig, SECONDS(1));
    rig_free(rig);
    return 0;
}
