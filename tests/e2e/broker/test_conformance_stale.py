"""On every broker: what waited in the session is run only if it is safe to run late."""
import dataclasses
import json

import pytest
from brokers import rules
from brokers.packets import Message
from brokers.scripted import Scripted
from brokers.site import Site, panel
from harness import wait_until

N16 = "n16/0x5000"
RESET = ("hmt/p/u32/0x0004", "0x55AA5AA5")
BUTTON = ("hmt/p/var/start", "1")
KEYS = {"allow": ["system"], "variables": [{"name": "start", "address": "5010", "momentary": True}]}


def queue_requests(site, writes):
    """The risky ones come behind so many writes, and a change of page comes last."""
    for value in range(1, writes):
        site.platform.paho.publish(f"hmt/p/{N16}", value, qos=1)
    site.platform.publish(f"hmt/p/{N16}", writes)
    site.platform.publish("hmt/p/cmd/beep", "100")
    site.platform.publish(*RESET)
    site.platform.publish(*BUTTON)
    site.platform.publish("hmt/p/cmd/page", "2")


def check_that_only_the_safe_ones_ran(site, writes, ask_panel):
    def errors():
        errors = map(json.loads, site.platform.texts("hmt/p/error"))
        return {each["topic"]: each["error"]["code"] for each in errors}

    assert wait_until(lambda: site.results("page"), "the last request")[0]["ok"]
    site.settle()
    status = ask_panel("status")
    assert (status["beeps"], status["boots"], status["page"]) == (0, 1, 2)
    assert ask_panel("peek", type="n16", address="5010")["value"] == 0
    wait_until(lambda: ask_panel("peek", type="n16", address="5000")["value"] == writes)
    wait_until(lambda: site.results("beep") and len(errors()) == 2, "the refusals")
    assert site.results("beep")[0]["error"]["code"] == "stale"
    assert errors() == {RESET[0]: "stale", BUTTON[0]: "stale"}
    # If the replay takes over 6 s, as on a busy machine, `online` comes before the stale time ends.
    wait_until(lambda: site.platform.command("p", "beep")["ok"], "a fresh command to run")


def go_through_an_outage(site, writes):
    site.start(panel(**KEYS)).cut()
    queue_requests(site, writes)
    site.repair()
    check_that_only_the_safe_ones_ran(
        site, writes, lambda action, **params: site.gateway.act("p", action, **params)
    )


def test_behind_many_writes_after_an_outage(site):
    go_through_an_outage(site, site.broker.long_queue)


def test_after_a_restart(world, site):
    sim = world.sim("dgus")
    site.start(panel(device=sim.device, **KEYS)).stop_gateway()
    queue_requests(site, 1)
    site.start_gateway()
    check_that_only_the_safe_ones_ran(site, 1, sim.act)


def test_a_command_sent_on_seeing_online_is_run(site):
    def beep_at_once(client, _data, message):
        site.platform.messages.append(message)
        if message.payload == b"online":
            client.publish("hmt/p/cmd/beep", "100", qos=1)

    site.start().stop_gateway()
    site.platform.wait_for("hmt/p/status", "offline")
    site.platform.paho.message_callback_add("hmt/p/status", beep_at_once)
    site.start_gateway()
    assert wait_until(lambda: site.results("beep"), "the result")[0]["ok"]


@pytest.mark.parametrize("hangs_up_on_5", [False, True], ids=["5", "3.1.1"])
def test_on_a_slow_queue_replay(world, hangs_up_on_5):
    slow = rules.Rules(queue_pause=0.25, hangs_up_on_5=hangs_up_on_5)
    go_through_an_outage(Site(world, Scripted(slow)), 1)


def test_on_a_queue_replay_that_starts_late(world):
    go_through_an_outage(Site(world, Scripted(dataclasses.replace(rules.AWS, queue_delay=0.8))), 1)


def test_when_live_writes_and_the_marker_overtake_the_queue(world):
    def flood_before_the_marker(action, topic):
        if (action, topic) == ("publish", "hmt/p/sync/marker") and not flooded:
            flooded.append(True)
            session = broker.sessions["hmtgw-gw"]
            for _ in range(60):
                session.offer(Message("hmt/p/n16/0x6000", b"1", 1, False, {}), False)
        return True

    flooded = []
    broker = Scripted(rules.AWS)
    broker.permits = flood_before_the_marker
    go_through_an_outage(Site(world, broker), 10)
    assert flooded


@pytest.mark.parametrize("action", ["publish", "receive"])
def test_when_the_marker_is_denied(world, action):
    broker = Scripted(rules.Rules(queue_pause=0.05))
    broker.permits = lambda *asked: asked != (action, "hmt/p/sync/marker")
    go_through_an_outage(Site(world, broker), 5)
