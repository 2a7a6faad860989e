"""Sparkplug: what a host sees of the panels, and what it can write."""
import json

import pytest
from brokers.mosquitto import Mosquitto
from harness import ROOT, hmtgw, wait_until
from sparkplug.host import GROUP, topic
from sparkplug.plant import VARIABLES, panel

# A name, its keys, its datatype and a value.
KINDS = [
    ("n16", {}, "Int16", -32768),
    ("u16", {"type": "u16"}, "UInt16", 65535),
    ("n32", {"type": "n32"}, "Int32", -70000),
    ("u32", {"type": "u32"}, "UInt32", 4000000000),
    ("n64", {"type": "n64"}, "Int64", -(2**62) - 1),
    ("f32", {"type": "f32"}, "Float", -1.5),
    ("f64", {"type": "f64"}, "Double", 1e-7),
    ("text", {"type": "str", "length": 12}, "String", "Hi there"),
    ("scaled", {"scale": 0.1, "unit": "°C", "min": -20, "max": 21.6}, "Double", 21.5),
    ("bit", {"bit": 3}, "Boolean", True),
    ("byte", {"byte": "high"}, "UInt8", 200),
    ("choice", {"labels": {"0": "idle", "1": "bake"}}, "String", "bake"),
]
OF_EVERY_KIND = [
    {"name": name, "address": hex(0x5000 + 16 * i), **keys}
    for i, (name, keys, *_) in enumerate(KINDS)
]


def properties(metric):
    return {key: each["value"] for key, each in metric["properties"].items()}


def values(readings):
    return [each["value"] for each in readings]


def test_the_demo_panels_through_a_power_cut_a_broker_restart_and_a_kill(plant):
    demo = json.loads(hmtgw("check", "--config", ROOT / "config/demo.json").stdout)["panels"]
    ids = [each["id"] for each in demo]
    plant.add_broker()
    host = plant.start(*demo, mqtt={"url": plant.broker.url}, state_dir="state")

    def expect_messages():
        host.wait_for_devices(*ids)
        for name in ids:
            host.wait_for_value(name, "message", f"Hello {name}")

    for name in ids:
        host.write(name, "message", f"Hello {name}")
    expect_messages()

    for name in ids:
        plant.gateway.act(name, "power", on=False)
    host.wait_for_devices()
    for name in ids:
        plant.gateway.act(name, "power", on=True)
    expect_messages()

    def shows_messages():
        peeks = {"demo": "0x000080", "demo-dgus": "0x5100"}.items()
        shown = [plant.gateway.act(n, "peek", type="str", address=at)["value"] for n, at in peeks]
        drawn = json.dumps(plant.gateway.act("demo-ta", "status"))
        return shown == ["Hello demo", "Hello demo-dgus"] and "Hello demo-ta" in drawn

    wait_until(shows_messages, "the restored messages")

    plant.tap.cut()
    plant.broker.stop()
    host.client.subscribed.clear()
    plant.broker.start()
    wait_until(host.client.subscribed.is_set, "the host to be back")
    plant.tap.repair()
    host.wait_for("NBIRTH", 2)
    expect_messages()

    before = host.birth_number
    plant.gateway.stop(9)
    host.wait_for_devices()
    plant.gateway.start()
    expect_messages()
    assert host.birth_number == before + 1


@pytest.mark.parametrize("aliases", [True, False])
def test_every_kind_of_variable_both_ways(plant, aliases):
    host = plant.start(panel("p", "dgus", OF_EVERY_KIND), sparkplug={"aliases": aliases})
    for name, _, datatype, value in KINDS:
        assert host.living["p"][name]["type"] == datatype
        assert ("alias" in host.living["p"][name]) == aliases
        host.write("p", name, {"long": str(value)} if datatype == "Int64" else value)
        host.wait_for_value("p", name, value)
        assert plant.gateway.get(f"p/var/{name}?fresh=1")["value"] == value
    # As a float, this is a little over the limit.
    host.send("p", {"name": "scaled", "type": "Float", "value": 21.6})
    host.wait_for_value("p", "scaled", 21.6)


