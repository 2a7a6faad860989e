"""Sources and targets that are URLs, against servers on loopback."""
import json
import os
import re
import signal
import time
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

import journals
import pytest
from brokers.site import panel
from harness import ROOT, hmtgw, wait_until, with_shim
from slow_link import SlowLink
from web_server import HANG_UP, WebServer


@pytest.fixture
def server(world):
    return world.add(WebServer()).start()


def start(world, *variables, **keys):
    numbered = [{"address": f"5{index}00", **each} for index, each in enumerate(variables)]
    return world.gateway([panel(variables=numbered)], **keys).wait_for()


def enter(gateway, value, address="5000", on="p"):
    gateway.act(on, "enter", type="n16", address=address, value=value)


def shown(gateway, address="5000", on="p"):
    return gateway.act(on, "peek", type="n16", address=address)["value"]


def check(world, variable=None, **keys):
    path = world.folder / "check.json"
    variables = [{"name": "v", "address": "5000", **(variable or {})}]
    path.write_text(json.dumps({"panels": [panel(variables=variables)], **keys}))
    return hmtgw("check", "--config", path)


class Relay:
    """Answers as a Shelly, a Tasmota and Home Assistant do."""

    is_on = True

    def __call__(self, request):
        path, query = urlsplit(request.path).path, dict(parse_qsl(urlsplit(request.path).query))
        if path.startswith("/api/") and request.headers["Authorization"] != "Bearer t":
            return 401
        if path == "/rpc/Switch.Set":
            self.is_on = json.loads(query["on"]) is True
        elif query.get("cmnd") in ("Power ON", "Power OFF"):
            self.is_on = query["cmnd"] == "Power ON"
        elif path in ("/api/services/light/turn_on", "/api/services/light/turn_off"):
            assert request.headers["Content-Type"] == "application/json"
            assert json.loads(request.body) == {"entity_id": "light.hall"}
            self.is_on = path.endswith("_on")
        word = "on" if self.is_on else "off"
        return {"output": self.is_on, "apower": 8.9, "POWER": word.upper(), "state": word}


PAGE = (ROOT / "docs/how-to/urls.md").read_text()
RECIPES = re.findall(r'^```json\n(\{ "id".*?)^```', PAGE, re.M | re.S)


@pytest.mark.parametrize("recipe", RECIPES, ids=[json.loads(each)["id"] for each in RECIPES])
def test_recipes(world, server, recipe):
    relay = server.answer = Relay()
    entry = json.loads(re.sub("http://[^/]*", server.url, recipe))
    env = {**os.environ, "HA_TOKEN": "t"}
    gateway = world.gateway([{**entry, "timeout_ms": 3000}], process={"env": env}).wait_for()
    wait_until(lambda: shown(gateway, on=entry["id"]) == 1)
    for value in (0, 1):
        enter(gateway, value, on=entry["id"])
        wait_until(lambda: relay.is_on == bool(value))
    relay.is_on = False
    wait_until(lambda: shown(gateway, on=entry["id"]) == 0)
    assert "broker" not in gateway.log and "refused" not in gateway.log


def test_keys_and_rules_call_urls_beside_a_broker(world, server):
    broker = world.broker()
    client = world.client(broker)
    rule = {"name": "r", "when": "var.v == 7", "then": [{"target": {"url": f"{server.url}/rule"}}]}
    entry = panel(
        protocol="topway",
        variables=[{"name": "v", "address": "080000", "target": {"topic": "plant/v"}}],
        keys=[{"name": "k", "key": 1, "target": {"url": f"{server.url}/key", "method": "PUT"}}],
        rules=[rule],
    )
    gateway = world.gateway([entry], broker).wait_for()
    gateway.wait_for_broker()
    gateway.act("p", "key", key=1)
    server.wait_for(1)
    gateway.put("p/var/v", 0)
    gateway.run("p", "input", variable="v", value=7)
    client.wait_for("plant/v", "7")
    calls = [(each.method, each.path) for each in server.wait_for(2)]
    assert calls == [("PUT", "/key"), ("POST", "/rule")]


