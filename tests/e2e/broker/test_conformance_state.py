"""On every broker: retained state ends up right, after an outage and under a rate limit."""
import time

import pytest
from brokers import rules
from brokers.scripted import Scripted
from brokers.site import GATEWAY_STATUS, Site, panel
from harness import SANITIZED, wait_until

VARIABLES = [{"name": f"v{index}", "address": f"{0x5000 + index:X}"} for index in range(180)]
VALUES = {each["name"]: index + 1 for index, each in enumerate(VARIABLES)}
BY_NAME = {f"hmt/p/state/var/{name}": str(value) for name, value in VALUES.items()}
BY_ADDRESS = {
    f"hmt/p/state/n16/0x{each['address']}": str(VALUES[each["name"]]) for each in VARIABLES
}


def test_state_after_a_reconnect(site):
    site.start(panel(variables=VARIABLES[:2]))
    site.relay.swallow()
    site.gateway.put("p/var/v0", 5)
    wait_until(lambda: b"state/var/v0" in site.relay.swallowed, "state to be under way")
    site.cut()
    site.gateway.put("p/var/v1", 6)
    site.gateway.run("p", "page", page=3)
    site.repair()
    state = {"hmt/p/state/var/v0": "5", "hmt/p/state/var/v1": "6", "hmt/p/state/page": "3"}
    site.wait_for_retained({**state, "hmt/p/status": "online", GATEWAY_STATUS: "online"})


def test_a_large_set_leaves_no_state_wrong(site):
    site.start(panel(variables=VARIABLES))
    site.platform.publish("hmt/p/set", VALUES)
    site.wait_for_retained({**BY_NAME, **BY_ADDRESS})


@pytest.mark.skipif(SANITIZED, reason="it takes a minute, and runs no code that others do not")
def test_a_denied_state_is_found_at_the_end_of_a_long_pass(world):
    """Each pass over the states takes longer than a connection counts as young."""
    denied = "hmt/p/state/var/v21"
    broker = Scripted(rules.Rules(denial=rules.CLOSE))
    broker.permits = lambda _action, topic: topic != denied
    site = Site(world, broker)
    site.launch(panel(variables=VARIABLES[:24]), mqtt={"max_rate": 2, "state": "names"})
    wait_until(lambda: site.refused("publish") == [denied], "the refusal", timeout=120)


def test_max_rate_paces_all_topics_and_puts_state_last(world):
    rate, burst = 80, 20
    site = Site(world, Scripted(rules.Rules()))
    site.start(panel(variables=VARIABLES), mqtt={"max_rate": rate, "state": "names"})
    began = time.monotonic()
    site.gateway.ok("POST", "p/set", VALUES)
    site.gateway.act("p", "enter", type="n16", address="6000", value=1)
    site.settle()
    site.wait_for_retained(BY_NAME)

    sent = [(at - began, message.topic) for at, message in site.broker.accepted if at > began]
    # A busy machine only delays a message, so none can seem too early.
    assert [count for count, (at, _) in enumerate(sent) if count > burst + rate * at] == []
    topics = [topic for _, topic in sent]
    last_state = max(index for index, topic in enumerate(topics) if topic in BY_NAME)
    assert max(topics.index("hmt/p/result"), topics.index("hmt/p/event/value")) < last_state


def test_state_by_names_leaves_out_only_the_addresses_that_have_one(world):
    site = Site(world, Scripted(rules.Rules()))
    site.start(panel(variables=VARIABLES[:1]), mqtt={"state": "names"})
    site.gateway.put("p/n16/5000", 1)
    site.platform.wait_for("hmt/p/state/var/v0", "1")
    site.gateway.put("p/n16/6000", 2)
    site.platform.wait_for("hmt/p/state/n16/0x6000", "2")
    assert site.platform.texts("hmt/p/state/n16/0x5000") == []