def test_a_birth_tells_units_limits_and_writability_and_no_secret(plant):
    extras = [
        {"name": "fixed", "address": "0x6000", "read_only": True},
        {"name": "pin", "address": "0x6001", "secret": True},
        {"name": "pin_bit", "address": "0x6001", "bit": 0},
    ]
    host = plant.start(panel("p", "dgus", OF_EVERY_KIND + extras))
    metrics = host.living["p"]
    names = [name for name, *_ in KINDS] + ["fixed", "Panel/Page", "Panel/Backlight"]
    assert list(metrics) == names
    limits = {"engUnit": "°C", "engLow": -20, "engHigh": 21.6}
    assert properties(metrics["scaled"]) == {"readOnly": False, **limits}
    assert properties(metrics["fixed"]) == {"readOnly": True}
    assert json.loads(properties(metrics["choice"])["documentation"]) == {"0": "idle", "1": "bake"}
    plant.enter("0x6001", 4711)
    plant.enter("0x5000", 3)
    host.wait_for_value("p", "n16", 3)
    plant.wait_for_outbox(0)
    assert 4711 not in [each["value"] for data in host.seen for each in data.metrics]


@pytest.mark.parametrize("protocol", ["topway", "dgus", "ta"])
def test_page_and_backlight(plant, protocol):
    host = plant.start(panel("p", protocol, []))
    host.write("p", "Panel/Page", 3)
    host.write("p", "Panel/Backlight", 40)
    host.wait_for_value("p", "Panel/Page", 3)
    host.wait_for_value("p", "Panel/Backlight", 40)
    assert plant.gateway.act("p", "status")["page"] == 3


def test_changes_go_by_exception_several_to_a_message(plant):
    many = [{"name": f"v{i}", "address": hex(0x5000 + i)} for i in range(100)]
    host = plant.start(panel("p", "dgus", many))
    host.wait_for_value("p", "v99", 0)
    before = len(host.all("DDATA"))
    for _ in range(2):
        plant.gateway.ok("POST", "p/set", {f"v{i}": i for i in range(100)})
        plant.settle()
    changes = [data.metrics for data in host.all("DDATA")[before:]]
    told = [each["value"] for data in changes for each in data if each["name"][0] == "v"]
    assert sorted(told) == list(range(1, 100))
    assert len(changes) < 10


def test_the_newest_value_wins_at_a_low_rate(plant):
    host = plant.start(sparkplug={"max_rate": 2})
    for value in range(1, 61):
        host.write("p", "level", value)
    host.wait_for_value("p", "level", 60)
    told = values(host.readings("p", "level"))
    assert told == sorted(told) and len(told) < 30


def test_each_press_is_a_reading_of_its_own(plant):
    host = plant.start(panel(keys=[{"name": "go", "key": 5}]))
    for _ in range(20):
        plant.enter("0x080002", 1)
        plant.gateway.act("p", "key", key=5)
        plant.gateway.act("p", "key", key=0)
    for name, pulse in [("start", [1, 0]), ("Keys/go", [True, False]), ("Panel/Key", [0, -1])]:
        readings = host.wait_for_readings("p", name, 40)
        assert values(readings) == pulse * 20
        assert len({each["timestamp"] for each in readings}) == 40
    plant.wait_for_outbox(0)


def test_an_input_comes_before_the_key_that_confirms_it(plant):
    host = plant.start()
    for value in range(1, 6):
        plant.enter("0x080000", value)
        plant.enter("0x080002", 1)
        host.wait_for_readings("p", "start", 2 * value)
        assert host.living["p"]["level"]["value"] == value
    assert values(host.readings("p", "level"))[-5:] == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("throttle", [{}, {"throttle_ms": 5000}])