def test_an_input_cannot_change_the_request(world, server):
    target = {"url": f"{server.url}/a/{{value}}/b?q={{value}}", "payload": "v={value}"}
    target["headers"] = {"content-type": "application/x-www-form-urlencoded"}
    gateway = start(world, {"name": "v", "type": "str", "length": 32, "target": target})
    for text in ("..", ".", "../x", "a/b?c&d=#e %"):
        gateway.call("POST", "p/cmd/input", {"variable": "v", "value": text})
    encoded = "a%2Fb%3Fc%26d%3D%23e%20%25"
    calls = [(each.path, each.body) for each in server.wait_for(1)]
    assert calls == [(f"/a/{encoded}/b?q={encoded}", f"v={encoded}")]


@pytest.mark.parametrize("failure", [HANG_UP, 503], ids=["hang-up", "503"])
@pytest.mark.parametrize("momentary", [True, False])
def test_only_a_value_is_sent_again(world, server, momentary, failure):
    answers = [200, failure]
    server.answer = lambda _: answers.pop(0) if answers else 200
    gateway = start(world, {"name": "v", "momentary": momentary, "target": {"url": server.url}})
    for value in (1, 2, 3):  # the first would leave a connection to be used again
        enter(gateway, value)
        entry = journals.wait_for_entry(gateway, "target", payload=str(value))
        assert entry["ok"] == (value != 2 or not momentary)
    assert server.bodies() == (["1", "2", "3"] if momentary else ["1", "2", "2", "3"])


def test_a_call_is_never_late(world):
    server = world.add(WebServer())
    gateway = start(world, {"name": "v", "target": {"url": server.url}})
    gateway.put("p/var/v", 5)
    wait_until(lambda: shown(gateway) == 5)
    enter(gateway, 1)
    journals.wait_for_entry(gateway, "target", ok=False)
    wait_until(lambda: shown(gateway) == 5)
    server.start()
    enter(gateway, 2)
    assert server.wait_for(1)[0].body == "2"


@pytest.mark.parametrize("end", ["stop", "kill", "reload", "removal", "outage"])
def test_a_hold_ends(world, server, end):
    target = {"url": f"{server.url}/jog?key=hunter2", "headers": {"X-Key": "hunter2"}}
    jog = {"name": "jog", "momentary": True, "hold": True, "target": target}
    gateway = start(world, jog, state_dir="state", webhooks=[{"url": world.add(WebServer()).url}])
    enter(gateway, 1)
    journals.wait_for_entry(gateway, "target", ok=True)
    if end == "stop":
        gateway.stop()
    elif end == "kill":
        gateway.stop(signal.SIGKILL)
        assert all(b"hunter2" not in each.read_bytes() for each in world.folder.glob("state/*"))
        gateway.start()
    elif end == "outage":
        server.stop()
        enter(gateway, 0)
        gateway.wait_for_log("has not reached the server")
        server.start()
    else:
        gateway.config["panels"] = [panel()] if end == "reload" else [panel("q")]
        gateway.reload()
    last = server.wait_for(2)[-1]
    assert server.bodies() == ["1", "0"]
    assert (last.path, last.headers["X-Key"]) == ("/jog?key=hunter2", "hunter2")


def test_the_end_of_a_hold_never_goes_to_another_url(world, server):
    target = {"url": f"{server.url}/jog?id=1"}
    jog = {"name": "jog", "momentary": True, "hold": True, "target": target}
    gateway = start(world, jog, state_dir="state")
    enter(gateway, 1)
    server.wait_for(1)
    gateway.stop(signal.SIGKILL)
    target["url"] = f"{server.url}/jog?id=2"
    gateway.start().wait_for_log("its URL has left the configuration")
    assert server.bodies() == ["1"]


@pytest.mark.parametrize("panel_id", ["p", "q"])
def test_the_end_of_a_hold_that_nothing_can_send_is_reported(world, server, panel_id):
    jog = {"name": "jog", "momentary": True, "hold": True, "target": {"url": server.url}}
    gateway = start(world, jog, state_dir="state")
    enter(gateway, 1)
    server.wait_for(1)
    gateway.stop(signal.SIGKILL)
    gateway.config["panels"] = [panel(panel_id)]
    gateway.start().wait_for_log("check the device")
    assert server.bodies() == ["1"]


def test_the_newest_value_gets_through_to_a_slow_server(world):
    server = world.add(WebServer()).start()
    link = world.add(SlowLink(server.port, round_trip=0.5, slow_connect=False)).start()
    gateway = start(world, {"name": "v", "target": {"url": f"http://127.0.0.1:{link.port}"}})
    for value in range(1, 41):
        enter(gateway, value)
    wait_until(lambda: "40" in server.bodies())
    values = [int(body) for body in server.bodies()]
    assert values == sorted(set(values))


