"""Sparkplug: births and deaths, the primary host, and events from while it was away."""
import sqlite3

import pytest
from brokers import packets, rules
from brokers.mosquitto import Mosquitto
from brokers.scripted import Scripted
from harness import wait_until
from sparkplug.host import HOST, STATE, topic
from sparkplug.plant import panel

WITH_HOST = {"primary_host": HOST}
KEYS = [{"name": "go", "key": 5}]


def birth_numbers(plant):
    wills = [sent[0][1].will for tap in plant.taps for sent in tap.connections]
    return [plant.codec.decode(will.payload)["metrics"][0]["value"] for will in wills]


def query(plant, statement):
    database = sqlite3.connect(plant.world.folder / "state/hmtgw.db")
    with database:
        rows = database.execute(statement).fetchall()
    database.close()
    return rows


def summary(readings):
    return [(each["value"], each.get("isHistorical", False)) for each in readings]


@pytest.mark.parametrize("version", ["5", "3.1.1"])
def test_a_stop_announces_the_death_and_then_disconnects(plant, version):
    host = plant.start(sparkplug={"version": version})
    plant.gateway.stop()
    host.wait_for_devices()
    sent = plant.tap.connections[0]
    wait_until(lambda: sent[-1][0] == packets.DISCONNECT)
    assert sent[-2][1].topic == topic("NDEATH")


def test_a_rebirth_repeats_the_births_with_the_same_number(plant):
    host = plant.start(panel(), panel("q"))
    host.write("p", "level", 5)
    host.wait_for_value("p", "level", 5)
    host.wait_for_value("q", "Panel/Page", 0)
    host.send(None, {"name": "Node Control/Rebirth", "type": "Boolean", "value": False})
    plant.settle()
    assert len(host.all("NBIRTH")) == 1
    host.ask_for_rebirth()
    host.wait_for("DBIRTH", 4)
    start = host.seen.index(host.all("NBIRTH")[1])
    assert [each.verb for each in host.seen[start:][:3]] == ["NBIRTH", "DBIRTH", "DBIRTH"]
    assert host.birth_number == 0 and host.living["p"]["level"]["value"] == 5


def test_seq_wraps(plant):
    host = plant.start(*(panel(f"p{i}", variables=[]) for i in range(20)))
    for page in range(1, 14):
        for i in range(20):
            host.write(f"p{i}", "Panel/Page", page)
        for i in range(20):
            host.wait_for_value(f"p{i}", "Panel/Page", page)
    assert [each.seq for each in host.seen].count(0) == 2


def test_a_panel_is_born_and_dies_with_its_status(plant):
    plant.launch(panel(timeout_ms=300), panel("q", device="/dev/no-such-port"))
    host = plant.host
    host.wait_for_devices("p")
    plant.gateway.act("p", "cable", plugged=False)
    host.wait_for_devices()
    plant.gateway.act("p", "cable", plugged=True)
    host.wait_for_devices("p")
    assert len(host.all("NBIRTH")) == 1 and not [each for each in host.seen if each.device == "q"]


def test_the_birth_number_rises_with_each_connect_across_restarts_and_wraps(plant):
    host = plant.start(state_dir="state")
    plant.gateway.stop()
    query(plant, "UPDATE records SET value = '254' WHERE key = 'bdseq'")
    plant.gateway.start()
    host.wait_for("NBIRTH", 2)
    plant.tap.cut()
    plant.gateway.wait_for_log("cannot connect")  # an attempt that no broker has seen
    plant.tap.repair()
    host.wait_for("NBIRTH", 3)
    plant.gateway.stop(9)
    plant.gateway.start()
    host.wait_for("NBIRTH", 4)
    assert birth_numbers(plant) == [0, 254, 255, 0]


