"""The ways by which a secret could get out, other than through its own variable."""
import json
import sqlite3

import pytest
from conftest import LONG_TIMEOUT
from harness import wait_until

READ_TOKEN = {"Authorization": "Bearer reader-reader-reader"}
TOKENS = {"token": "writer-writer-writer", "read_token": "reader-reader-reader"}


def everything_said(stack):
    return " ".join(stack.client.texts("#")) + stack.gateway.log


def stored_text(folder):
    with sqlite3.connect(next(folder.glob("*.db"))) as database:
        return "\n".join(database.iterdump())


@pytest.mark.parametrize("declared", [[], [{"name": "BUFF", "address": "0", "poll_ms": 50}]])
def test_the_keyboards_buffer_is_as_secret_as_what_is_typed(stack, declared):
    variables = [{"name": "pin", "address": "0x080000", "secret": True}, *declared]
    it = stack("topway", panel={"variables": variables, "trace": True}, http=TOKENS)
    it.sim.enter("str/0x000000", "heron")
    assert it.client.objects("hmt/p/event/value")[0]["secret"] is True
    assert it.gateway.call("GET", "p/str/0x000000", headers=READ_TOKEN)[0] == 403
    assert it.gateway.get("p/str/0x000000")["value"] == "heron"
    assert not it.client.command("p", "read", type="str", address="0x000000")["ok"]
    assert "heron" not in everything_said(it) and "68 65 72" not in everything_said(it)


def test_a_refusal_does_not_quote_a_secret(stack):
    it = stack("dgus", panel={"variables": [{"name": "pin", "address": "5001", "secret": True}]})
    it.client.publish("hmt/p/n16/0x5000", "[1, 987654]")
    it.client.command("p", "fill", type="n16", address="0x5000", count=2, value=987654)
    it.client.publish("hmt/p/cmd/input", '{"variable": "pin", "value": "987654}')
    wait_until(lambda: len(it.client.texts("hmt/p/error") + it.client.texts("hmt/p/result")) > 2)
    said = it.client.texts("hmt/p/error") + it.client.texts("hmt/p/result") + [it.gateway.log]
    assert "987654" not in " ".join(said)


def test_an_input_that_is_longer_than_its_secret_stays_secret(stack, tmp_path):
    variables = [
        {"name": "pin", "address": "5000", "length": 4, "secret": True},
        {"name": "next", "address": "5002", "length": 4},
        {"name": "far", "address": "5010"},
    ]
    keys = {"state_dir": str(tmp_path / "state"), "http": TOKENS}
    it = stack("dgus", panel={"variables": variables}, **keys)
    it.sim.enter("str/0x5000", "1234")
    it.client.objects("hmt/p/event/value")
    assert it.client.texts("hmt/p/error") == []
    it.sim.enter("str/0x5000", "1234wxyzwx")
    assert "longer than this secret" in it.client.objects("hmt/p/error")[0]["error"]["message"]
    it.gateway.stop()
    assert "7778" not in stored_text(tmp_path / "state").replace(" ", "")
    it.gateway.start().wait_for()
    it.sim.enter("n16/0x5010", 5)
    it.client.wait_for("hmt/p/state/var/far", "5")
    assert it.gateway.call("GET", "p/n16/0x5004", headers=READ_TOKEN)[0] == 403
    assert "wx" not in everything_said(it) and str(0x7778) not in everything_said(it)


@pytest.mark.parametrize("how", ["reload", "restart"])
def test_a_waiting_event_loses_a_value_that_has_become_secret(world, tmp_path, how):
    broker, sim = world.broker(), world.sim("dgus")
    broker.stop()
    variables = [{"name": "pin", "address": "5000", "length": 8}, {"name": "n", "address": "5010"}]
    panel = sim.entry(variables=variables, **LONG_TIMEOUT)
    gateway = world.gateway([panel], broker, state_dir=str(tmp_path / "state")).wait_for()
    sim.enter("str/0x5000", "heron")
    sim.enter("n16/0x5010", 7)
    wait_until(lambda: gateway.metric("outbox_events") >= 2)
    variables[0]["secret"] = True
    if how == "reload":
        gateway.reload()
    else:
        gateway.stop()
        gateway.start()
    gateway.stop()
    assert "heron" not in stored_text(tmp_path / "state")
    client = world.client(broker.start())
    gateway.start()
    events = client.objects("hmt/p/event/value", 2)
    assert [each.get("value", each.get("secret")) for each in events] == [True, 7]
    assert "heron" not in json.dumps(client.texts("#"))


def test_the_same_for_an_input_that_a_poll_finds(stack):
    text = {"length": 4, "poll_ms": 50}
    variables = [
        {"name": "pin", "address": "5000", "secret": True, **text},
        {"name": "next", "address": "5002", **text},
    ]
    it = stack("dgus", panel={"variables": variables})
    it.client.wait_for("hmt/p/state/var/next", "")
    it.sim.enter("str/0x5000", "1234wxyz", silent=True)
    assert "longer than this secret" in it.client.objects("hmt/p/error")[0]["error"]["message"]
    it.client.objects("hmt/p/event/value", 2)
    assert "wxyz" not in everything_said(it)
