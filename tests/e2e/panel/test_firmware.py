"""Firmware that parses only after a silence, on a real pty and on a device server."""
import json

import pytest
from harness import wait_until

RS485_FIRMWARE = json.dumps({"idle_ms": 5, "write_ms": 0.2, "words_only": True})
OPEN_FIRMWARE = json.dumps({"idle_ms": 5, "write_ms": 20})
# A busy test machine must not look like a lost frame.
LONG_TIMEOUT = {"timeout_ms": 3000}
FIRST, STRIDE = 0x5000, 3


def write_scattered(client, sim, count, value):
    addresses = [f"{FIRST + STRIDE * index:X}" for index in range(count)]
    for address in addresses:
        client.publish(f"hmt/p/n16/{address}", value, qos=0)
    return lambda: all(sim.peek(f"n16/{address}") == value for address in reversed(addresses))


def start(world, *sim_flags, tcp=False, **keys):
    broker = world.broker()
    client = world.client(broker)
    sim = world.sim("dgus", *sim_flags, tcp=tcp)
    world.gateway([sim.entry(**LONG_TIMEOUT, **keys)], broker)
    client.wait_for("hmt/p/status", "online")
    return client, sim


@pytest.mark.parametrize("tcp, window", [(False, "auto"), (False, 8), (True, "auto")])
def test_bursts_change_only_the_words_that_they_name(world, tcp, window):
    client, sim = start(world, "--firmware", RS485_FIRMWARE, tcp=tcp, window=window)
    for value in (0x1234, 0x5AA5, 0x0782):
        wait_until(write_scattered(client, sim, 200, value), "the burst")
        for offset in range(0, 600, 60):
            assert sim.peek(f"n16/{FIRST + offset:X}", count=60) == [value, 0, 0] * 20
    assert client.texts("hmt/p/error") == []


def test_slow_firmware_without_acks_gets_every_value_and_reports_each_input(world):
    client, sim = start(world, "--no-acks", "--firmware", OPEN_FIRMWARE)
    has_arrived = write_scattered(client, sim, 100, 7)
    for number in range(1, 9):
        sim.enter("n16/7000", number)
        client.objects("hmt/p/event/value", number)
    wait_until(has_arrived, "the burst")
    assert [event["value"] for event in client.objects("hmt/p/event/value")] == list(range(1, 9))
    assert client.texts("hmt/p/error") == []


def test_a_restore_outlasts_late_initial_values(world):
    client, sim = start(world, "--firmware", '{"boot_ms": 300}', canary="7F00")
    sim.act("initial", type="n16", address="5000", value=50)
    sim.act("initial", type="n16", address="5001", value=60)
    client.publish("hmt/p/n16/5000", 215)
    sim.wait_for("n16/5000", 215)
    sim.act("power_cycle", ms=100)
    sim.wait_for("n16/5001", 60)
    sim.wait_for("n16/5000", 215)
    assert client.texts("hmt/p/event/value") == []
    assert not any("T5L or T5" in text for text in client.texts("hmt/p/info"))


def test_a_reload_reports_the_waiting_write_that_it_drops(world):
    broker = world.broker()
    client = world.client(broker)
    motor = {"name": "motor", "address": "5000", "restore": False}
    sim = world.sim("dgus")
    gateway = world.gateway([sim.entry(variables=[motor])], broker).wait_for()
    gateway.wait_for_broker()
    sim.act("cable", plugged=False)
    gateway.wait_for("offline")
    assert gateway.call("PUT", "p/var/motor", {"value": 1})[0] < 300
    motor["max"] = 5
    gateway.reload()
    assert "send it again" in json.dumps(client.objects("hmt/p/error"))
