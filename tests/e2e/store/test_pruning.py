"""What the store lets go of: the rows of removed panels, and its older format."""
import contextlib
import json
import os
import resource
import signal
import socket
import sqlite3
import time

import pytest
from conftest import LONG_TIMEOUT
from harness import ROOT, hmtgw, wait_until, with_shim

N16 = "n16/0x080000"
PRUNED = "[gone] no longer in the configuration"
FAR_AHEAD = 900000000000000  # of the clock, as if that had since been reset


def panel(name, protocol="topway"):
    return {"id": name, "device": "sim", "protocol": protocol, **LONG_TIMEOUT}


def store_path(world):
    return world.folder / "state/hmtgw.db"


def query(world, sql, *values):
    address = f"file:{store_path(world)}?mode=ro"
    with contextlib.closing(sqlite3.connect(address, uri=True)) as database:
        return database.execute(sql, values).fetchall()


def change_store(world, script):
    store_path(world).parent.mkdir(exist_ok=True)
    with contextlib.closing(sqlite3.connect(store_path(world))) as database:
        database.executescript(script)


def store_format(world):
    return query(world, "PRAGMA user_version")[0][0]


def wait_until_saved(world, text):
    wait_until(lambda: query(world, "SELECT 1 FROM records WHERE instr(value, ?)", text),
               f"{text} in the store")


def shown(gateway, name):
    return gateway.act(name, "peek", type="n16", address="0x080000")["value"]


def rows_of(world, name):
    return query(world, "SELECT * FROM records WHERE owner = ? OR key = ?", name, f"seq/{name}")


def start_with_values(world, broker=None):
    """A gateway whose store has a value for each of the panels "kept" and "gone"."""
    gateway = world.gateway([panel("kept"), panel("gone")], broker, state_dir="state").wait_for()
    gateway.put(f"kept/{N16}", 0x1ABC)
    gateway.put(f"gone/{N16}", 0x2DEF)
    wait_until_saved(world, "1ABC")
    wait_until_saved(world, "2DEF")
    return gateway


def configure(gateway, names, how):
    gateway.config["panels"] = [panel(name) for name in names]
    if how == "reload":
        gateway.reload()
    else:
        assert gateway.stop() == 0
        gateway.start()
    gateway.wait_for()


def next_seq(world, gateway, name):
    listener = world.socket(gateway, "?kinds=key")
    gateway.act(name, "key", key=1, action="press")
    return listener.until(type="event", panel=name)["seq"]


@pytest.mark.parametrize("how", ["reload", "restart"])
def test_a_removed_panel_loses_its_rows_and_returns_empty(world, how):
    gateway = start_with_values(world)
    configure(gateway, ["kept"], how)
    wait_until(lambda: not rows_of(world, "gone"), "the rows to go")
    configure(gateway, ["kept"], how)
    assert gateway.log.count(PRUNED) == gateway.log.count("no longer in") == 1

    configure(gateway, ["kept", "gone"], how)
    wait_until(lambda: shown(gateway, "kept") == 0x1ABC)
    gateway.put("gone/n16/0x080100", 7)
    assert gateway.get("gone/values") == {"n16/0x080100": 7}
    assert shown(gateway, "gone") == 0


def test_a_panel_returns_empty_without_a_store_too(world):
    gateway = world.gateway([panel("kept"), panel("gone")]).wait_for()
    gateway.put(f"gone/{N16}", 5)
    configure(gateway, ["kept"], "reload")
    configure(gateway, ["kept", "gone"], "reload")
    gateway.put("gone/n16/0x080100", 7)
    assert gateway.get("gone/values") == {"n16/0x080100": 7}


@pytest.mark.parametrize("how", ["reload", "restart"])
def test_seq_does_not_repeat_when_a_panel_returns_after_a_clock_reset(world, how):
    gateway = world.gateway([panel("kept"), panel("gone"), panel("low")], state_dir="state")
    gateway.stop()
    change_store(world, f"UPDATE records SET value = '{FAR_AHEAD}' WHERE key = 'seq/gone'")
    before = next_seq(world, gateway.start().wait_for(), "gone")
    assert before > FAR_AHEAD
    configure(gateway, ["kept", "low"], how)
    configure(gateway, ["kept"], how)  # a panel with lower numbers must not lower the floor
    wait_until(lambda: not rows_of(world, "gone") + rows_of(world, "low"), "the rows to go")
    assert query(world, "SELECT key FROM records WHERE owner = '_gateway' ORDER BY key") == [
        ("seq/kept",), ("seq_floor",)]
    gateway.stop(signal.SIGKILL)
    gateway.start().wait_for()
    configure(gateway, ["kept", "gone"], how)
    assert next_seq(world, gateway, "gone") > before


def test_seq_does_not_repeat_without_a_clock_and_without_a_store(world):
    gateway = world.gateway([panel("kept")], process={"env": with_shim("clock_shim")})
    first = next_seq(world, gateway.wait_for(), "kept")
    gateway.stop()
    second = next_seq(world, gateway.start().wait_for(), "kept")
    assert abs(second - first) > 1000
    assert max(first, second) < time.time() * 10000, "a true clock must continue above them"