def test_a_spreadsheet_may_have_urls(world, server):
    table = world.folder / "table.csv"
    table.write_text(
        "name,address,source_url,every_s,source_headers\n"
        f'v,5000,{server.url},0.5,"{{""X-Key"": ""k""}}"\n'
    )
    server.answer = lambda request: "7" if request.headers["X-Key"] == "k" else 401
    gateway = world.gateway([panel(variables=str(table))]).wait_for()
    wait_until(lambda: shown(gateway) == 7)


def test_variables_share_a_request_and_go_stale(world, server):
    server.answer = lambda _: {"a": 3, "b": 4}
    first = {"url": server.url, "pointer": "/a", "every_s": 0.2, "stale_s": 1, "fallback": 99}
    second = {"url": server.url, "expr": "msg.b * 2", "every_s": 3600}
    gateway = start(world, {"name": "a", "source": first}, {"name": "b", "source": second})
    wait_until(lambda: (shown(gateway), shown(gateway, "5100")) == (3, 8))
    server.answer = lambda _: {"a": 3, "b": 5}
    wait_until(lambda: shown(gateway, "5100") == 10)
    server.answer = lambda _: "x" * (1 << 20)
    wait_until(lambda: shown(gateway) == 99)
    source = gateway.get("p/sources")[0]
    assert source["url"] == server.url and "1 MiB" in source["error"]


def test_an_older_answer_does_not_undo_an_input(world, server):
    device = world.add(WebServer()).start()
    device.answer = device.stall
    server.answer = lambda _: {"v": 5} if server.released.wait() else None
    source = {"url": server.url, "pointer": "/v", "every_s": 3600}
    target = {"url": device.url, "settle_ms": 0}
    witness = {"name": "w", "source": source}
    gateway = start(world, {"name": "v", "source": source, "target": target}, witness)
    server.wait_for(1)
    enter(gateway, 1)
    device.wait_for(1)
    server.released.set()
    wait_until(lambda: shown(gateway, "5100") == 5)
    assert shown(gateway) == 1
    server.answer = lambda _: {"v": 2}
    device.released.set()
    wait_until(lambda: shown(gateway) == 2)


def test_slow_and_dead_servers_hold_up_nothing(world, server):
    dead, far = world.add(WebServer()).start(), world.add(WebServer()).start()
    dead.answer = dead.stall
    link = world.add(SlowLink(far.port, round_trip=0.3)).start()
    unknown = f"http://far.test:{dead.port}"
    urls = [dead.url, unknown, f"http://127.0.0.1:{link.port}", server.url]
    variables = [{"name": f"v{index}", "target": {"url": url}} for index, url in enumerate(urls)]
    variables[0]["source"], variables[1]["source"] = {"url": dead.url}, {"url": unknown}
    env = with_shim("resolver_shim", RESOLVER_DELAY_S=600)
    # ThreadSanitizer sleeps at the exit if a thread is left, as that of the look-up is.
    env["TSAN_OPTIONS"] = env.get("TSAN_OPTIONS", "") + " atexit_sleep_ms=0"
    gateway = start(world, *variables, webhooks=[{"url": dead.url}], process={"env": env})
    gateway.wait_for_log("far.test is looked up")
    for index in range(4):
        enter(gateway, 1, f"5{index}00")
    enter(gateway, 2, "5200")
    server.wait_for(1)
    wait_until(lambda: far.bodies()[-1:] == ["2"])
    assert gateway.metric("webhook_failures_total") == 0  # so the dead one has not timed out yet
    began = time.monotonic()
    assert gateway.stop() == 0
    assert time.monotonic() - began < 2


