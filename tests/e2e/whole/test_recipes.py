"""Runs the recipes of docs/how-to/rule-recipes.md as they are written."""
import json
import os
import re
import time

import pytest
from harness import ROOT, SANITIZED, TIMEOUT, wait_until

PAGE = (ROOT / "docs/how-to/rule-recipes.md").read_text()
RECIPES = re.findall(r"```json\n(.*?)```\s+```steps\n(.*?)```", PAGE, re.S)


def zone_for(steps):
    """A time zone in which it is the hour that the steps ask for, or else UTC."""
    wanted = re.match(r"at +(\d+)", steps)
    return f"ZONE{-((int(wanted[1]) - time.gmtime().tm_hour) % 24)}" if wanted else "UTC"


class Steps:
    def __init__(self, world, panel, zone):
        self.id, self.patience = panel["id"], TIMEOUT
        self.variables = {each["name"]: each for each in panel.get("variables", [])}
        self.server = world.broker()
        self.client = world.client(self.server)
        process = {"env": {**os.environ, "TZ": zone}}
        self.gateway = world.gateway([panel], self.server, process=process)
        self.client.wait_for(f"hmt/{self.id}/status", "online")

    def expect(self, topic, text):
        wait_until(lambda: self.client.texts(topic)[-1:] == [text], text, self.patience)

    def act(self, name, **params):
        return self.gateway.act(self.id, name, **params)

    def run(self, verb, first, rest=""):
        state = f"hmt/{self.id}/state"
        if verb == "in":
            self.client.publish(first, rest)
        elif verb == "out":
            self.expect(first, rest)
        elif verb == "shows":
            self.expect(f"{state}/var/{first}", rest)
        elif verb in ("page", "backlight"):
            self.expect(f"{state}/{verb}", first)
        elif verb == "holds":
            place = {"type": "n16", "address": self.variables[first]["address"]}
            wait_until(lambda: self.act("peek", **place)["value"] == int(rest))
        elif verb == "enter":
            self.act("enter", type=first, address=rest.split()[0], value=rest.split()[1])
        elif verb == "touch":
            self.act("touch", x=first, y=rest)
        elif verb == "hold":
            self.act("key", key=first, action="press")
        elif verb == "broker":
            self.server.stop() if first == "stops" else self.server.start()
        elif verb == "after":
            self.patience = TIMEOUT + int(first)
        else:
            assert verb == "at"


def test_every_recipe_has_steps():
    assert len(RECIPES) == PAGE.count("```json") > 0


@pytest.mark.parametrize("entry, steps", RECIPES, ids=[json.loads(e)["id"] for e, _ in RECIPES])
def test_recipe(world, entry, steps):
    if SANITIZED and re.search(r"^after +\d\d", steps, re.M):
        pytest.skip("it mostly waits, and other tests run the same code")
    runner = Steps(world, {**json.loads(entry), "timeout_ms": 3000}, zone_for(steps))
    for line in steps.splitlines():
        runner.run(*line.split(maxsplit=2))
    assert runner.client.texts("hmt/+/error") == []
    assert runner.gateway.metric("expression_errors_total") == 0
