"""On every broker: the gateway receives what it should and no more, or says that it does not."""
import itertools
import json
import time

import pytest
from brokers import rules
from brokers.mosquitto import Mosquitto
from brokers.scripted import Scripted
from brokers.site import Site, panel
from brokers.traits import DENIED_PANEL
from harness import hmtgw, wait_until


def following(*topics):
    variables = [
        {"name": f"v{index}", "address": f"{0x5000 + index:X}", "source": {"topic": topic}}
        for index, topic in enumerate(topics)
    ]
    return panel(variables=variables)


def test_a_deaf_panel_is_offline_until_its_subscription_is_granted(site_with):
    site = site_with(denies="subscribe").start(panel(), panel(DENIED_PANEL))
    status = f"hmt/{DENIED_PANEL}/status"
    refused = wait_until(lambda: site.refused("subscribe"), "the refusal in the status")
    assert all(topic.startswith(f"hmt/{DENIED_PANEL}/") for topic in refused)
    site.platform.wait_for(status, "offline")
    assert "online" not in site.platform.texts(status)

    site.broker.relent()
    site.platform.wait_for(status, "online")
    wait_until(lambda: not site.refused("subscribe"), "the refusal to end")
    assert site.platform.command(DENIED_PANEL, "page_read")["ok"]


def test_a_source_removed_during_a_stop_is_unsubscribed(site):
    def is_no_longer_sent():
        number = next(numbers)
        site.platform.publish("plant/old", f"probe {number}.")
        site.platform.publish("plant/kept", number)
        site.platform.wait_for("hmt/p/state/var/v0", str(number))
        return f"probe {number}.".encode() not in site.relay.to_gateway

    numbers = itertools.count(1)
    site.start(following("plant/kept", "plant/old"), state_dir="state").stop_gateway()
    site.gateway.config["panels"] = [following("plant/kept")]
    site.start_gateway()
    wait_until(is_no_longer_sent, "the old subscription to end")


def test_a_source_with_a_dot_is_followed(site):
    if not site.broker.takes_dots:
        pytest.skip("this broker allows no dot in a topic")
    site.start(following("plant/tank.level"))
    site.platform.publish("plant/tank.level", "8")
    site.platform.wait_for("hmt/p/state/var/v0", "8")


def test_a_shared_subscription_as_a_source_works_or_fails_the_check(world):
    path = world.folder / "shared.json"
    path.write_text(json.dumps({"panels": [following("$share/g/plant/level")]}))
    checked = hmtgw("check", "--config", path)
    if checked.returncode:
        assert "$share" in checked.stderr
        return
    site = Site(world, Mosquitto(world.folder)).start(following("$share/g/plant/level"))
    site.platform.publish("plant/level", "8")
    site.platform.wait_for("hmt/p/state/var/v0", "8")


def test_past_the_limit_on_subscriptions_every_online_panel_gets_messages(world):
    names = ["p", *(f"p{number}" for number in range(25))]
    site = Site(world, Scripted(rules.AWS)).start(*map(panel, names), mqtt={"max_rate": 90})
    wait_until(lambda: site.refused("subscribe"), "the refusal in the status")
    deaf = {topic.split("/")[1] for topic in site.refused("subscribe")}
    for name in names:
        site.platform.wait_for(f"hmt/{name}/status", "offline" if name in deaf else "online")
    for name in set(names) - deaf:
        assert site.platform.command(name, "page_read")["ok"]
    assert len(deaf) < len(names) / 2 and site.broker.breaches == []


def follow_many_sources(site, **keys):
    topics = [f"plant/{number}" for number in range(47)]
    for topic in topics:
        site.platform.publish(topic, "9", retain=True)
    site.start(following(*topics), **keys)
    site.wait_for_retained({f"hmt/p/state/var/v{index}": "9" for index in range(len(topics))})


def test_requests_over_the_limit_on_subscribing_are_repeated(world):
    site = Site(world, Scripted(rules.AZURE))
    follow_many_sources(site, mqtt={"state": "names"})
    wait_until(lambda: not site.refused("subscribe"), "the refusals to end")
    site.settle()


def test_max_rate_paces_subscribe_requests_too(world):
    rate, burst = 4, 4
    site = Site(world, Scripted(rules.Rules(filters_a_request=8, identifiers=False)))
    began = time.monotonic()
    follow_many_sources(site, mqtt={"max_rate": 90})
    times = [at - began for at in site.broker.subscribed_at]
    assert [count for count, at in enumerate(times, 1) if count > burst + rate * at] == []
    assert site.broker.breaches == []