def test_secrets_are_not_shown(world, server):
    server.answer = lambda _: 401
    url = server.url.replace("//", "//user:hunter2@") + "/x?key=hunter2"
    request = {"url": url, "headers": {"X-Key": "hunter2"}}
    variable = {"name": "v", "source": request, "target": request}
    webhooks = [{**request, "url": f"{server.url}/hunter2"}]
    gateway = start(world, variable, webhooks=webhooks, log={"level": "debug"})
    enter(gateway, 1)
    journals.wait_for_entry(gateway, "target", ok=False)
    gateway.wait_for_log("is tried again later")
    gateway.wait_for_log("cannot be read")
    assert server.requests[0].headers["Authorization"] == "Basic dXNlcjpodW50ZXIy"
    paths = ["p/variables", "p/sources", "/api/v1/gateway", "/api/v1/journal", "/metrics"]
    texts = [gateway.raw("GET", path).data.decode() for path in [*paths, "/api/v1/openapi.json"]]
    checked = check(world, variable, webhooks=webhooks)
    assert checked.returncode == 0 and "broker" not in checked.stderr
    assert "hunter2" not in "".join([*texts, gateway.log, checked.stdout, checked.stderr])


@pytest.mark.parametrize(
    "target, words",
    [
        ({"url": "ftp://hunter2@h/"}, "http:// or https://"),
        ({"url": "http://{value}/hunter2"}, "choose the server"),
        ({"url": "http://h:{value}/"}, "choose the server"),
        ({"url": "http://u:hunter2/x@h/"}, "host or port"),
        ({"url": "http://h/?hunter2 x"}, "percent-encoded"),
        ({"url": "http://h/%{value}"}, "percent-encoded"),
        ({"url": "http://h/", "headers": {"A": "hunter2\r\nB: c"}}, "line break"),
        ({"url": "http://h/", "headers": {"A: hunter2": ""}}, "without the colon"),
        ({"url": "http://h/", "topic": "t"}, "remove one"),
        ({"url": "http://h/", "method": "GET", "payload": "x"}, "a GET has none"),
        ({"topic": "t", "method": "GET"}, "this is for a url"),
        ({}, "is missing"),
    ],
)
def test_check_refuses(world, target, words):
    result = check(world, {"target": target})
    assert result.returncode and words in result.stderr and "hunter2" not in result.stderr


def test_webhooks_need_the_journal(world):
    assert "journal" in check(world, journal=False, webhooks=[{"url": "http://h/"}]).stderr


def test_the_thread_runs_only_while_there_is_a_url(world, server):
    def runs():
        tasks = Path(f"/proc/{gateway.child.pid}/task").glob("*/comm")
        return any("http-client" in task.read_text() for task in tasks)

    gateway = start(world)
    assert not runs()
    variable = {"name": "v", "address": "5000", "source": {"url": server.url, "expr": "1"}}
    gateway.config["panels"][0]["variables"] = [variable]
    gateway.reload()
    server.wait_for(1)
    assert runs()


def test_the_end_of_a_hold_does_not_wait_for_another_call(world, server):
    jog = {"name": "jog", "momentary": True, "hold": True, "target": {"url": server.url}}
    gateway = start(world, jog, {"name": "v", "target": {"url": server.url}})
    enter(gateway, 1)
    journals.wait_for_entry(gateway, "target", ok=True)
    usual, server.answer = server.answer, server.stall
    enter(gateway, 7, "5100")
    server.wait_for(2)
    server.answer = usual
    enter(gateway, 0)
    wait_until(lambda: "0" in server.bodies())
    assert gateway.metric("dropped_targets_total") == 0  # so the other is still waiting


def test_the_end_of_a_hold_follows_a_renamed_panel(world, server):
    jog = {"name": "jog", "momentary": True, "hold": True, "target": {"url": f"{server.url}/?k=1"}}
    gateway = start(world, jog, state_dir="state")
    enter(gateway, 1)
    server.wait_for(1)
    gateway.stop(signal.SIGKILL)
    gateway.config["panels"][0]["id"] = "renamed"
    gateway.start()
    wait_until(lambda: server.bodies() == ["1", "0"])


def test_an_input_that_is_dropped_at_a_stop_is_undone_after_it(world, server):
    gateway = start(world, {"name": "v", "target": {"url": server.url}}, state_dir="state")
    gateway.put("p/var/v", 2)
    server.stop()
    enter(gateway, 3)
    wait_until(lambda: gateway.get("p/var/v")["value"] == 3)
    gateway.stop()
    gateway.start().wait_for()
    wait_until(lambda: gateway.get("p/var/v")["value"] == 2)


def test_an_input_that_is_refused_is_in_the_journal(world, server):
    gateway = start(world, {"name": "v", "target": {"url": server.url, "expr": "value.x"}})
    enter(gateway, 3)
    assert "target.expr" in journals.wait_for_entry(gateway, "target", ok=False)["reason"]
