"""Values that change all the time, and `store.save_every_s`."""
import contextlib
import itertools
import json
import shutil
import signal
import sqlite3

from conftest import LONG_TIMEOUT
from harness import hmtgw, wait_until

NEVER = {"save_every_s": 86400}
# Each lies in a row of its own, so that their changes go to the change log.
VARIABLES = [
    {"name": "a", "address": "5000", "source": {"topic": "plant/a"}},
    {"name": "b", "address": "6000", "source": {"topic": "plant/b"}, "target": {"topic": "set/b"}},
    {"name": "calm", "address": "7000"},
]


def query(folder, sql):
    uri = f"file:{folder}/state/hmtgw.db?mode=ro"
    with contextlib.closing(sqlite3.connect(uri, uri=True)) as database:
        return database.execute(sql).fetchall()


def row(world, address):
    """The value and the flags of the first cell in a row."""
    sql = f"SELECT value FROM records WHERE key = 'cells/00{address}'"
    for (text,) in query(world.folder, sql):
        _, digits, _, flags = json.loads(text)[0]
        return int(digits.ljust(4, "0"), 16), flags
    return None, ""


def has_log(world):
    return bool(query(world.folder, "SELECT 1 FROM records WHERE owner = '_change_log'"))


def publish(run, value):
    for name in "ab":
        run.client.publish(f"plant/{name}", str(value), retain=True)
    run.sim.wait_for("n16/5000", value)
    run.sim.wait_for("n16/6000", value)


def start_restless(stack, world):
    """Changes a and b until they are restless, and leaves them at 30000, which is not saved."""
    run = stack("dgus", panel={"variables": VARIABLES}, state_dir="state", store=NEVER)
    values = itertools.count(1)

    def are_marked():
        publish(run, next(values))
        return "s" in row(world, "5000")[1] and "s" in row(world, "6000")[1]

    wait_until(are_marked, "the values to be restless")
    publish(run, 30000)
    return run


def after_a_power_cut(world):
    """What a gateway gives to a blank panel if it starts from a copy of the store as it is now."""
    copy = world.folder / "copy"
    shutil.rmtree(copy, ignore_errors=True)
    copy.mkdir()
    with contextlib.closing(sqlite3.connect(world.folder / "state/hmtgw.db")) as database:
        with contextlib.closing(sqlite3.connect(copy / "hmtgw.db")) as backup:
            database.backup(backup)
    panel = {"id": "p", "device": "sim", "protocol": "dgus", **LONG_TIMEOUT}
    gateway = world.gateway([panel], state_dir="copy").wait_for()
    values = [gateway.get(f"p/n16/{each['address']}")["value"] for each in VARIABLES]
    assert gateway.stop() == 0
    return values


def test_check_knows_the_key(tmp_path):
    def check(**keys):
        (tmp_path / "config.json").write_text(json.dumps({"panels": [], **keys}))
        return hmtgw("check", "--config", tmp_path / "config.json")

    assert check(store={"save_every_s": 1}).returncode == 0
    for wrong in (0, -1, 1.5, "often"):
        refused = check(store={"save_every_s": wrong})
        assert refused.returncode == 2 and "store.save_every_s" in refused.stderr


def test_a_reload_applies_the_interval_and_a_stop_saves_everything(stack, world):
    run = start_restless(stack, world)
    assert 30000 not in after_a_power_cut(world)
    run.gateway.config["store"] = {"save_every_s": 2}
    run.gateway.reload()
    wait_until(lambda: after_a_power_cut(world) == [30000, 30000, 0])
    publish(run, 20000)
    wait_until(lambda: after_a_power_cut(world) == [20000, 20000, 0])
    assert has_log(world)

    run.gateway.config["store"] = NEVER
    run.gateway.reload()
    publish(run, 30001)
    run.gateway.stop()
    assert [row(world, "5000")[0], row(world, "6000")[0]] == [30001, 30001]
    assert "s" not in row(world, "5000")[1] and not has_log(world)


def test_inputs_and_calm_values_are_saved_promptly_and_outlast_a_kill(stack, world):
    run = start_restless(stack, world)
    run.gateway.put("p/var/calm", 5)
    wait_until(lambda: after_a_power_cut(world) == [30000, 30000, 5])
    run.sim.enter("n16/6000", 7)
    wait_until(lambda: row(world, "6000")[0] == 7 and "u" not in row(world, "6000")[1])
    # A kill undoes an input for which the device's answer is still awaited.
    binding = "SELECT value FROM records WHERE key = 'binding/b'"
    wait_until(lambda: "overridden" in query(world.folder, binding)[0][0])
    run.client.publish("plant/a", "30001", retain=True)
    run.sim.wait_for("n16/5000", 30001)

    run.gateway.stop(signal.SIGKILL)
    run.sim.act("power_cycle", ms=0)
    run.client.publish("plant/a", "30000", retain=True)
    run.gateway.start()
    run.sim.wait_for("n16/5000", 30000)
    run.sim.wait_for("n16/6000", 7)
    run.client.publish("plant/a", "30002")  # once this is shown, the retained ones have come
    run.sim.wait_for("n16/5000", 30002)
    assert run.sim.peek("n16/6000") == 7
    assert run.client.texts("set/b") == ["7"]


def test_the_rows_of_an_older_release_beat_the_log(stack, world):
    """Such a release deletes the log's row as that of a removed panel, or has never had a log."""
    run = start_restless(stack, world)
    run.gateway.put("p/var/calm", 5)
    wait_until(lambda: after_a_power_cut(world) == [30000, 30000, 5])
    run.gateway.stop(signal.SIGKILL)
    for change in ("DELETE FROM records WHERE owner = '_change_log'", "DROP TABLE change_log"):
        with contextlib.closing(sqlite3.connect(world.folder / "state/hmtgw.db")) as database:
            database.executescript(change)
        assert after_a_power_cut(world) == [row(world, each["address"])[0] for each in VARIABLES]
