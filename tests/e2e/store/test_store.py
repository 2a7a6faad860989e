"""What outlasts a restart, a store that is damaged or full, and reloading the configuration."""
import contextlib
import json
import os
import resource
import signal
import sqlite3

import pytest
from conftest import LONG_TIMEOUT
from harness import ROOT, hmtgw, wait_until

N16 = "n16/0x080000"
SIM = [{"id": "p", "device": "sim", "protocol": "topway", **LONG_TIMEOUT}]


def query(world, sql):
    uri = f"file:{world.folder}/state/hmtgw.db?mode=ro"
    with contextlib.closing(sqlite3.connect(uri, uri=True)) as database:
        return database.execute(sql).fetchall()


def wait_until_saved(world, text):
    wait_until(
        lambda: query(world, f"SELECT 1 FROM records WHERE value LIKE '%{text}%'"),
        f"{text} in the store",
    )


def shown(gateway, path=N16):
    kind, address = path.split("/")
    return gateway.act("p", "peek", type=kind, address=address)["value"]


def test_values_and_events_survive_a_kill(world):
    broker = world.broker(
        f"allow_anonymous true\npersistence true\npersistence_location {world.folder}/"
    )
    client = world.client(broker, client_id="keeper")
    broker.stop()
    gateway = world.gateway(SIM, broker, state_dir="state").wait_for()
    gateway.put(f"p/{N16}", 0x1234)
    for key in range(50):
        gateway.act("p", "key", key=key, action="press")
    wait_until_saved(world, "1234")
    wait_until(lambda: query(world, "SELECT count(*) FROM events") == [(50,)])
    gateway.stop(signal.SIGKILL)
    gateway.start().wait_for()
    wait_until(lambda: shown(gateway) == 0x1234)
    gateway.act("p", "key", key=50, action="press")
    broker.start()
    events = client.objects("hmt/p/event/key", 51)
    assert [event["key"] for event in events] == list(range(51))
    assert events[50]["seq"] > events[49]["seq"] == events[0]["seq"] + 49
    wait_until(lambda: query(world, "SELECT count(*) FROM events") == [(0,)])


def test_numbering_never_falls_back_with_the_clock(world):
    gateway = world.gateway(SIM, state_dir="state")
    gateway.stop()
    with contextlib.closing(sqlite3.connect(world.folder / "state/hmtgw.db")) as database, database:
        update = "UPDATE records SET value = '900000000000000' WHERE key = 'seq/p'"
        assert database.execute(update).rowcount == 1
    socket = world.socket(gateway.start().wait_for())
    gateway.act("p", "key", key=1)
    assert socket.until(type="event")["seq"] == 900000000000001


def test_an_idle_gateway_writes_nothing(world):
    gateway = world.gateway(
        [{**SIM[0], "canary": "08F000", "restore_page": True}], state_dir="state"
    ).wait_for()
    gateway.put(f"p/{N16}", 0x1234)
    wait_until_saved(world, '1234","n16",""')

    def stamps():
        return [
            (os.stat(path).st_mtime_ns, os.stat(path).st_size)
            for path in sorted((world.folder / "state").glob("*.db*[bl]"))
        ]

    before, frames = stamps(), gateway.metric("frames_sent_total")
    wait_until(lambda: gateway.metric("frames_sent_total") > frames + 20, "ten heartbeats")
    assert before and stamps() == before


def test_two_gateways_cannot_share_a_store(world):
    second = hmtgw("run", "--config", world.gateway(SIM, state_dir="state").path)
    assert second.returncode == 1 and "in use by another gateway" in second.stderr


def test_a_newer_store_is_refused_untouched(world):
    gateway = world.gateway(SIM, state_dir="state")
    gateway.stop()
    path = world.folder / "state/hmtgw.db"
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 99")
    before = path.read_bytes()
    refused = hmtgw("run", "--config", gateway.path)
    assert refused.returncode == 1 and "format 99" in refused.stderr
    assert path.read_bytes() == before


@pytest.mark.parametrize("offset", [0, 4096])
def test_a_damaged_store_is_kept_and_replaced(world, offset):
    gateway = world.gateway(SIM, state_dir="state")
    gateway.stop()
    path = world.folder / "state/hmtgw.db"
    damaged = bytearray(path.read_bytes())
    damaged[offset:offset + 200] = b"?" * 200
    path.write_bytes(damaged)
    gateway.start().wait_for().put(f"p/{N16}", 0x1234)
    wait_until_saved(world, "1234")
    assert "is damaged" in gateway.log
    with open(gateway.get("/api/v1/gateway")["store"]["damaged_copy"], "rb") as kept:
        assert kept.read() == damaged


