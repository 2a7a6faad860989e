"""A store that another program has locked, or that cannot be read at first for another reason."""
import contextlib
import resource
import sqlite3
import time

import pytest
from conftest import LONG_TIMEOUT
from harness import TIMEOUT, wait_until

FAR_AHEAD = 900000000000000  # of the clock, as if that had since been reset
OLD, REPLACED, NEW = "n16/0x080000", "n16/0x080002", "n16/0x080004"


def panel(name):
    return {"id": name, "device": "sim", "protocol": "topway", **LONG_TIMEOUT}


def connect(world):
    path = world.folder / "state/hmtgw.db"
    return contextlib.closing(sqlite3.connect(path, isolation_level=None, timeout=TIMEOUT))


def query(world, sql):
    with connect(world) as database:
        return database.execute(sql).fetchall()


@contextlib.contextmanager
def locked(world):
    with connect(world) as database:
        database.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE")
        yield


@contextlib.contextmanager
def missing(world):
    """As when the file is a link to a disk that is not mounted yet."""
    path, disk = world.folder / "state/hmtgw.db", world.folder / "disk"
    disk.with_name("unmounted").mkdir()
    path.rename(disk.with_name("unmounted") / "hmtgw.db")
    path.symlink_to(disk / "hmtgw.db")
    yield
    disk.with_name("unmounted").rename(disk)


def shown(gateway):
    return gateway.act("p", "peek", type="n16", address="0x080000", count=3)["value"]


def store_status(gateway):
    return gateway.get("/api/v1/gateway")["store"]


def stop_with_values(world, broker=None):
    gateway = world.gateway([panel("p"), panel("gone")], broker, state_dir="state").wait_for()
    gateway.put(f"p/{OLD}", [1, 2])
    gateway.put(f"gone/{OLD}", 9)
    gateway.act("p", "key", key=1, action="press")
    wait_until(lambda: gateway.metric("events_total"))
    gateway.stop()
    gateway.config["panels"].pop()
    return gateway


def start_with_newer_values(gateway):
    gateway.start().wait_for()
    gateway.put(f"p/{REPLACED}", 22)
    gateway.put(f"p/{NEW}", 33)


@pytest.mark.parametrize("unreadable", [locked, missing])
def test_values_are_loaded_once_the_store_can_be_read(world, unreadable):
    gateway = stop_with_values(world)
    query(world, f"UPDATE records SET value = '{FAR_AHEAD}' WHERE key = 'seq/p'")
    with unreadable(world):
        start_with_newer_values(gateway)
        status = store_status(gateway)
    wait_until(lambda: shown(gateway) == [1, 22, 33], "the stored values")
    assert status["status"] == "failing" and status["reason"].startswith("not loaded yet")
    assert "cannot read" in gateway.log and "is loaded now" in gateway.log
    wait_until(lambda: store_status(gateway)["status"] == "ok")
    wait_until(lambda: not query(world, "SELECT 1 FROM records WHERE owner = 'gone'"))
    socket = world.socket(gateway)
    gateway.act("p", "key", key=2)
    assert socket.until(type="event")["seq"] > FAR_AHEAD

    gateway.stop()
    gateway.start().wait_for()
    wait_until(lambda: shown(gateway) == [1, 22, 33])


def test_a_stop_right_after_the_lock_has_gone_saves_old_and_new(world):
    gateway = stop_with_values(world)
    with locked(world):
        start_with_newer_values(gateway)
    gateway.stop()
    gateway.start().wait_for()
    wait_until(lambda: shown(gateway) == [1, 22, 33])


def test_stored_events_go_before_those_that_still_wait(world):
    broker = world.broker(
        f"allow_anonymous true\npersistence true\npersistence_location {world.folder}/"
    )
    client = world.client(broker, client_id="keeper")
    broker.stop()
    gateway = stop_with_values(world, broker)
    with locked(world):
        gateway.start().wait_for().act("p", "key", key=2, action="press")
        wait_until(lambda: gateway.metric("events_total"))
    wait_until(lambda: store_status(gateway)["status"] == "ok")
    broker.start()
    assert [event["key"] for event in client.objects("hmt/p/event/key", 2)] == [1, 2]


def test_a_stop_does_not_wait_long_for_the_lock(world):
    gateway = stop_with_values(world)
    with locked(world):
        start_with_newer_values(gateway)
        begin = time.monotonic()
        assert gateway.stop() == 0
        assert time.monotonic() - begin < 2
    assert "the next start finds the older values" in gateway.log
    gateway.start().wait_for()
    wait_until(lambda: shown(gateway) == [1, 2, 0])


def test_a_store_opened_on_a_full_disk_does_not_keep_backups_out(world):
    """No write fails here. The limit only leaves no room for SQLite's shared memory."""
    world.gateway([], state_dir="state").stop()
    unlimited = resource.RLIM_INFINITY

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (24 << 10, unlimited))

    gateway = world.gateway([], state_dir="state", process={"preexec_fn": fill_disk})
    resource.prlimit(gateway.child.pid, resource.RLIMIT_FSIZE, (unlimited, unlimited))
    assert query(world, "PRAGMA user_version") == [(2,)]
    assert "cannot write" not in gateway.log


def test_an_upload_commits_nothing_while_the_store_is_locked(world):
    dgus = {**panel("p"), "protocol": "dgus", "baud": 921600, "allow": ["storage"]}
    gateway = world.gateway([dgus], state_dir="state").wait_for()
    with connect(world) as database:
        database.execute("BEGIN IMMEDIATE")
        _, answer = gateway.call("POST", "p/upload/upload?id=16", b"file")
    assert "the store cannot record" in answer["error"]["message"]
    assert gateway.act("p", "status")["files"] == {}
    gateway.ok("POST", "p/upload/upload?id=16", b"file")
