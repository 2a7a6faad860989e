"""The journal: what it records, what it hides, how it is asked, and what it outlasts."""
import contextlib
import csv
import io
import json
import signal
import sqlite3
from pathlib import Path

import pytest
from conftest import LONG_TIMEOUT
from harness import hmtgw, wait_until
from journals import IDS_PER_MS, fill, now_ms, read, row, wait_for_entry

PANEL = {"id": "p", "device": "sim", "protocol": "topway", **LONG_TIMEOUT}
DAY = 86400_000
BOTH = pytest.mark.parametrize("keys", [{}, {"state_dir": "state"}], ids=["memory", "store"])


def query(world, sql):
    uri = f"file:{world.folder}/state/hmtgw.db?mode=ro"
    with contextlib.closing(sqlite3.connect(uri, uri=True)) as database:
        return database.execute(sql).fetchall()


def start_with(world, rows, **keys):
    gateway = world.gateway([], state_dir="state", **keys)
    gateway.stop()
    fill(world.folder / "state", rows)
    return gateway.start()


def test_events_targets_and_commands_with_their_senders(stack, world):
    variables = [{"name": "lamp", "address": "080000", "target": {"topic": "lamp/set"}}]
    keys = [{"name": "go", "key": 7, "target": {"topic": "go", "payload": "ON"}}]
    run = stack(panel={"variables": variables, "keys": keys})
    gateway = run.gateway
    run.sim.enter("n16/080000", 5)
    run.sim.act("key", key=7)
    event = run.client.objects("hmt/p/event/value")[0]
    entry = wait_for_entry(gateway, "value")
    assert entry == {**event, "id": entry["id"]}
    wait_for_entry(gateway, "target", name="lamp", topic="lamp/set", payload="5", ok=True)
    wait_for_entry(gateway, "target", name="go", path="keys/go", payload="ON", ok=True)

    run.client.command("p", "page", page=2)
    gateway.run("p", "beep")
    world.socket(gateway).ask(type="cmd", panel="p", command="backlight", params={"percent": 9})
    gateway.call("POST", "p/cmd/input", {"variable": "lamp", "value": 1e9})
    wait_for_entry(gateway, "command", params={"page": 2}, adapter="mqtt", topic="hmt/p/cmd/page")
    for name in ("beep", "backlight"):
        wait_for_entry(gateway, "command", command=name, adapter="http", client="127.0.0.1")
    assert wait_for_entry(gateway, "command", command="input", ok=False)["reason"]

    document = gateway.get("/api/v1/openapi.json")
    described = document["components"]["schemas"]["JournalEntry"]["properties"]
    assert {name for entry in read(gateway) for name in entry} <= set(described)


def test_a_dropped_message_an_outage_and_a_restart(world):
    sim = world.sim("topway")
    variables = [{"name": "lamp", "address": "080000", "target": {"topic": "lamp/set"}}]
    gateway = world.gateway([sim.entry(variables=variables, canary="08F000", **LONG_TIMEOUT)])
    gateway.wait_for().run("p", "input", variable="lamp", value=1)
    assert "no broker" in wait_for_entry(gateway, "target", name="lamp", ok=False)["reason"]
    assert read(gateway, kinds="restart") == []
    sim.stop()
    outage = wait_for_entry(gateway, "status", status="offline")
    assert f"offline: {outage['reason']}" in gateway.log
    sim.start()
    assert wait_for_entry(gateway, "restart", panel="p")["id"] > outage["id"]
    assert "[p] has restarted" in gateway.log


def test_ids_outlast_a_kill_and_the_unclean_end_is_recorded(world):
    ahead = (now_ms() + DAY) * IDS_PER_MS  # as if the clock had been set back since
    gateway = start_with(world, [row(now_ms(), id=ahead, key=0)])
    gateway.config["panels"] = [PANEL]
    gateway.reload()
    gateway.wait_for().act("p", "key", key=1, action="press")
    wait_for_entry(gateway, "key", key=1)
    before = read(gateway)
    gateway.stop(signal.SIGKILL)
    wait_for_entry(gateway.start(), "gateway", action="unclean_end")
    gateway.stop()
    entries = read(gateway.start())
    assert entries[: len(before)] == before
    actions = [entry["action"] for entry in entries if entry["kind"] == "gateway"]
    assert actions[:5] == ["start", "reload", "unclean_end", "start", "stop"]
    assert gateway.log.count("did not stop cleanly") == 1

    gateway.stop()
    newest = query(world, "SELECT max(id) FROM journal")[0][0]
    fill(world.folder / "state", [])
    assert wait_for_entry(gateway.start(), "gateway", action="start")["id"] > newest > ahead


