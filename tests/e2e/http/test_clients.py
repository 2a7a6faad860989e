"""What real HTTP clients send, and what they must get back."""
import json
import socket
import ssl

import pytest
from conftest import LONG_TIMEOUT
from harness import TIMEOUT, hmtgw, wait_until
from test_security import TOKENS, bearer, connect

TEXT = {"name": "text", "address": "000080"}
PANELS = [{"id": "p", "device": "sim", "protocol": "topway", "variables": [TEXT], **LONG_TIMEOUT}]


def secure(world, certificates, panels=PANELS, **http):
    files = {"cert_file": f"{certificates}/server.crt", "key_file": f"{certificates}/server.key"}
    gateway = world.gateway(panels, http={**files, **http})
    gateway.tls = ssl.create_default_context(cafile=certificates / "ca.crt")
    return gateway.wait_for()


def test_the_query_counts(world):
    gateway = world.gateway(PANELS).wait_for()
    assert gateway.ok("POST", "p/cmd/beep?ms=2000&request_id=a&_=1")["request_id"] == "a"
    assert gateway.ok("POST", "p/sim/status")["result"]["beeps_by_length"] == [[20, 1]]
    gateway.ok("POST", "p/cmd/clock_set?time=2040-02-29T12:00:00", {"request_id": 1})
    assert gateway.run("p", "clock_read")["time"].startswith("2040-02-29T12:0")
    assert gateway.ok("PUT", "p/var/text?value=%7B%22hi+there")["value"] == '{"hi there'
    gateway.ok("POST", "p/sim/enter?type=str&address=80&silent", {"value": "new"})
    assert gateway.get("p/var/text?fresh=no&t=17") == {"value": '{"hi there'}
    assert gateway.raw("GET", "/metrics?collect[]=a&collect[]=b&utm=%FC").status == 200
    assert world.socket(gateway, "?nonce=1&site=a").snapshot["panels"]
    assert gateway.get("p/var/text?fresh") == {"value": "new"}


def test_a_query_that_cannot_count_is_refused(world):
    gateway = world.gateway(PANELS).wait_for()
    gateway.put("p/var/text", "kept")
    for method, path, body, cause in [
        ("POST", "p/cmd/beep?millis=2000", None, "millis"),
        ("POST", "p/cmd/beep?ms=2000", {"ms": 100}, "differ"),
        ("POST", "p/cmd/beep?ms=2000&ms=100", None, "twice"),
        ("POST", "p/set?text=hi", {}, "no query"),
        ("PUT", "p/var/text?val=hi", None, '"value"'),
        ("PUT", "p/var/text?=hi", None, '"value"'),
        ("PUT", "p/var/text?hi", None, '"value"'),
        ("PUT", "p/var/text?value=hi", {"value": "ho"}, "not both"),
        ("PUT", "p/var/text?value=a%00b", None, "not text"),
        ("PUT", "p/var/text?value=%E4", None, "UTF-8"),
        ("GET", "p/var/text?value=hi", None, "PUT"),
        ("GET", "p/var/text?refresh=1", None, '"fresh"'),
        ("GET", "p/var/text?fresh=maybe", None, "1 or 0"),
        ("GET", "/api/v1/ws?panel=p", None, '"panels"'),
    ]:
        status, answer = gateway.call(method, path, body)
        assert status == 400 and cause in answer["error"]["message"], (path, answer)
    assert gateway.get("p/var/text?fresh=1") == {"value": "kept"}
    assert gateway.act("p", "status")["beeps"] == 0


def test_a_socket_message_with_an_unknown_field_is_refused(world):
    gateway = world.gateway(PANELS).wait_for()
    peer = world.socket(gateway)
    beep = {"type": "cmd", "panel": "p", "command": "beep"}
    for message, known in [
        ({**beep, "parameters": {"ms": 2000}}, '"params"'),
        ({**beep, "ms": 2000}, '"params"'),
        ({"type": "write", "panel": "p", "path": "text", "value": "", "text": "a"}, '"value"'),
        ({"type": "subscribe", "panel": "p"}, '"panels"'),
    ]:
        assert known in peer.ask(**message)["error"]["message"]
    assert gateway.act("p", "status")["beeps"] == 0


def test_origins_match_as_browsers_send_them(world):
    origins = ["https://*.example.org", "https://a.example:443", "HTTP://B.example:8000/"]
    gateway = world.gateway(PANELS, http={"origins": origins + ["file://"]})
    for origin, status in [
        ("https://x.example.org", 200),
        ("https://y.x.example.org", 200),
        ("https://a.example", 200),
        ("http://b.example:8000", 200),
        ("file://", 200),
        ("https://example.org", 403),
        ("https://notexample.org", 403),
        ("https://x.example.org.example", 403),
        ("https://x.example.org:8443", 403),
        ("http://x.example.org", 403),
        ("http://a.example:443", 403),
        ("http://b.example", 403),
        ("http://127.0.0.1", 403),
    ]:
        assert (origin, gateway.call("GET", "p", headers={"Origin": origin})[0]) == (origin, status)


