"""Sparkplug: the list of the specification's rules, and those that no other test reaches."""
import json
import os
import re
from pathlib import Path

import pytest
from brokers import packets
from harness import hmtgw, wait_until
from sparkplug.host import HOST, STATE, now
from sparkplug.plant import panel

HERE = Path(__file__).parent


def verbs(sent):
    return [what.topic.split("/")[2] for kind, what in sent if kind == packets.PUBLISH]


def test_the_list_names_real_functions_and_no_rule_twice():
    text = (HERE / "rules.txt").read_text()
    sources = [HERE.parents[1] / "support/sparkplug/checker.py", *HERE.glob("test_sparkplug_*.py")]
    defined = re.findall(r"def ((?:test|check)_\w+)", "".join(map(Path.read_text, sources)))
    named = ", ".join(re.findall(r"^tested by (.+)", text, re.MULTILINE)).split(", ")
    assert set(named) <= set(defined)
    ids = re.findall(r"^ +(tck-id-\S+)$", text, re.MULTILINE)
    assert ids and [each for each in ids if ids.count(each) > 1] == []


@pytest.mark.parametrize("name", ["p", "a/b", "a+", "#", "a\tb"])
def test_a_bad_or_repeated_device_id_is_refused(tmp_path, name):
    path = tmp_path / "config.json"
    section = {"group": "g", "url": "mqtt://b"}
    path.write_text(json.dumps({"sparkplug": section, "panels": [panel("p"), panel(name)]}))
    result = hmtgw("check", "--config", path)
    assert result.returncode and re.search(r"panels\[1\].*\bid\b", result.stderr)


def test_timestamps_tell_the_time_of_sending_in_utc(plant):
    def expect_times_since(start, *kinds):
        for verb in kinds:
            message = host.wait_for(verb)[-1]
            times = [message.timestamp, *(each["timestamp"] for each in message.metrics)]
            assert start <= min(times) and max(times) <= now()

    start = now()
    host = plant.start(process={"env": {**os.environ, "TZ": "JST-9"}})
    expect_times_since(start, "NBIRTH", "DBIRTH")
    start = now()
    plant.settle()
    expect_times_since(start, "DDATA")
    start = now()
    plant.gateway.config["panels"] = [panel("q")]
    plant.gateway.reload()
    expect_times_since(start, "DDEATH")


def test_a_birth_has_the_current_values_and_null_for_an_unknown_one(plant):
    host = plant.start()
    plant.enter("0x080000", 7)
    host.wait_for_value("p", "level", 7)
    host.ask_for_rebirth()
    told = {each["name"]: each["value"] for each in host.wait_for("DBIRTH", 2)[1].metrics}
    assert (told["level"], told["Panel/Backlight"]) == (7, None)


def test_a_rebirth_holds_back_waiting_data_until_all_are_born(plant):
    """The low rate makes data wait. The PUBACK shows when the node got the request."""
    names = [f"p{i}" for i in range(8)]
    host = plant.start(*map(panel, names), sparkplug={"max_rate": 20})
    for name in names:
        host.wait_for_value(name, "level", 0)
        host.wait_for_value(name, "Panel/Page", 0)
    for name in names:
        plant.gateway.ok("POST", f"{name}/set", {"level": 1})
    host.ask_for_rebirth()
    host.wait_for("DBIRTH", 2 * len(names))
    sent = plant.tap.connections[0]
    after = verbs(sent[sent.index((packets.PUBACK, None)):])
    assert after[:1 + len(names)] == ["NBIRTH"] + ["DBIRTH"] * len(names)
    for name in names:
        host.wait_for_value(name, "level", 1)


def test_it_is_on_one_broker_at_a_time_and_asks_each_for_its_host(plant):
    first, second = plant.add_broker(), plant.add_broker()
    first.announce(True)
    second.announce(True)
    plant.start(sparkplug={"primary_host": HOST})
    plant.settle()
    assert plant.taps[1].connections == []

    first.announce(False)
    second.wait_for_devices("p")
    wait_until(lambda: not plant.tap.writers, "the first connection to end")
    (left,), (joined,) = (tap.connections for tap in plant.taps)
    assert verbs(left)[-1] == "NDEATH" and left[-1][0] == packets.DISCONNECT
    for sent in (left, joined):
        kind, filters = sent[1]
        assert kind == packets.SUBSCRIBE and STATE in filters


def test_a_panel_that_is_still_being_read_is_born_before_any_data(plant):
    many = [{"name": f"v{i}", "address": hex(0x1000 + 128 * i)} for i in range(400)]
    host = plant.add_broker()
    slow = panel("slow", "dgus", many, baud=9600)
    plant.launch(panel(), slow, sparkplug={"primary_host": HOST}).gateway.wait_for()
    host.announce(True)
    host.wait_for("DBIRTH", 1, "p")
    plant.settle()
    assert verbs(plant.tap.connections[0])[:3] == ["NBIRTH", "DBIRTH", "DBIRTH"]


def test_a_short_absence_is_a_death_too(plant):
    """At this rate, the panel is back before the next message may go."""
    host = plant.start(panel(timeout_ms=50), sparkplug={"max_rate": 1})
    before = len(host.all("DDEATH"))
    plant.gateway.act("p", "cable", plugged=False)
    plant.gateway.wait_for("offline")
    plant.gateway.act("p", "cable", plugged=True)
    host.wait_for("DDEATH", before + 1)
    host.wait_for_devices("p")
