"""One JSON message with all named values of a panel."""
import json

import pytest
from brokers.site import panel
from harness import hmtgw, wait_until

VARIABLES = [
    {"name": "level", "address": "5000", "scale": 0.1},
    {"name": "mode", "address": "5001", "labels": {"0": "idle"}},
    {"name": "pin", "address": "5002", "secret": True},
    {"name": "ratio", "address": "5004", "type": "f32"},
]


def wait_for_report(client, wanted, topic="hmt/p/report"):
    wait_until(lambda: client.objects(topic)[-1] == wanted, str(wanted))


def test_it_has_the_named_values_that_are_known_and_not_secret(stack):
    run = stack("dgus", panel={"variables": VARIABLES, "report": {"every_ms": 0}})
    run.sim.enter("u32/0x5004", 0x7FC00000)
    run.gateway.put("p/var/pin", 1234)
    run.gateway.put("p/n16/0x6000", 5)
    run.gateway.put("p/var/level", 21.5)
    wait_for_report(run.client, {"level": 21.5, "mode": "idle"})


def test_changes_share_a_report_and_a_new_connection_gets_one(stack):
    report = {"topic": "out", "payload": {"state": ["{values}"]}, "every_ms": 3600000}
    run = stack("dgus", panel={"variables": VARIABLES[:1], "report": report})
    wait_for_report(run.client, {"state": [{"level": 0}]}, "out")
    for value in range(1, 10):
        run.gateway.put("p/var/level", value)
    run.client.wait_for("hmt/p/state/var/level", "9")
    assert len(run.client.texts("out")) == 1
    run.gateway.config["mqtt"]["keepalive_s"] = 20
    run.gateway.reload()
    wait_for_report(run.client, {"state": [{"level": 9}]}, "out")


def test_it_is_split_at_the_brokers_limit_and_shares_the_rate(world):
    def merged():
        return {k: v for part in client.objects("hmt/p/report") for k, v in part.items()}

    variables = [{"name": f"variable_{i}", "address": f"{0x5000 + i:X}"} for i in range(60)]
    broker = world.broker("allow_anonymous true\nmax_packet_size 400")
    client = world.client(broker)
    entry = panel(variables=variables, report={"every_ms": 0, "retain": True})
    gateway = world.gateway([entry], broker, mqtt={"max_rate": 50, "state": "names"}).wait_for()
    gateway.put("p/n16/0x5000", [7] * 60)
    wait_until(lambda: merged() == {each["name"]: 7 for each in variables}, "all parts")
    client.wait_for("hmt/p/state/var/variable_59", "7")
    assert "parts, none of them retained" in gateway.log and "lost mqtt" not in gateway.log


def test_a_payload_without_the_mark_is_refused(tmp_path):
    entry = panel(report={"payload": {"state": "{value}"}})
    (tmp_path / "c.json").write_text(json.dumps({"panels": [entry]}))
    assert '"{values}"' in hmtgw("check", "--config", tmp_path / "c.json").stderr


def test_a_topic_of_the_gateway_is_refused(tmp_path):
    entry = panel(report={"topic": "hmt/p/status"})
    (tmp_path / "c.json").write_text(json.dumps({"mqtt": {"url": "h"}, "panels": [entry]}))
    assert "another use" in hmtgw("check", "--config", tmp_path / "c.json").stderr


@pytest.mark.parametrize("change", ["secret", "removed", "split"])
def test_a_retained_report_that_nothing_replaces_is_cleared(world, change):
    broker = world.broker("allow_anonymous true\nmax_packet_size 400")
    client = world.client(broker)
    entry = panel(variables=[{"name": "pin", "address": "5000"}], report={"retain": True})
    gateway = world.gateway([entry], broker)
    wait_for_report(client, {"pin": 0})
    before = client.texts("hmt/p/report").count("{}") if change != "removed" else 0
    if change == "secret":
        entry["variables"][0]["secret"] = True
    elif change == "removed":
        del entry["report"]
    else:
        entry["variables"] += [{"name": f"variable_{i}", "address": f"6{i:03}"} for i in range(60)]
    gateway.reload()
    left = "" if change == "removed" else "{}"
    wait_until(lambda: client.texts("hmt/p/report").count(left) > before, "the clearing")