@pytest.mark.parametrize("tls", [False, True])
def test_a_large_body_gets_its_refusal(world, certificates, tls):
    gateway = secure(world, certificates, **TOKENS) if tls else world.gateway(PANELS, http=TOKENS)
    body = bytes(20 << 20)
    for path, token, status in [
        ("p/set", None, 401),
        ("p/set", "wrong", 401),
        ("p/set", TOKENS["read_token"], 403),
        ("p/set", TOKENS["token"], 413),
        ("nobody/set", TOKENS["token"], 404),
    ]:
        headers = bearer(token) if token else {}
        assert gateway.call("POST", path, body, headers)[0] == status
        assert gateway.raw("POST", path, iter([body]), headers).status == status


def guess(gateway, headers=""):
    request = f"GET /api/v1/access HTTP/1.1\r\nHost: a\r\n{headers}Authorization: Bearer no\r\n\r\n"
    return connect(gateway, request.encode())


def test_wrong_tokens_wait_and_the_right_one_does_not(world):
    gateway = world.gateway(PANELS, http=TOKENS).wait_for()
    guesses = [guess(gateway, "X-Forwarded-For: made up, 192.0.2.7\r\n") for _ in range(40)]
    gateway.wait_for_log("from 127.0.0.1 (for 192.0.2.7, it says): a wrong token")
    assert gateway.get("/api/v1/access") == {"access": "write"}
    for each in guesses:
        with each:
            assert b" 200 " in each.recv(100)
    held = guess(gateway)
    assert gateway.stop() == 0
    held.close()


@pytest.mark.parametrize("hangs_up, count", [(False, 140), (True, 1000)])
def test_a_flood_of_wrong_tokens_locks_nobody_out(world, hangs_up, count):
    gateway = world.gateway(PANELS, http=TOKENS).wait_for()
    guesses = []
    for index in range(count):
        guesses.append(guess(gateway))
        if hangs_up:
            guesses.pop().close()
        if index % 20 == 0:
            assert gateway.get("/healthz")
    assert gateway.put("p/var/text", "right")["value"] == "right"
    for each in guesses:
        with each:
            assert b" 200 " in each.recv(100)


@pytest.mark.parametrize("opening", [b"", b"GET /healthz HTTP/1.1\r\nHo"])
def test_idle_connections_do_not_fail_the_health_check(world, opening):
    gateway = world.gateway(PANELS, http={"idle_timeout_s": 600}).wait_for()
    peer = world.socket(gateway)
    idle = []
    for count in (256, 300):
        idle += [connect(gateway, opening) for _ in range(count)]
        assert gateway.get("/healthz") == {"status": "ok"}
    assert hmtgw("health", "--config", gateway.path).returncode == 0
    assert peer.ask(type="cmd", panel="p", command="beep")["ok"]
    for each in idle:
        each.close()


def test_a_secure_socket_sends_whole_records(world, certificates):
    gateway = secure(world, certificates)
    request = (
        "GET /api/v1/ws HTTP/1.1\r\nHost: localhost\r\nUpgrade: websocket\r\n"
        "Connection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
        f"Sec-WebSocket-Key: {'A' * 22}==\r\n\r\n"
    )
    plain = socket.create_connection(("127.0.0.1", gateway.port), TIMEOUT)
    with gateway.tls.wrap_socket(plain, server_hostname="127.0.0.1") as peer:
        peer.sendall(request.encode())
        records = [b""]
        while b"counters" not in b"".join(records):
            records.append(peer.recv(65536))
    assert len(records) <= 3
    wait_until(lambda: gateway.metric("websocket_clients") == 0)
    wait_until(lambda: gateway.metric("http_connections") == 1)


def test_a_secure_socket_carries_large_messages_both_ways(world, certificates):
    gateway = secure(world, certificates, [{**PANELS[0], "baud": 4000000}], **TOKENS)
    protocols = ["hmtgw", "bearer." + TOKENS["token"].encode().hex()]
    peer = world.socket(gateway, ssl=gateway.tls, subprotocols=protocols)
    assert peer.socket.subprotocol == "hmtgw"
    # These go many to a frame, so that even a busy machine confirms them in time.
    values = [-30000 + index for index in range(8192)]
    write = {"type": "write", "panel": "p", "path": "n16/080000", "value": values}
    assert peer.ask(**write)["result"]["value"] == values
    for token in range(300):
        peer.send(json.dumps({"type": "subscribe", "kinds": ["key"], "request_id": token}))
    peer.until(type="result", request_id=299)
    assert gateway.stop() == 0
