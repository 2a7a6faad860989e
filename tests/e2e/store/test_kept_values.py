"""What is kept for a restart: changed variables, forget, and momentary variables."""
import contextlib
import sqlite3

from conftest import LONG_TIMEOUT
from harness import wait_until


def stored_cells(world):
    path = f"file:{world.folder}/state/hmtgw.db?mode=ro"
    with contextlib.closing(sqlite3.connect(path, uri=True)) as database:
        return dict(database.execute("SELECT key, value FROM records WHERE key LIKE 'cells/%'"))


def test_values_follow_their_variables_through_a_restart(stack):
    variables = [
        {"name": "heat", "address": "5000", "scale": 0.1, "max": 90},
        {"name": "speed", "address": "5001"},
        {"name": "level", "address": "5002"},
    ]
    run = stack("dgus", panel={"variables": variables, **LONG_TIMEOUT}, state_dir="state")
    run.client.publish("hmt/p/var/speed", "1200", retain=True)
    run.gateway.put("p/var/heat", 21.5)
    run.gateway.put("p/var/level", 95)
    run.sim.wait_for("n16/5001", 1200)
    run.sim.enter("n16/5001", 7)
    run.client.wait_for("hmt/p/state/var/speed", "7")
    run.gateway.stop()
    run.sim.act("power_cycle", ms=0)
    run.gateway.config["panels"][0]["variables"] = [
        {"name": "heat", "address": "5000", "scale": 0.5, "max": 90},
        {"name": "valve", "address": "5001", "min": 0, "max": 1},
        {"name": "level", "address": "5002", "max": 90},
        {"name": "speed", "address": "5003"},
    ]
    run.gateway.start()
    wait_until(lambda: run.sim.peek("n16/5000", count=4) == [43, 0, 0, 1200])
    assert 'dropped the value kept for "level": 95 is outside' in run.gateway.log
    assert 'dropped the value kept for "speed": it came from the panel' in run.gateway.log


def test_forget_reaches_the_store(stack, world):
    run = stack("dgus", state_dir="state")
    run.gateway.put("p/n16/5000", 1)
    run.gateway.put("p/n16/6000", 2)
    wait_until(lambda: len(stored_cells(world)) == 2)
    assert run.client.command("p", "forget", path="n16/0x5000")["ok"]
    wait_until(lambda: list(stored_cells(world)) == ["cells/006000"])
    assert run.client.command("p", "forget", path="nothing")["error"]["code"] == "not_found"
    run.gateway.run("p", "forget")
    wait_until(lambda: not stored_cells(world))
    assert run.sim.peek("n16/6000") == 2


def test_a_retained_press_is_not_replayed(world):
    (world.folder / "keys.csv").write_text("name,address,momentary\nstart,0x5000,yes\n")
    broker, sim = world.broker(), world.sim("dgus")
    client = world.client(broker)
    client.publish("hmt/p/var/start", "1", retain=True)
    gateway = world.gateway([sim.entry(variables="keys.csv", **LONG_TIMEOUT)], broker).wait_for()
    assert client.objects("hmt/p/error")[0]["error"]["code"] == "stale"
    assert sim.peek("n16/5000") == 0
    assert gateway.put("p/var/start", 2)["value"] == 2
    assert sim.peek("n16/5000") == 2
