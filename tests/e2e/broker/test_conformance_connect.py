"""On every broker: the gateway finds a version of MQTT, and keeps to what the broker can do."""
import signal
import subprocess

import pytest
from brokers import rules
from brokers.mosquitto import Mosquitto
from brokers.scripted import Scripted
from brokers.site import Site, panel
from harness import wait_until

TOPWAY = panel(protocol="topway")


def check_both_directions(site):
    site.platform.publish("hmt/p/n16/0x080000", "5", qos=0)
    site.platform.wait_for("hmt/p/state/n16/0x080000", "5")
    site.press(range(3))
    assert site.wait_for_events("key", 3) == [0, 1, 2]


def test_the_best_version_is_used(site):
    site.start(TOPWAY)
    check_both_directions(site)
    assert site.relay.versions[-1] == site.broker.version


def test_a_wrong_password_does_not_cost_version_5(world):
    def set_password(password):
        command = ["mosquitto_passwd", "-c", "-b", world.folder / "users", "gw", password]
        subprocess.run(command, check=True)

    set_password("other")
    site = Site(world, Mosquitto(world.folder, settings=f"password_file {world.folder}/users"))
    site.launch(mqtt={"username": "gw", "password": "right"})
    site.gateway.wait_for_log('check "username" and "password"')
    site.relay.cut()  # or the password could change between the two versions of one attempt
    set_password("right")
    site.broker.send(signal.SIGHUP)
    site.broker.wait_for_log("Reloading config")
    site.repair()
    assert site.relay.versions[-1] == 5


def test_version_5_is_tried_again_on_each_connection(world):
    site = Site(world, Scripted(rules.Rules(hangs_up_on_5=True))).start()
    assert site.relay.versions == [5, 4]
    site.broker.rules = rules.Rules()
    site.reconnect()
    assert site.relay.versions[-1] == 5


def test_a_set_version_is_the_only_one_tried(world):
    site = Site(world, Scripted(rules.Rules(hangs_up_on_5=True))).launch(mqtt={"version": "5"})
    wait_until(lambda: len(site.relay.versions) >= 3, "three attempts")
    assert set(site.relay.versions) == {5}


@pytest.mark.parametrize(
    "settings", ["retain_available false", "max_qos 0", "retain_available false\nmax_qos 0"]
)
def test_a_mosquitto_that_refuses_the_will(world, settings):
    site = Site(world, Mosquitto(world.folder, settings=settings)).start(TOPWAY)
    check_both_directions(site)
    assert site.relay.versions[-1] == 5
    site.reconnect()  # which waits for what is left of the will


def test_retain_false_for_a_broker_that_cannot_say_so(world):
    broker = Scripted(rules.Rules(hangs_up_on_5=True, retain_available=False))
    site = Site(world, broker).start(TOPWAY, mqtt={"retain": False}, home_assistant=True)
    check_both_directions(site)
    site.stop_gateway()
    assert (broker.breaches, broker.retained) == ([], {})


def test_the_receive_maximum_is_kept(world):
    site = Site(world, Scripted(rules.Rules(receive_maximum=2, puback_delay=0.02))).start(TOPWAY)
    site.cut()
    site.press(range(30))
    site.repair()
    assert site.wait_for_events("key", 30) == list(range(30))
    assert site.broker.breaches == []


def test_a_message_over_the_packet_size_holds_up_nothing(world):
    variables = [{"name": f"v{n}", "address": f"{0x80000 + 2 * n:X}"} for n in range(40)]
    site = Site(world, Scripted(rules.Rules(packet_size=2000)))
    site.start({**TOPWAY, "variables": variables}, home_assistant=True)
    site.gateway.put("p/n16/0x081000", [-30000] * 400)
    site.platform.publish("hmt/p/cmd/read", {"type": "n16", "address": "0x081000", "count": 400})
    site.gateway.wait_for_log("hmt/p/result")
    check_both_directions(site)
    assert site.broker.breaches == [] and site.relay.versions == [5]


@pytest.mark.parametrize("scheme", ["tcp://", ""], ids=["tcp", "bare"])
def test_other_spellings_of_an_address(world, scheme):
    site = Site(world, Scripted(rules.Rules()))
    site.start(mqtt={"url": f"{scheme}127.0.0.1:{site.relay.port}"})