def test_a_full_disk_is_reported_and_outlived(world):
    gateway = world.gateway(SIM, state_dir="state").wait_for()
    wait_until_saved(world, "topway")
    limit = os.path.getsize(world.folder / "state/hmtgw.db-wal")
    resource.prlimit(gateway.child.pid, resource.RLIMIT_FSIZE, (limit, resource.RLIM_INFINITY))
    gateway.put(f"p/{N16}", 0x1234)
    wait_until(lambda: gateway.metric("store_failing"))
    assert gateway.put("p/n16/080100", 0x5678)["value"] == 0x5678
    resource.prlimit(
        gateway.child.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY, resource.RLIM_INFINITY)
    )
    wait_until_saved(world, "1234")
    wait_until_saved(world, "5678")
    gateway.wait_for_log("saving works again")
    assert gateway.log.count("cannot write") == 1


def test_format_1_opens_whole(world):
    (world.folder / "state").mkdir()
    with contextlib.closing(sqlite3.connect(world.folder / "state/hmtgw.db")) as database:
        database.executescript((ROOT / "tests/e2e/store/store-format-1.sql").read_text())
    broker = world.broker()
    client = world.client(broker)
    client.publish("hmt/p/n16/0x080002", "9", retain=True)
    panels = [
        {
            **SIM[0],
            "restore_page": True,
            "variables": [{"name": "lamp", "address": "080020", "bit": 2}],
        },
        {
            "id": "t",
            "device": "sim",
            "protocol": "ta",
            "variables": [{"name": "level", "scale": 0.5, "field": {"x": 1, "y": 2}}],
        },
    ]
    gateway = world.gateway(panels, broker, state_dir="state")
    assert client.objects("hmt/p/event/key")[0]["seq"] == 17
    client.wait_for("hmt/p/state/page", "3")
    client.wait_for("hmt/t/state/var/level", "2.5")
    assert gateway.get("p/values") == {
        N16: -2,
        "u16/0x080002": 256,
        "f32/0x020000": 1.5,
        "str/0x000080": "Да",
        "var/lamp": 1,
    }
    assert gateway.act("p", "status")["backlight"] == 40


def test_reload(stack, world):
    run = stack()
    gateway, untouched = run.gateway, run.gateway.config["panels"][0]
    changing = {
        "id": "c",
        "device": "sim",
        "protocol": "dgus",
        "variables": [{"name": "old", "address": "1000"}],
    }
    gateway.config["panels"] = [
        untouched,
        changing,
        {"id": "gone", "device": "sim", "protocol": "ta"},
    ]
    gateway.reload()
    run.client.wait_for("hmt/c/status", "online")
    run.client.wait_for("hmt/gone/status", "online")
    run.client.publish("hmt/c/var/old", "5")
    run.client.wait_for("hmt/c/state/var/old", "5")
    socket = world.socket(gateway)

    changing["variables"] = [{"name": "new", "address": "1000", "scale": 2}]
    gateway.config["panels"].pop()
    gateway.reload()
    run.client.wait_for("hmt/c/state/var/new", "10")
    run.client.wait_for("hmt/c/state/var/old", "")
    run.client.wait_for("hmt/gone/status", "")
    assert len(socket.until(type="snapshot")["panels"]) == 2

    good = json.dumps(gateway.config)
    for bad in (
        {"panels": [{"id": "p"}]},
        {"name": "other"},
        {"http": {"listen": f"127.0.0.1:{run.broker.port}"}, "panels": []},
    ):
        gateway.config = {**json.loads(good), **bad}
        gateway.reload("not reloaded")
        assert len(gateway.get("/api/v1/panels")) == 2
    gateway.config = json.loads(good)
    gateway.config["http"]["token"] = gateway.token = "new"
    gateway.config["mqtt"]["prefix"] = "moved"
    gateway.reload()
    run.client.wait_for("moved/p/status", "online")
    assert gateway.call("GET", "p", headers={})[0] == 401
    assert gateway.log.count("[p] online") == 1
