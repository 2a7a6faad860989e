"""Acts out the manual's recipes as they are written.

A recipe is a panel's entry, followed by a `steps` block with one of SENTENCES on each line.
"""
import json
import os
import re
import time

import pytest
from harness import ROOT, SANITIZED, TIMEOUT, wait_until

PAGES = {path.name: path.read_text() for path in sorted(ROOT.glob("docs/how-to/*.md"))}
RECIPES = re.findall(r"```json\n([^`]*)```\s+```steps\n(.*?)```", "".join(PAGES.values()), re.S)
# Each with the method of Steps that gets its groups.
SENTENCES = {
    r"A (?:device|client) publishes on (\S+): (.*)": "publish",
    r"The operator enters (\S+) at (\S+)": "enter",
    r"The operator (clicks|holds) key (\d+)": "use_key",
    r"The operator touches the screen": "touch",
    r"The broker (stops|starts)": "switch_broker",
    r"The local time is past (\d+):00": "note_hour",
    r"(\d+) seconds pass": "allow_time",
    r"→ The gateway publishes on (\S+): (.*)": "expect_message",
    r"→ The variable (\S+) is (.*)": "expect_value",
    r"→ The panel shows (page) (\d+)": "expect_state",
    r"→ The (backlight) is at (\d+) %": "expect_state",
    r"→ The panel's memory has (\d+) at (\S+)": "expect_memory",
}


def hours_ahead(steps):
    """Of a time zone in which it is the hour that the steps ask for. Otherwise it is UTC."""
    wanted = re.match(r"The local time is past (\d+)", steps)
    return (int(wanted[1]) - time.gmtime().tm_hour) % 24 if wanted else 0


class Steps:
    def __init__(self, world, panel, ahead):
        self.id, self.patience = panel["id"], TIMEOUT
        self.server = world.broker()
        self.client = world.client(self.server, "#", "$aws/#")
        process = {"env": {**os.environ, "TZ": f"ZONE{-ahead}"}}
        self.gateway = world.gateway([panel], self.server, process=process)
        self.client.wait_for(f"hmt/{self.id}/status", "online")

    def run(self, line):
        for pattern, method in SENTENCES.items():
            if found := re.fullmatch(pattern, line.strip()):
                return getattr(self, method)(*found.groups())
        pytest.fail(f"no such sentence: {line}")

    def publish(self, topic, payload):
        self.client.publish(topic, payload)

    def enter(self, value, address):
        self.gateway.act(self.id, "enter", type="n16", address=address, value=value)

    def use_key(self, verb, key):
        self.gateway.act(self.id, "key", key=key, action="press" if verb == "holds" else "click")

    def touch(self):
        self.gateway.act(self.id, "touch", x=100, y=100)

    def switch_broker(self, verb):
        self.server.stop() if verb == "stops" else self.server.start()

    def note_hour(self, hour):
        """There is nothing to do: hours_ahead() has chosen the gateway's time zone for it."""

    def allow_time(self, seconds):
        self.patience = TIMEOUT + int(seconds)

    def expect_message(self, topic, text):
        wait_until(lambda: text in self.client.texts(topic), text, self.patience)

    def expect_state(self, path, text):
        topic = f"hmt/{self.id}/state/{path}"
        wait_until(lambda: self.client.texts(topic)[-1:] == [text], text, self.patience)

    def expect_value(self, name, text):
        self.expect_state(f"var/{name}", text)

    def expect_memory(self, value, address):
        place = {"type": "n16", "address": address}
        wait_until(lambda: self.gateway.act(self.id, "peek", **place)["value"] == int(value))


def test_every_recipe_is_acted_out():
    assert len(RECIPES) == sum(text.count("```steps") for text in PAGES.values())
    for name in ("recipes.md", "rule-recipes.md"):
        assert PAGES[name].count("```json") == PAGES[name].count("```steps") > 0


@pytest.mark.parametrize("entry, steps", RECIPES, ids=[json.loads(e)["id"] for e, _ in RECIPES])
def test_recipe(world, entry, steps):
    if SANITIZED and re.search(r"^\d\d seconds pass", steps, re.M):
        pytest.skip("it mostly waits, and other tests run the same code")
    runner = Steps(world, {**json.loads(entry), "timeout_ms": 3000}, hours_ahead(steps))
    for line in steps.splitlines():
        runner.run(line)
    assert runner.client.texts("hmt/+/error") == []
    assert runner.gateway.metric("expression_errors_total") == 0


def test_the_horn_of_the_alarm_recipe_waits_for_the_broker(world):
    (entry,) = [entry for entry, _ in RECIPES if "horn/set" in entry]
    runner = Steps(world, {**json.loads(entry), "timeout_ms": 3000}, 0)

    def states():
        return [rule["state"] for rule in runner.gateway.get("boiler/rules")]

    wait_until(lambda: states() == ["inactive", "inactive"])
    for value, meanwhile, payload in (
        (85, ["active", "inactive"], "ON"),
        (70, ["inactive", "active"], "OFF"),
    ):
        runner.server.stop()
        runner.gateway.wait_for_broker("offline")
        runner.gateway.put("boiler/var/temperature", value)
        wait_until(lambda: states() == meanwhile)
        runner.server.start()
        runner.expect_message("horn/set", payload)