def test_it_waits_for_its_primary_host_and_leaves_with_it(plant):
    host = plant.add_broker()
    host.client.publish("spBv1.0/STATE/other", {"online": True, "timestamp": 1}, retain=True)
    host.announce(False)
    plant.launch(sparkplug=WITH_HOST).wait_for_reason("waiting for the primary host")
    host.client.publish(STATE, "ONLINE")
    host.announce(True, host.session - 1)
    host.send("p", {"name": "level", "type": "Int16", "value": 9})
    plant.wait_for_refusals(2)
    assert host.all("NBIRTH") == []

    host.announce(True)
    host.wait_for_devices("p")
    host.announce(False, host.session - 1)  # the will of an earlier session
    plant.settle()
    assert host.all("NDEATH") == [] and plant.peek("0x080000") == 0

    host.announce(False)
    host.wait_for_devices()
    plant.wait_for_reason("waiting for the primary host")
    host.announce(True)
    host.wait_for_devices("p")
    assert birth_numbers(plant) == [0, 1]
    assert plant.tap.connections[0][-1][0] == packets.DISCONNECT


def test_it_follows_its_primary_host_from_broker_to_broker(plant):
    first, second = plant.add_broker(), plant.add_broker()
    second.announce(True)
    plant.launch(sparkplug=WITH_HOST)
    second.wait_for_devices("p")
    assert first.all("NBIRTH") == []

    first.announce(True, 5)  # each broker has its own timestamps
    second.announce(False)
    first.wait_for_devices("p")
    second.wait_for_devices()
    assert sorted(birth_numbers(plant)) == list(range(len(birth_numbers(plant))))


def test_it_fails_over_when_a_broker_goes(plant):
    plant.add_broker()
    second = plant.add_broker()
    plant.start()
    plant.tap.cut()
    second.wait_for_devices("p")
    assert second.birth_number == 1


def test_events_from_while_the_host_was_away_come_marked_even_after_a_kill(plant):
    host = plant.add_broker()
    sim = plant.world.sim("topway")
    plant.launch(panel(device=sim.device, keys=KEYS), sparkplug=WITH_HOST, state_dir="state")
    plant.gateway.wait_for()
    for value in (1, 2):
        sim.enter("n16/0x080000", value)
        sim.act("key", key=5)
    wait_until(lambda: query(plant, "SELECT count(*) FROM history") == [(4,)], "the store")
    plant.gateway.stop(9)
    plant.gateway.start()
    host.announce(True)
    presses = host.wait_for_readings("p", "Keys/go", 4)
    assert summary(presses) == [(True, True), (False, True)] * 2
    inputs = [each for each in host.readings("p", "level") if each.get("isHistorical")]
    assert summary(inputs) == [(1, True), (2, True)]
    # An input and the press after it may fall into one millisecond.
    assert inputs[0]["timestamp"] <= presses[0]["timestamp"] < host.all("NBIRTH")[0].timestamp
    sim.act("key", key=5)
    assert summary(host.wait_for_readings("p", "Keys/go", 6)[4:]) == [(True, False), (False, False)]
    plant.wait_for_outbox(0)
    wait_until(lambda: query(plant, "SELECT count(*) FROM history") == [(0,)], "the store")


def test_a_press_that_the_network_swallowed_comes_again(plant):
    host = plant.start(panel(keys=KEYS))
    plant.tap.swallow()
    plant.gateway.act("p", "key", key=5)
    wait_until(lambda: b"DDATA" in plant.tap.swallowed and b"no-such" in plant.tap.swallowed)
    plant.tap.cut()
    plant.tap.repair()
    assert summary(host.wait_for_readings("p", "Keys/go", 2)) == [(True, True), (False, True)]


def test_events_of_a_dead_panel_wait_and_hold_up_no_others(plant):
    host = plant.add_broker()
    panels = [panel(keys=KEYS, timeout_ms=300), panel("q", keys=KEYS)]
    gateway = plant.launch(*panels, sparkplug=WITH_HOST).gateway.wait_for()
    for _ in range(150):
        gateway.act("q", "key", key=5)
        gateway.act("p", "key", key=5)
    plant.wait_for_outbox(300)
    gateway.act("p", "power", on=False)
    gateway.wait_for("offline", "p")
    host.announce(True)
    plant.wait_for_outbox(150)
    gateway.act("p", "power", on=True)
    plant.wait_for_outbox(0)
    for name in "pq":
        times = [each["timestamp"] for each in host.wait_for_readings(name, "Keys/go", 300)]
        assert times == sorted(set(times)) and len(times) == 300