def test_secrets_also_those_that_become_one_later(stack, world):
    pin = {"name": "pin", "address": "080000", "target": {"topic": "pin/set"}}
    run = stack(panel={"variables": [pin], "allow": ["raw", "system"]}, state_dir="state")
    gateway = run.gateway

    def use(value):
        count = len(read(gateway, kinds="target"))
        gateway.run("p", "input", variable=pin["name"], value=value)
        gateway.call("POST", "p/cmd/input", {"variable": pin["name"], "value": value + 0.5e9})
        gateway.run("p", "fill", type="n16", address="080000", count=2, value=value)
        gateway.run("p", "page", page=count)
        wait_for_entry(gateway, "command", params={"page": count})
        wait_until(lambda: len(read(gateway, kinds="target")) > count)

    def shown():
        hidden = ("id", "time", "seq")
        return json.dumps([{k: v for k, v in e.items() if k not in hidden} for e in read(gateway)])

    use(31337)
    assert shown().count("31337") >= 5
    pin.update(name="code", secret=True)
    gateway.reload()
    gateway.wait_for()
    use(27182)
    assert "31337" not in shown() and "27182" not in shown()
    sql = "SELECT json_remove(fields, '$.seq') FROM journal"
    assert "27182" not in str(query(world, sql))
    wait_until(lambda: "31337" not in str(query(world, sql)), "the old values to leave the file")

    (command,) = [c for c in gateway.get("p/cmd") if "password" in [p["name"] for p in c["params"]]]
    gateway.config["panels"][0]["allow"] = ["raw", "system", "storage"]
    gateway.reload()
    gateway.wait_for().call("POST", f"p/cmd/{command['name']}", {"password": "sesame"})
    wait_for_entry(gateway, "command", command=command["name"], secret=True, params={})


def test_a_restless_polled_value_and_a_looping_client_are_thinned(world):
    variables = [{"name": "level", "address": "080000", "poll_ms": 20}]
    gateway = world.gateway([{**PANEL, "variables": variables}]).wait_for()
    gateway.act("p", "program", type="n16", address="080000", does="count", ms=20)
    socket = world.socket(gateway)
    for _ in range(120):
        socket.ask(type="cmd", panel="p", command="trace", params={"enabled": False})
    wait_until(lambda: gateway.metric("events_total") > 40)
    for value in range(20):
        gateway.act("p", "enter", type="n16", address="080100", value=value + 1)
    wait_for_entry(gateway, "value", address="0x080100", value=20)
    values = read(gateway, kinds="value")
    polled = [entry for entry in values if entry.get("name") == "level"]
    assert len(values) - len(polled) == 20
    # One more may come at the turn of an hour.
    assert len(polled) in (11, 12) and polled[-1]["restless"]
    assert 101 <= len(read(gateway, kinds="command")) < 110


def test_old_entries_go_and_polled_values_go_before_presses(world):
    now = now_ms()
    old = [row(now - 3 * DAY + index, key=1) for index in range(500)]
    presses = [row(now - DAY + index, key=2) for index in range(500)]
    polls = [row(now - DAY + 1000 + i, "value", polled=True, value="x" * 200) for i in range(6000)]
    gateway = start_with(world, old + presses + polls, journal={"days": 2, "max_mb": 1})
    assert {entry["key"] for entry in read(gateway, kinds="key")} == {2}
    wait_until(lambda: query(world, "SELECT sum(size) <= 1000000 FROM journal") == [(1,)])
    assert query(world, "SELECT count(*) FROM journal WHERE kind = 'key'") == [(500,)]
    assert query(world, "SELECT max(id) FROM journal WHERE polled") == [(polls[-1][0],)]

    gateway.stop()
    presses = [row(now - DAY + index, key=index, name="x" * 200) for index in range(5000)]
    fill(world.folder / "state", presses)
    gateway.start()
    wait_until(lambda: read(gateway, limit=1)[0]["key"] > 0)
    assert read(gateway, kinds="key", order="newest")[0]["key"] == 4999
    sizes = "SELECT sum(size) = (SELECT size FROM journal_state), sum(size) / 100000 FROM journal"
    assert query(world, sizes) == [(1, 9)]


def test_without_a_store_it_is_bounded_too(world):
    variables = [{"name": "v", "address": "080000"}]
    gateway = world.gateway([{**PANEL, "variables": variables}], journal={"max_mb": 1}).wait_for()
    socket = world.socket(gateway)
    request = {"type": "cmd", "panel": "p", "command": "input"}
    for _ in range(20):
        for _ in range(150):
            socket.send({**request, "params": {"variable": "x" * 60, "value": "y" * 240}})
        socket.ask(**request, params={"variable": "v", "value": "z"})
    assert read(gateway, kinds="gateway") == []
    assert len(read(gateway)) == 1000


