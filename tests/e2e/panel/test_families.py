"""The same suite for every family, framing and ack setting."""
import re

import pytest
from harness import wait_until

VARIANTS = [
    ("topway", "basic", True),
    ("topway", "length", False),
    ("topway", "crc", True),
    ("dgus", "basic", False),
    ("dgus", "crc", True),
    ("ta", "basic", False),
]
ADDRESSES = {
    "topway": {
        "n16": "0x080000",
        "u16": "0x080002",
        "n32": "0x020000",
        "u32": "0x020004",
        "f32": "0x020008",
        "n64": "0x030000",
        "str": "0x000080",
    },
    "dgus": {
        "n16": "0x5000",
        "u16": "0x5001",
        "n32": "0x5002",
        "u32": "0x5004",
        "f32": "0x5006",
        "n64": "0x5008",
        "str": "0x6000",
    },
}
VALUES = {
    "n16": -32768,
    "u16": 65535,
    "n32": -70000,
    "u32": 4000000000,
    "f32": 0.1,
    "n64": 2**53 + 1,
    "str": "21 °C",
}
LEVEL_PLACES = {
    "topway": {"address": "0x080100"},
    "dgus": {"address": "7000"},
    "ta": {"field": {"x": 3, "y": 4}},
}


def start(stack, variant, **panel):
    protocol, framing, acks = variant
    level = {"name": "level", "scale": 0.1, **LEVEL_PLACES[protocol]}
    flags = ["--framing", framing]
    if not acks:
        flags.append("--no-acks")
    return stack(protocol, *flags, panel={"framing": framing, "variables": [level], **panel})


def shown_level(sim):
    if sim.protocol == "ta":
        return float(sim.act("status")["texts"].get("3,4", 0))
    return sim.peek("n16/080100" if sim.protocol == "topway" else "n16/7000") / 10


def variant_name(variant):
    return "-".join(map(str, variant))


every_variant = pytest.mark.parametrize("variant", VARIANTS, ids=variant_name)
with_addresses = pytest.mark.parametrize("variant", VARIANTS[:-1], ids=variant_name)


@with_addresses
def test_every_type_goes_both_ways(stack, variant):
    run = start(stack, variant)
    for count, (kind, value) in enumerate(VALUES.items(), 1):
        address = ADDRESSES[variant[0]][kind]
        path = f"{kind}/{address}"
        run.client.publish(f"hmt/p/{kind}/{address[2:].lower()}", str(value))
        run.client.wait_for(f"hmt/p/state/{path}", str(value))
        assert run.sim.peek(path) == value
        assert run.gateway.get(f"p/{path}?fresh=1") == {"value": value}
        entered = "typed" if kind == "str" else 7
        run.sim.enter(path, entered)
        events = run.client.objects("hmt/p/event/#", count)
        assert len(events) == count
        wanted = {"kind": "value", "type": kind, "address": address, "value": entered}
        assert wanted.items() <= events[-1].items()
        run.client.wait_for(f"hmt/p/state/{path}", str(entered))


@with_addresses
def test_fill_and_read(stack, variant):
    run = start(stack, variant)
    place = {"type": "n16", "address": ADDRESSES[variant[0]]["n16"]}
    run.gateway.run("p", "fill", **place, count=100, value=-3)
    run.gateway.put(f"p/n16/{place['address']}", [1, 2])
    values = run.client.command("p", "read", **place, count=101)["result"]["value"]
    assert values == [1, 2] + [-3] * 98 + [0]


@every_variant
def test_common_commands_on_all_adapters(world, stack, variant):
    run = start(stack, variant)
    socket = world.socket(run.gateway)
    run.client.publish("hmt/p/cmd/page", "3")
    assert run.client.objects("hmt/p/result") == [
        {"request_id": None, "command": "page", "ok": True, "result": {}}
    ]
    run.client.wait_for("hmt/p/state/page", "3")
    assert socket.ask(type="cmd", panel="p", command="backlight", params={"percent": 40})["ok"]
    run.gateway.run("p", "beep", ms=200)
    run.gateway.run("p", "clock_set", time="2031-05-06T07:08:09")
    assert run.client.command("p", "clock_read")["result"]["time"].startswith("2031-05-06T07:08")
    assert {"page": 3, "backlight": 40, "beeps": 1}.items() <= run.sim.act("status").items()
    wait_until(lambda: run.client.objects("hmt/p/info")[-1]["firmware"], "the firmware")
    info = run.client.objects("hmt/p/info")[-1]
    assert {"protocol": variant[0], "gateway": "gw"}.items() <= info.items()
    assert run.client.texts("hmt/p/event/#") == []


@every_variant
def test_touches_and_pages_are_events(world, stack, variant):
    keys = {"poll_touch": True} if variant[0] == "dgus" else {}
    run = start(stack, variant, **keys)
    socket = world.socket(run.gateway)
    for count, action in enumerate(["press", "release"], 1):
        run.sim.say(f"touch 10 20 {action}")
        event = run.client.objects("hmt/p/event/touch", count)[-1]
        wanted = {"panel": "p", "kind": "touch", "action": action, "x": 10, "y": 20}
        assert wanted.items() <= event.items()
        assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z", event["time"])
        assert socket.until(type="event") == {"type": "event", **event}
    run.sim.act("page", page=7)
    page = run.client.objects("hmt/p/event/page")[0]
    assert (page["page"], page["seq"]) == (7, event["seq"] + 1)
    assert all(
        each.qos == 1 and not each.retain for each in run.client.messages if "/event/" in each.topic
    )


@every_variant
def test_values_are_restored_after_a_power_cut(stack, variant):
    run = start(stack, variant, timeout_ms=300, restore_page=True)
    run.gateway.put("p/var/level", 21.5)
    run.gateway.run("p", "backlight", percent=40)
    run.gateway.run("p", "page", page=2)
    run.sim.act("power", on=False)
    run.client.wait_for("hmt/p/status", "offline")
    assert "no answer" in run.gateway.get("p")["reason"]
    assert run.gateway.call("POST", "p/cmd/beep")[0] == 503
    assert run.gateway.call("PUT", "p/var/level", {"value": 22.5})[0] == 202
    assert run.gateway.get("p/var/level") == {"value": 22.5, "pending": True}
    run.sim.act("power", on=True)
    run.client.wait_for("hmt/p/state/var/level", "22.5")
    wait_until(
        lambda: {"page": 2, "backlight": 40}.items() <= run.sim.act("status").items()
        and shown_level(run.sim) == 22.5
    )


@pytest.mark.parametrize(
    "protocol, command", [("topway", "system_config"), ("dgus", "uart"), ("ta", "system_config")]
)
def test_the_link_follows_a_baud_change(stack, protocol, command):
    run = start(stack, (protocol, "basic", True), allow=["system"], timeout_ms=500)
    run.gateway.run("p", command, baud=19200)
    run.gateway.put("p/var/level", 1.5)
    assert (run.sim.act("status")["baud"], shown_level(run.sim)) == (19200, 1.5)