def test_inputs_and_presses_keep_their_order(plant, throttle):
    level, start = VARIABLES
    host = plant.start(panel(variables=[{**level, **throttle}, start]), sparkplug={"max_rate": 2})
    for value in (11, 22, 33):
        plant.enter("0x080000", value - 1)
        plant.enter("0x080000", value)
        if value == 22:  # a message ends between an input and its press
            host.wait_for_readings("p", "start", 2)
        plant.enter("0x080002", 1)
    plant.enter("0x080000", 44)
    host.wait_for_value("p", "level", 44)
    shown, confirmed = None, []
    for each in [each for data in host.all("DDATA") for each in data.metrics]:
        shown = each["value"] if each["name"] == "level" else shown
        confirmed += [shown] if (each["name"], each["value"]) == ("start", 1) else []
    assert confirmed == [11, 22, 33]


def test_a_throttled_input_does_not_come_after_a_later_write(plant):
    host = plant.start(panel(variables=[{**VARIABLES[0], "throttle_ms": 1000}]))
    for value in (1, 2):
        plant.enter("0x080000", value)
    host.wait_for_value("p", "level", 2)
    host.write("p", "level", 3)
    wait_until(lambda: plant.gateway.metric("events_total") == 2, "the throttled event")
    host.wait_for_value("p", "level", 3)
    plant.settle()
    told = values(host.readings("p", "level"))
    assert told == sorted(told)


def test_a_key_pulses_at_its_action(plant):
    keys = [{"name": action, "key": 5, "action": action} for action in ("press", "release")]
    host = plant.start(panel(keys=keys))
    plant.gateway.act("p", "key", key=5, action="press")
    assert values(host.wait_for_readings("p", "Keys/press", 2)) == [True, False]
    assert host.readings("p", "Keys/release") == []
    plant.gateway.act("p", "key", key=5, action="release")
    assert values(host.wait_for_readings("p", "Keys/release", 2)) == [True, False]
    assert len(host.readings("p", "Keys/press")) == 2


def test_a_negative_number_without_its_sign_extended_needs_a_lower_limit(plant):
    wide = {"name": "wide", "address": "0x020000"}
    host = plant.start(panel(variables=[*VARIABLES, wide]))
    for datatype, sent, meant in [("Int16", 65531, -5), ("Int8", 255, -1)]:
        host.send("p", *({"name": n, "type": datatype, "value": sent} for n in ("level", "wide")))
        host.wait_for_value("p", "level", meant)
    plant.wait_for_refusals(2)
    assert plant.gateway.get("p/var/wide")["value"] == 0


def test_a_panel_that_is_back_is_born_with_what_it_holds_now(plant):
    many = [{"name": f"v{i}", "address": hex(0x5000 + 256 * i), "restore": False} for i in range(4)]
    sim = plant.world.sim("dgus", "--delay-ms", "20")
    host = plant.start(panel("p", "dgus", many, device=sim.device, timeout_ms=300))
    host.write("p", "v3", 7)
    host.wait_for_value("p", "v3", 7)
    sim.act("power", on=False)
    host.wait_for_devices()
    sim.act("power", on=True)
    host.wait_for_devices("p")
    assert host.all("DBIRTH")[-1].metrics[3]["value"] == 0


def test_writing_a_momentary_variable_is_no_press(plant):
    host = plant.start()
    host.write("p", "start", 1)
    wait_until(lambda: plant.peek("0x080002") == 1)
    plant.settle()
    assert host.readings("p", "start") == []


