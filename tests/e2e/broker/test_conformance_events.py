"""On every broker: no event is lost to an outage, a denial or a rate limit."""
import pytest
from brokers import rules
from brokers.scripted import Scripted
from brokers.site import Site, panel
from brokers.traits import DENIED_TOPIC
from harness import wait_until

TOPWAY = panel(protocol="topway")


def wait_for_an_empty_outbox(site):
    def outbox():
        return site.gateway.get("/api/v1/gateway")["outbox"]

    wait_until(lambda: outbox()["events"] == 0, "an empty outbox")
    assert outbox()["dropped"] == 0


def test_an_outage_loses_no_event(site):
    site.start(TOPWAY)
    site.press(range(10))
    site.wait_for_events("key", 10)
    site.relay.swallow()
    site.press(range(10, 20))
    wait_until(lambda: b"event/key" in site.relay.swallowed, "events to be under way")
    site.cut()
    site.press(range(20, 30))
    site.repair()
    assert site.wait_for_events("key", 30) == list(range(30))
    wait_for_an_empty_outbox(site)


def go_through_a_denial(site):
    site.start(TOPWAY)
    site.press(range(20))
    for x in range(5):
        site.gateway.act("p", "touch", x=x, y=0, action="press")
    wait_until(lambda: len(site.events("touch")) == 5, "the events on another topic")
    wait_until(lambda: site.refused("publish") == [DENIED_TOPIC], "the refusal in the status")
    assert [event["x"] for event in site.events("touch")] == list(range(5))
    assert site.events("key") == []

    site.broker.relent()
    assert site.wait_for_events("key", 20) == list(range(20))
    wait_until(lambda: not site.refused("publish"), "the refusal to end")
    wait_for_an_empty_outbox(site)


def test_denied_events_wait_and_hold_up_no_others(site_with):
    site = site_with(denies="publish")
    if not site.broker.tells_of_denied_publishes:
        pytest.skip("this broker acknowledges a publish that it denies")
    go_through_a_denial(site)


@pytest.mark.parametrize(
    "harsh",
    [
        rules.Rules(hangs_up_on_5=True),
        rules.Rules(denial=rules.REFUSE_AND_CLOSE),
        rules.Rules(denial_delay=2.3),
    ],
    ids=["3.1.1", "after a PUBACK", "slowly"],
)
def test_a_denial_that_closes_the_connection(world, harsh):
    go_through_a_denial(Site(world, Scripted(harsh, denies="publish")))


def test_a_backlog_beyond_any_rate_limit_arrives_whole(site):
    site.start(TOPWAY).cut()
    site.press(range(200))
    wait_until(lambda: site.gateway.get("/api/v1/gateway")["outbox"]["events"] == 200)
    site.repair()
    # A broker that turns one message down and takes the next has changed their order.
    site.wait_for_events("key", 200)
    by_seq = sorted(site.events("key"), key=lambda event: event["seq"])
    assert [event["key"] for event in by_seq] == list(range(200))
    wait_for_an_empty_outbox(site)