def test_a_backlog_of_several_panels_takes_few_messages(plant):
    host = plant.add_broker()
    gateway = plant.launch(panel(), panel("q"), sparkplug=WITH_HOST).gateway.wait_for()
    for value in range(1, 51):
        plant.enter("0x080000", value)
        plant.enter("0x080000", value, "q")
    plant.wait_for_outbox(100)
    host.announce(True)
    for each in gateway.config["panels"]:
        inputs = host.wait_for_readings(each["id"], "level", 50)[:50]
        assert summary(inputs) == [(value, True) for value in range(1, 51)]
    assert len(host.all("DDATA")) < 10


@pytest.mark.parametrize("change", [{"scale": 1}, {"momentary": True}, {"secret": True}])
def test_a_waiting_input_goes_when_its_variable_changes(plant, change):
    level = {"name": "level", "address": "0x080000", "scale": 0.1}
    plant.launch(panel(variables=[level]), sparkplug=WITH_HOST, state_dir="state")
    plant.gateway.wait_for()
    plant.enter("0x080000", 215)
    wait_until(lambda: query(plant, "SELECT count(*) FROM history") == [(1,)], "the store")
    level.update(change)
    plant.gateway.reload()
    wait_until(lambda: query(plant, "SELECT count(*) FROM history") == [(0,)], "the store")
    assert plant.status["outbox"] == {"events": 0, "dropped": 1}


def test_a_stop_sends_the_presses_that_wait_or_says_that_it_cannot(plant):
    host = plant.start(panel(keys=KEYS), sparkplug={"max_rate": 3})
    for _ in range(3):
        plant.gateway.act("p", "key", key=5)
    wait_until(lambda: plant.gateway.metric("events_total") == 6, "the keys' events")
    plant.gateway.stop()
    assert len(host.wait_for_readings("p", "Keys/go", 6)) == 6

    plant.tap.cut()
    plant.gateway.start().wait_for().act("p", "key", key=5)
    plant.wait_for_outbox(1)
    plant.gateway.stop()
    assert "1 events have not reached the host" in plant.gateway.log


def test_a_throttle_spares_the_outbox_a_polled_counter(plant):
    count = {"name": "count", "address": "0x080000", "poll_ms": 50, "throttle_ms": 60000}
    gateway = plant.launch(panel(variables=[count]), sparkplug=WITH_HOST).gateway.wait_for()
    gateway.act("p", "program", type="n16", address="0x080000", does="count", ms=50)
    wait_until(lambda: gateway.metric("merged_events_total") >= 5, "some changes")
    assert plant.status["outbox"]["events"] == 1


def test_what_waits_at_a_rebirth_does_not_turn_the_host_back(plant):
    host = plant.start(sparkplug={"max_rate": 2})
    for value in (11, 22, 33):
        plant.enter("0x080000", value)
        plant.enter("0x080002", 1)
    wait_until(lambda: plant.gateway.metric("events_total") == 6, "the events")
    host.ask_for_rebirth()
    birth = host.wait_for("DBIRTH", 2)[1]
    host.wait_for_readings("p", "start", 6)
    plant.settle()
    later = [each for data in host.seen[host.seen.index(birth) + 1:] for each in data.metrics]
    assert [each["name"] for each in later if not each.get("isHistorical")] == ["Panel/Backlight"]


def test_a_full_outbox_drops_the_oldest_and_counts_them(plant):
    host = plant.add_broker()
    gateway = plant.launch(sparkplug={**WITH_HOST, "outbox": 2}).gateway.wait_for()
    for key in range(5):
        gateway.act("p", "key", key=key)
    wait_until(lambda: plant.status["outbox"] == {"events": 2, "dropped": 3})
    host.announce(True)
    assert [each["value"] for each in host.wait_for_readings("p", "Panel/Key", 4)] == [3, -1, 4, -1]


def test_a_refused_subscription_is_shown_and_tried_again(plant):
    broker = Scripted(rules.Rules())
    broker.permits = lambda action, name: action != "subscribe" or "DCMD" not in name
    plant.add_broker(broker)
    plant.start()
    plant.wait_for_reason(f"it refuses to subscribe {topic('DCMD', '+')}")
    broker.relent()
    wait_until(lambda: plant.status["reason"] is None, "the subscription")
    plant.settle()


def test_a_broker_without_retain_will_do(plant):
    plant.add_broker(Mosquitto(plant.world.folder, settings="retain_available false"))
    plant.start()
    plant.settle()
    assert len(plant.tap.connections) == 1
