"""Bound variables with the real program: what the rig of the unit tests only stands in for."""
import json
import signal

import pytest
from brokers import rules
from brokers.scripted import Scripted
from brokers.site import Site, panel
from harness import hmtgw, wait_until

JOG = {"name": "jog", "address": "5000", "momentary": True, "hold": True}
JOG["target"] = {"topic": "plant/jog"}
PUMP = {"name": "pump", "address": "5010", "source": {"topic": "plant/pump"}}
PUMP["target"] = {"topic": "plant/pump/set"}


@pytest.fixture
def site(world):
    """One broker is enough here, since test_targets.py tries the delivery with each."""
    return Site(world, Scripted(rules.Rules()))


def enter(site, address, value, on="p"):
    site.gateway.act(on, "enter", type="n16", address=address, value=value)


def shown(site, address, on="p"):
    return site.gateway.act(on, "peek", type="n16", address=address)["value"]


@pytest.mark.parametrize("end", ["stop", "kill", "reload", "removal", "kill and removal", "outage"])
def test_a_hold_ends(site, end):
    site.start(panel(variables=[JOG]), panel("q"), state_dir="state")
    enter(site, "5000", 1)
    site.platform.wait_for("plant/jog", "1")
    if end == "stop":
        site.stop_gateway()
    elif end == "kill":
        site.gateway.stop(signal.SIGKILL)
        site.start_gateway()
    elif end == "kill and removal":
        site.gateway.stop(signal.SIGKILL)
        site.gateway.config["panels"] = [panel("q")]
        site.gateway.start().wait_for().wait_for_broker()
    elif end == "outage":
        site.cut()
        enter(site, "5000", 0)
        site.gateway.wait_for_log("has not reached the broker")
        site.repair()
    else:
        kept = [panel()] if end == "reload" else []
        site.gateway.config["panels"] = [*kept, panel("q")]
        site.gateway.reload()
    site.platform.wait_for("plant/jog", "0")
    if end == "stop":
        site.start_gateway()
    assert site.platform.command("q", "page_read")["ok"]
    assert site.platform.texts("plant/jog") == ["1", "0"]


def test_the_last_value_of_a_throttle_goes_out_at_a_stop(site):
    site.start(panel(variables=[{**PUMP, "throttle_ms": 60000}]))
    for value in (1, 2):
        enter(site, "5010", value)
        site.platform.wait_for("hmt/p/state/var/pump", str(value))
    site.stop_gateway()
    assert site.platform.texts("plant/pump/set") == ["1", "2"]


def test_an_old_input_does_not_overrule_another_panel(site):
    site.start(*(panel(name, variables=[PUMP], canary="7F00", timeout_ms=300) for name in "pq"))
    site.platform.publish("plant/pump", "5")
    wait_until(lambda: shown(site, "5010") == shown(site, "5010", "q") == 5)
    site.gateway.act("p", "cable", plugged=False)
    enter(site, "5010", 6)
    enter(site, "5010", 7, "q")
    site.platform.wait_for("plant/pump/set", "7")
    site.platform.publish("plant/pump", "7")
    site.gateway.wait_for("offline", "p")
    site.gateway.act("p", "cable", plugged=True)
    assert site.platform.objects("hmt/p/error")[0]["topic"] == "hmt/p/var/pump"
    wait_until(lambda: shown(site, "5010") == 7)
    assert site.platform.texts("plant/pump/set") == ["7"]


def test_input_switches_the_device_and_a_write_does_not(site):
    site.start(panel(variables=[PUMP]))
    site.platform.publish("hmt/p/var/pump", "3")
    site.platform.wait_for("hmt/p/state/var/pump", "3")
    assert site.platform.command("p", "input", variable="pump", value=4)["ok"]
    site.platform.wait_for("hmt/p/state/var/pump", "4")
    event = site.platform.objects("hmt/p/event/value")[0]
    assert (event["value"], event["origin"]) == (4, "remote")
    assert site.platform.texts("plant/pump/set") == ["4"]


def test_a_retained_input_is_not_replayed(site):
    payload = json.dumps({"variable": "pump", "value": 1})
    site.platform.publish("hmt/p/cmd/input", payload, retain=True)
    site.platform.wait_for("hmt/p/cmd/input", payload)
    site.start(panel(variables=[PUMP]))
    site.settle()
    assert site.platform.texts("plant/pump/set") == []


def check(tmp_path, **keys):
    path = tmp_path / "config.json"
    path.write_text(json.dumps({"panels": [panel(**keys)]}))
    return hmtgw("check", "--config", path)


def test_check_recommends_a_canary(tmp_path):
    assert "canary" in check(tmp_path, variables=[PUMP]).stderr
    assert "canary" not in check(tmp_path, variables=[PUMP], canary="7F00").stderr


@pytest.mark.parametrize(
    "variable, remedy",
    [
        ({**JOG, "momentary": False}, "momentary"),
        ({**JOG, "target": {"topic": "t", "payload": "GO"}}, "{value}"),
        ({**JOG, "target": {"topic": "t", "confirm": True}}, "source"),
        ({**PUMP, "target": {"topic": "t", "confirm": True, "settle_ms": 0}}, "settle_ms"),
    ],
)
def test_a_binding_that_cannot_work_is_refused(tmp_path, variable, remedy):
    result = check(tmp_path, variables=[variable])
    assert result.returncode == 2 and remedy in result.stderr
