"""The journal reaches a receiver in order and at least once, whatever happens in between."""
import contextlib
import json
import os
import signal
import sqlite3
import ssl

import journals
import pytest
from brokers.site import panel
from harness import wait_until
from web_server import WebServer


def start(world, server, hook=None, **keys):
    webhooks = [{"url": f"{server.url}/hook", **(hook or {})}]
    return world.gateway([panel(), panel("q")], webhooks=webhooks, **keys).wait_for()


def enter(gateway, *values, on="p"):
    for value in values:
        gateway.act(on, "enter", type="n16", address="5000", value=value)
        journals.wait_for_entry(gateway, "value", value=value)


def values(server):
    return [json.loads(body).get("value") for body in server.bodies()]


def status(gateway):
    return gateway.get("/api/v1/gateway")["webhooks"][0]


@pytest.mark.parametrize("keys", [{}, {"state_dir": "state"}], ids=["memory", "store"])
def test_the_events_that_fit_are_posted(world, keys):
    server = world.add(WebServer()).start()
    gateway = start(world, server, {"panels": ["p"], "headers": {"X-Key": "k"}}, **keys)
    enter(gateway, 1, on="q")
    enter(gateway, 2, 3)
    wait_until(lambda: 3 in values(server))
    expected = journals.read(gateway, panel="p", kinds="touch,key,value,page")
    assert [json.loads(body) for body in server.bodies()] == expected
    headers = server.requests[0].headers
    assert (headers["X-Key"], headers["Content-Type"]) == ("k", "application/json")
    wait_until(lambda: gateway.metric("webhook_delivered_total") == len(expected))
    schema = gateway.get("/api/v1/openapi.json")["components"]["schemas"]["Gateway"]
    assert set(schema["properties"]["webhooks"]["items"]["required"]) == set(status(gateway))


def test_an_outage_and_a_kill_lose_nothing(world):
    server = world.add(WebServer())
    gateway = start(world, server, {"kinds": ["value"]}, state_dir="state")
    enter(gateway, 1, 2)
    wait_until(lambda: status(gateway)["status"] == "failing")
    gateway.stop(signal.SIGKILL)
    gateway.start().wait_for()
    server.start()
    enter(gateway, 3)
    wait_until(lambda: status(gateway)["delivered"] == 3)
    gateway.stop()
    gateway.start().wait_for()
    enter(gateway, 4)
    server.wait_for(4)
    assert values(server) == [1, 2, 3, 4]


def test_only_a_refusal_for_good_is_passed_over(world):
    answers = [401, 429, 302, 422, 403, 408, 200, 503, 200]
    server = world.add(WebServer(lambda _: answers.pop(0))).start()
    gateway = start(world, server, {"kinds": ["value"]})
    enter(gateway, 1, 2, 3)
    wait_until(lambda: status(gateway)["delivered"] == 2)
    assert values(server) == [1, 1, 1, 1, 2, 2, 2, 3, 3]
    assert {request.path for request in server.requests} == {"/hook"}
    assert (status(gateway)["refused"], status(gateway)["failures"]) == (1, 6)
    for index, pause in enumerate([0.5, 1, 2]):
        assert server.requests[index + 1].time - server.requests[index].time >= pause


def test_a_new_token_keeps_the_position_and_a_new_webhook_starts_at_the_end(world):
    server = world.add(WebServer(lambda each: 200 if each.headers["X-Key"] else 401)).start()
    other = world.add(WebServer()).start()
    gateway = start(world, server, {"kinds": ["value"]})
    enter(gateway, 1)
    server.wait_for(1)
    gateway.config["webhooks"][0]["headers"] = {"X-Key": "k"}
    gateway.config["webhooks"].insert(0, {"url": other.url, "kinds": ["value"]})
    gateway.reload()
    gateway.config["webhooks"].reverse()
    gateway.reload()
    enter(gateway, 2)
    wait_until(lambda: 2 in values(server) and 2 in values(other))
    taken = [json.loads(each.body)["value"] for each in server.requests if each.headers["X-Key"]]
    assert (taken, values(other)) == ([1, 2], [2])


def test_a_store_that_is_read_late_gives_no_old_entries(world):
    server = world.add(WebServer()).start()
    gateway = world.gateway([panel()], state_dir="state").wait_for()
    enter(gateway, 1)
    gateway.stop()
    gateway.config["webhooks"] = [{"url": server.url, "kinds": ["value"]}]
    with contextlib.closing(sqlite3.connect(world.folder / "state/hmtgw.db")) as database:
        database.execute("PRAGMA locking_mode = EXCLUSIVE")
        database.execute("BEGIN EXCLUSIVE")
        gateway.start().wait_for()
        assert status(gateway)["position"] is None
        gateway.act("p", "enter", type="n16", address="5000", value=2)
    server.wait_for(1)
    assert values(server) == [2]


@pytest.mark.parametrize(
    "authority, name, is_trusted",
    [("ca", "server", True), ("other-ca", "server", False), ("ca", "client", False)],
)
def test_certificates_are_verified(world, certificates, authority, name, is_trusted):
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificates / f"{name}.crt", certificates / f"{name}.key")
    server = world.add(WebServer(tls=tls)).start()
    proxy = world.add(WebServer()).start()
    env = {**os.environ, "SSL_CERT_FILE": str(certificates / f"{authority}.crt")}
    env.update(https_proxy=proxy.url, no_proxy="", NO_PROXY="")
    gateway = start(world, server, process={"env": env})
    enter(gateway, 1)
    if is_trusted:
        server.wait_for(1)
    else:
        assert "certificate" in wait_until(lambda: status(gateway)["reason"])
        assert not server.requests
    assert not proxy.connections