def test_a_refused_write_is_logged_and_the_true_value_told_again(plant):
    fixed = {"name": "fixed", "address": "0x080004", "read_only": True}
    host = plant.start(panel(variables=[*VARIABLES, fixed], keys=[{"name": "go", "key": 5}]))
    host.write("p", "level", 7)
    host.wait_for_value("p", "level", 7)
    plant.settle()
    wrong = [
        ("level", {"type": "Int16", "value": 101}, 7),
        ("level", {"type": "Int16", "value": 40000}, 7),
        ("level", {"type": "UInt32", "value": 4294967295}, 7),
        ("level", {"type": "UInt64", "value": {"long": str(2**64 - 1)}}, 7),
        ("level", {"type": "Double", "value": 1.5}, 7),
        ("level", {"type": "Double", "value": "NaN"}, 7),
        ("level", {"type": "String", "value": "1\0x"}, 7),
        ("level", {"type": "Int16", "value": None}, 7),
        ("level", {"type": "Bytes", "value": [1]}, 7),
        ("level", {"type": "Int16", "value": 1, "isHistorical": True}, 7),
        ("fixed", {"type": "Int16", "value": 1}, 0),
        ("Keys/go", {"type": "Boolean", "value": True}, False),
        ("Panel/Backlight", {"type": "Int16", "value": 101}, plant.backlight),
    ]
    for count, (name, metric, truth) in enumerate(wrong, 1):
        before = len(host.readings("p", name))
        host.send("p", {"name": name, **metric})
        assert host.wait_for_readings("p", name, before + 1)[-1]["value"] == truth
        plant.wait_for_refusals(count)
    assert plant.peek("0x080000") == 7
    assert "refused the Sparkplug write to level: var/level: 101 is outside" in plant.gateway.log


def test_bad_payloads_are_refused_and_counted(plant):
    host = plant.start()
    good = {"name": "level", "type": "Int16", "value": 9}
    whole = plant.codec.encode({"metrics": [good]})
    padding = {"name": "x" * 300000, "type": "Int16", "value": 1}
    bad = [b'{"level": 9}', whole[:-1], b"\x08\x01", b"\x12\x00" * 100000]
    bad.append(plant.codec.encode({"metrics": [good, padding]}))
    for payload in bad:
        host.client.publish(topic("DCMD", "p"), payload)
        host.client.publish(topic("NCMD"), payload)
    host.send("nobody", good)
    host.send(None, good)
    host.send("p", {**good, "name": "n16/0x080000"}, {"alias": 1, "type": "Int16", "value": 9})
    plant.wait_for_refusals(2 * len(bad) + 4)
    plant.settle()
    assert plant.peek("0x080000") == 0
    assert plant.gateway.metric("sparkplug_refused_commands_total") == 2 * len(bad) + 4
    assert len(host.all("NBIRTH")) == 1


@pytest.mark.parametrize("version", ["5", "3.1.1"])
def test_a_retained_command_never_runs(plant, version):
    host = plant.add_broker()
    host.send("p", {"name": "level", "type": "Int16", "value": 9}, retain=True)
    plant.start(sparkplug={"version": version})
    plant.wait_for_refusals(1)
    if version == "5":  # 3.1.1 does not tell that a live message was retained
        host.send("p", {"name": "level", "type": "Int16", "value": 8}, retain=True)
        plant.wait_for_refusals(2)
    host.client.publish(topic("DCMD", "p"), b"", retain=True)
    plant.settle()
    assert plant.peek("0x080000") == 0
    assert "a retained command never runs" in plant.gateway.log


def test_a_reload_causes_a_rebirth_only_if_the_metrics_change(plant):
    host = plant.start(panel(), panel("q"))
    gateway, alias = plant.gateway, host.living["p"]["level"]["alias"]
    gateway.reload()
    plant.settle()
    assert len(host.all("NBIRTH")) == 1 and len(host.all("DBIRTH")) == 2

    gateway.config["panels"] = [panel(variables=[{"name": "a", "address": "0x080010"}, *VARIABLES])]
    gateway.reload()
    births = host.wait_for("NBIRTH", 2)
    host.wait_for_devices("p")
    assert "a" in host.living["p"] and host.living["p"]["level"]["alias"] == alias
    assert births[1].metrics[0]["value"] == births[0].metrics[0]["value"]
    assert len(host.all("DDEATH", "q")) == 1


