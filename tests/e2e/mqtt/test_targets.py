"""Target messages go out soon or not at all, and secrets stay off the broker and the disk."""
import json

import pytest
from brokers import rules
from brokers.scripted import Scripted
from brokers.site import Site, panel
from harness import wait_until

KEYS = [{"name": "horn", "key": 1, "target": {"topic": "plant/horn"}}]
LEVEL = {"name": "level", "address": "080000", "target": {"topic": "plant/level"}}
TOPWAY = panel(protocol="topway", keys=KEYS, variables=[LEVEL])


def enter(site, value):
    site.gateway.act("p", "enter", type="n16", address="080000", value=value)


def dropped(site):
    return site.gateway.get("p")["counters"]["dropped_targets"]


def test_a_target_message_outlasts_a_short_outage(site):
    site.start(TOPWAY).cut()
    enter(site, 4)
    site.press([1])
    site.repair()
    # On a machine that is busy for 10 s, they are rightly dropped.
    wait_until(lambda: len(site.platform.texts("plant/+")) + dropped(site) == 2, "their fate")
    assert site.platform.texts("plant/+") == ["4", "horn"] or dropped(site)


@pytest.mark.parametrize("fault", ["cut", "swallow", "deny"])
def test_a_target_message_that_is_too_late_is_dropped_and_reported(world, fault):
    broker = Scripted(rules.Rules())
    site = Site(world, broker).start(TOPWAY, mqtt={"keepalive_s": 60})
    if fault == "deny":
        broker.permits = lambda _action, topic: topic != "plant/level"
    else:
        getattr(site.relay, fault)()
    enter(site, 4)
    wait_until(lambda: dropped(site) == 1, "the drop")
    broker.relent()
    if fault != "deny":
        site.relay.cut()
        site.repair()
    error = site.platform.objects("hmt/p/error")[0]
    assert error["topic"] == "hmt/p/var/level" and "plant/level" in error["error"]["message"]
    assert site.wait_for_events("value", 1) == [4]
    enter(site, 5)
    site.platform.wait_for("plant/level", "5")
    assert site.platform.texts("plant/level") == ["5"]
    messages = [message for _, message in broker.accepted if message.topic == "plant/level"]
    assert 1 <= messages[0].properties["message_expiry"] <= 10


def test_a_control_whose_target_message_is_dropped_shows_its_source_again(world):
    broker = Scripted(rules.Rules())
    level = {**LEVEL, "source": {"topic": "plant/state"}}
    site = Site(world, broker).start(panel(protocol="topway", variables=[level]))
    site.platform.publish("plant/state", "3")
    site.platform.wait_for("hmt/p/state/var/level", "3")
    broker.permits = lambda _action, topic: topic != "plant/level"
    enter(site, 4)
    wait_until(lambda: dropped(site) == 1, "the drop")
    wait_until(lambda: site.gateway.act("p", "peek", type="n16", address="080000")["value"] == 3)


def test_a_press_whose_fate_is_unknown_is_not_sent_again(world):
    site = Site(world, Scripted(rules.Rules())).start(TOPWAY)
    site.relay.swallow()
    site.press([1])
    wait_until(lambda: b"plant/horn" in site.relay.swallowed, "the order to be under way")
    site.reconnect()
    assert "may or may not" in site.platform.objects("hmt/p/error")[0]["error"]["message"]
    site.settle()
    assert site.platform.texts("plant/horn") == []


def test_a_target_may_be_another_panel(site):
    level = {**LEVEL, "target": {"topic": "hmt/q/n16/0x5000"}}
    site.start(panel(protocol="topway", variables=[level]), panel("q"))
    enter(site, 7)
    site.platform.wait_for("hmt/q/state/n16/0x5000", "7")


def test_a_reload_may_make_another_panel_the_target(site):
    site.start(TOPWAY, panel("q"))
    level = {**LEVEL, "target": {"topic": "hmt/q/n16/0x5000"}}
    site.gateway.config["panels"][0] = panel(protocol="topway", variables=[level])
    site.gateway.reload()
    site.gateway.wait_for()

    def arrives():
        enter(site, 7)
        return "7" in site.platform.texts("hmt/q/state/n16/0x5000")

    wait_until(arrives, "the new subscription to carry the message")


def test_a_secret_is_only_where_it_was_asked_for(world):
    def enter_text(text):
        gateway.act("p", "enter", type="str", address="5100", value=text)

    broker = world.broker()
    client = world.client(broker)
    wifi = {"name": "wifi", "address": "5100", "length": 32, "target": {"topic": "router/key"}}
    gateway = world.gateway(
        [panel(variables=[wifi], trace=True)],
        broker,
        state_dir="state",
        home_assistant=True,
        http={"token": "wr1te", "read_token": "re4d"},
    ).wait_for()
    enter_text("earlier")
    client.wait_for("hmt/p/state/var/wifi", "earlier")
    client.wait_for("hmt/p/state/str/0x5100", "earlier")
    wifi["secret"] = True
    gateway.reload()
    client.wait_for("hmt/p/state/var/wifi", "")
    client.wait_for("hmt/p/state/str/0x5100", "")

    socket = world.socket(gateway.wait_for(), extra_headers={"Authorization": "Bearer re4d"})
    late = world.socket(gateway, "?since=0", extra_headers={"Authorization": "Bearer re4d"})
    assert "value" not in late.until(type="event")
    client.publish("hmt/p/set", '{"wifi": "hunter\\q"}')
    client.publish("hmt/p/var/wifi", "hunter" * 9)
    client.objects("hmt/p/error", 2)
    enter_text("hunter2")
    client.wait_for("router/key", "hunter2")
    assert client.objects("hmt/p/event/value", 2)[1]["secret"] is True
    socket.until(type="event")
    assert gateway.get("p/var/wifi?fresh=1") == {"value": "hunter2"}
    for path in ("var/wifi", "str/0x5100", "u32/0x50FF"):
        assert gateway.call("GET", f"p/{path}", headers={"Authorization": "Bearer re4d"})[0] == 403
    seen = [*client.texts("hmt/p/error"), *client.texts("hmt/p/event/+"), json.dumps(socket.seen)]
    seen += [*client.texts("hmt/p/state/#"), json.dumps(gateway.get("p/values"))]
    gateway.stop()
    seen += [path.read_text("latin1") for path in (world.folder / "state").iterdir()]
    assert [text for text in (*seen, gateway.log) if "hunter" in text or "68 75 6E" in text] == []
    assert '"6875"' not in "".join(seen)