def test_a_row_of_seq_alone_is_pruned(world):
    gateway = world.gateway([panel("kept")], state_dir="state")
    gateway.stop()
    change_store(world, "INSERT INTO records VALUES ('_gateway', 'seq/gone', '5')")
    gateway.start().wait_for_log(PRUNED)
    wait_until(lambda: not rows_of(world, "gone"), "the row to go")


def test_the_events_of_a_removed_panel_are_still_delivered(world):
    broker = world.broker(
        f"allow_anonymous true\npersistence true\npersistence_location {world.folder}/")
    client = world.client(broker, client_id="keeper")
    broker.stop()
    gateway = start_with_values(world, broker)
    gateway.act("gone", "key", key=9, action="press")
    wait_until(lambda: query(world, "SELECT 1 FROM events WHERE topic = 'gone/event/key'"))
    configure(gateway, ["kept"], "reload")
    configure(gateway, ["kept"], "restart")
    assert not rows_of(world, "gone")
    broker.start()
    assert client.objects("hmt/gone/event/key")[0]["key"] == 9


def test_a_refused_reload_and_a_failed_start_prune_nothing(world):
    gateway = start_with_values(world)
    good = gateway.config
    with socket.create_server(("127.0.0.1", 0)) as taken:
        busy = {"listen": f"127.0.0.1:{taken.getsockname()[1]}"}
        gateway.config = {**good, "panels": [panel("kept")], "http": busy}
        gateway.reload("not reloaded")
        assert gateway.stop() == 0
        before = rows_of(world, "gone")
        gateway.path.write_text(json.dumps(gateway.config))
        failed = hmtgw("run", "--config", gateway.path)
    assert failed.returncode == 1
    assert PRUNED not in gateway.log + failed.stderr
    assert rows_of(world, "gone") == before
    gateway.config = good
    gateway.start().wait_for()
    wait_until(lambda: shown(gateway, "gone") == 0x2DEF)


def make_format_1(world, journal="WAL"):
    script = (ROOT / "tests/e2e/store/store-format-1.sql").read_text()
    change_store(world, f"PRAGMA journal_mode = {journal};\n{script}")
    return [panel("p"), panel("t", "ta")]


def test_a_new_store_has_format_2(world):
    world.gateway([panel("p")], state_dir="state").stop()
    assert store_format(world) == 2


@pytest.mark.parametrize("journal", ["WAL", "DELETE"])
def test_format_1_becomes_2_with_its_rows(world, journal):
    gateway = world.gateway(make_format_1(world, journal), state_dir="state")
    assert store_format(world) == 2
    gateway.stop()
    gateway.start().wait_for(panel="p")
    wait_until(lambda: shown(gateway, "p") == -2)
    assert query(world, "SELECT topic FROM events") == [("p/event/key",)]
    assert query(world, "SELECT 1 FROM records WHERE key = 'home_assistant'")


def fill_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (4096, resource.RLIM_INFINITY))


def free_disk(gateway):
    resource.prlimit(gateway.child.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    wait_until(lambda: not gateway.metric("store_failing"))


def test_a_store_opened_on_a_full_disk_can_be_backed_up_once_there_is_room(world):
    world.gateway([panel("p")], state_dir="state").wait_for().stop()
    gateway = world.gateway([panel("p")], state_dir="state", process={"preexec_fn": fill_disk})
    gateway.wait_for().put(f"p/{N16}", 0x1234)
    wait_until(lambda: gateway.metric("store_failing"))
    free_disk(gateway)
    wait_until_saved(world, "1234")
    gateway.put(f"p/{N16}", 0x2345)
    wait_until_saved(world, "2345")


def test_format_1_on_a_full_disk_is_served_and_migrated_later(world):
    panels = make_format_1(world)
    before = store_path(world).read_bytes()
    gateway = world.gateway(panels, state_dir="state", process={"preexec_fn": fill_disk})
    gateway.wait_for(panel="p")
    wait_until(lambda: shown(gateway, "p") == -2)
    assert gateway.metric("store_failing")
    gateway.put(f"p/{N16}", 0x1234)
    assert store_path(world).read_bytes() == before

    free_disk(gateway)
    wait_until_saved(world, "1234")
    assert store_format(world) == 2
    assert query(world, "SELECT topic FROM events") == [("p/event/key",)]
    assert gateway.log.count("cannot write") == 1


@pytest.mark.skipif(os.geteuid() == 0, reason="root may write any file")
def test_format_1_that_is_read_only_is_served_untouched(world):
    panels = make_format_1(world)
    store_path(world).chmod(0o444)
    before = store_path(world).read_bytes()
    gateway = world.gateway(panels, state_dir="state").wait_for(panel="p")
    wait_until(lambda: shown(gateway, "p") == -2)
    assert gateway.metric("store_failing")
    gateway.stop()
    assert store_path(world).read_bytes() == before