def test_a_reload_starts_and_stops_the_node(plant):
    host = plant.start()
    section = plant.gateway.config.pop("sparkplug")
    plant.gateway.reload()
    host.wait_for_devices()
    assert "sparkplug" not in plant.gateway.get("/api/v1/gateway")
    plant.gateway.config["sparkplug"] = section
    plant.gateway.reload()
    host.wait_for_devices("p")
    assert host.birth_number == 1


def test_a_birth_over_the_packet_limit_is_reported_and_spares_the_others(plant):
    plant.add_broker(Mosquitto(plant.world.folder, settings="max_packet_size 2000"))
    many = [{"name": f"v{i}", "address": hex(0x5000 + i)} for i in range(100)]
    plant.launch(panel("big", "dgus", many), panel()).host.wait_for_devices("p")
    plant.wait_for_reason(topic("DBIRTH", "big"))
    plant.settle()
    assert len(plant.tap.connections) == 1


def test_data_over_the_packet_limit_is_split(plant):
    plant.add_broker(Mosquitto(plant.world.folder, settings="max_packet_size 1000"))
    texts = [{"name": f"t{i}", "address": hex(128 * i), "type": "str"} for i in range(1, 11)]
    host = plant.start(panel(variables=texts), sparkplug={"max_rate": 3})
    for each in texts:
        plant.gateway.act("p", "enter", type="str", address=each["address"], value="x" * 120)
    plant.gateway.act("p", "key", key=1)
    host.wait_for_readings("p", "Panel/Key", 2)
    assert all(host.living["p"][each["name"]]["value"] == "x" * 120 for each in texts)


def test_a_burst_of_changes_is_not_stamped_ahead_of_the_clock(plant):
    many = [{"name": f"v{i}", "address": hex(0x5000 + i)} for i in range(100)]
    host = plant.start(panel("p", "dgus", many))
    plant.gateway.act("p", "enter", type="str", address="0x5000", value="ab" * 99)
    host.wait_for_value("p", "v98", 0x6162)
    for data in host.all("DDATA"):
        assert max(each["timestamp"] for each in data.metrics) <= data.timestamp + 1


def test_a_broker_that_hangs_up_on_a_birth_is_explained(plant):
    plant.add_broker(Mosquitto(plant.world.folder, settings="max_packet_size 300"))
    plant.launch(sparkplug={"version": "3.1.1"})
    plant.gateway.wait_for_log("check the broker's packet limit")


def test_it_runs_beside_the_own_topics_and_takes_their_broker(world, codec):
    broker = world.broker()
    client = world.client(broker)
    world.gateway([panel()], broker, sparkplug={"group": GROUP})
    client.wait_for("hmt/p/status", "online")
    wait_until(lambda: topic("DBIRTH", "p") in [each.topic for each in client.messages])
    metric = {"name": "level", "type": "Int16", "value": -3}
    client.publish(topic("DCMD", "p"), codec.encode({"metrics": [metric]}))
    client.wait_for("hmt/p/state/var/level", "-3")


@pytest.mark.parametrize(
    "section, complaint",
    [
        ({"group": "a/b", "url": "mqtt://b"}, "group"),
        ({"group": "g", "node": "+", "url": "mqtt://b"}, "node"),
        ({"group": "g", "primary_host": "#", "url": "mqtt://b"}, "primary_host"),
        ({"group": "", "url": "mqtt://b"}, "group"),
        ({"url": "mqtt://b"}, "group"),
        ({"group": "g"}, "url"),
    ],
)
def test_bad_ids_are_refused(tmp_path, section, complaint):
    path = tmp_path / "config.json"
    path.write_text(json.dumps({"sparkplug": section, "panels": [panel()]}))
    result = hmtgw("check", "--config", path)
    assert result.returncode and complaint in result.stderr