def test_filters_on_the_disk_also_after_the_clock_was_set_back(world):
    start = now_ms() // 1000 * 1000 - DAY
    kinds, panels = ("key", "touch", "status"), ("a", "b", "c", "d")
    rows = [row(start + 1000 * n, kinds[n % 3], panels[n % 4], key=n) for n in range(60)]
    rows.append(row(start + 5500, "key", "a", id=rows[-1][0] + 1, key=60))
    gateway = start_with(world, rows)

    def found(**given):
        return [entry["key"] for entry in read(gateway, **given) if "key" in entry]

    assert found(panel="a", kinds="key") == [0, 12, 24, 36, 48, 60]
    assert found(panel="b,a,b", kinds="touch,status", limit=4) == [1, 4, 5, 8]
    assert found(kinds="status", order="newest", before=rows[11][0]) == [8, 5, 2]
    assert found(after=rows[57][0]) == [58, 59, 60]
    assert found(panel="gone") == []
    assert found(**{"from": start + 4000, "to": start // 1000 + 7}) == [4, 5, 6, 60]
    time = read(gateway, limit=3)[2]["time"]
    assert found(to=time) == found(to=time.replace("Z", "+00:00")) == [0, 1]
    assert found(to=time.replace("Z", "+01:00")) == []


@BOTH
def test_pages_and_csv(world, keys):
    gateway = world.gateway([PANEL], **keys).wait_for()
    texts = ["=1+1", "+1", "-1", "@SUM(A1)", ' =a,"b"', "a;=b", "Müsli"]
    for index, text in enumerate(texts):
        gateway.act("p", "enter", type="str", address=f"{0x80 * (index + 1):06X}", value=text)
    gateway.act("p", "enter", type="n16", address="080000", value=-5)
    wait_for_entry(gateway, "value", value=-5)
    entries, after = [], 0
    while after is not None:
        page = gateway.get(f"/api/v1/journal?panel=p&kinds=value&limit=4&after={after}")
        entries, after = entries + page["entries"], page["next"]
        assert len(page["entries"]) == 4
    assert [entry["value"] for entry in entries] == [*texts, -5]
    assert read(gateway, kinds="value", order="newest") == entries[::-1]

    response = gateway.raw("GET", "/api/v1/journal?kinds=value&format=csv")
    assert response.headers["Content-Type"].startswith("text/csv")
    cells = [line["value"] for line in csv.DictReader(io.StringIO(response.data.decode()))]
    assert cells == [*(f"'{text}" for text in texts[:5]), "a;'=b", "Müsli", "-5"]
    response = gateway.raw("GET", "/api/v1/journal?kinds=value&format=csv&limit=1")
    assert response.headers["Journal-Next"] == str(entries[0]["id"])


def test_bad_queries_the_token_and_turning_it_off(world):
    gateway = world.gateway([], http={"token": "w" * 16}, journal=True)
    for bad in (
        "kinds=keys", "limit=0", "limit=1001", "after=-1", "before=x", "from=yesterday",
        "to=2026-02-30", "format=xml", "order=up", "kind=key",
    ):
        status, answer = gateway.call("GET", f"/api/v1/journal?{bad}")
        assert status == 400 and bad.split("=")[0] in answer["error"]["message"], bad
    assert gateway.call("GET", "/api/v1/journal", headers={})[0] == 401
    gateway.config["journal"] = False
    gateway.reload()
    status, answer = gateway.call("GET", "/api/v1/journal")
    assert status == 404 and "is off" in answer["error"]["message"]
    gateway.path.write_text(json.dumps({"panels": [], "journal": {"days": 0}}))
    assert "journal.days" in hmtgw("check", "--config", gateway.path).stderr


@pytest.mark.parametrize("number", [1, 2])
def test_an_older_store_gains_a_journal_and_keeps_its_events(world, number):
    (world.folder / "state").mkdir()
    with contextlib.closing(sqlite3.connect(world.folder / "state/hmtgw.db")) as database:
        database.executescript(Path(__file__).with_name(f"store-format-{number}.sql").read_text())
    events = query(world, "SELECT topic, payload FROM events")
    gateway = world.gateway([PANEL], state_dir="state").wait_for()
    wait_until(lambda: gateway.get("p/values").get("n16/0x080000") == -2)
    gateway.stop()
    assert [each["action"] for each in read(gateway.start(), kinds="gateway")[:2]] == [
        "start",
        "stop",
    ]
    assert query(world, "SELECT topic, payload FROM events") == events
