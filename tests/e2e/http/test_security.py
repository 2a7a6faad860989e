"""Tokens, origins, TLS and limits, against servers that the tests start themselves."""
import base64
import json
import socket
import ssl
import subprocess

import pytest
import websockets
from conftest import LONG_TIMEOUT
from harness import TIMEOUT, hmtgw, wait_until, with_shim

PANELS = [{"id": "p", "device": "sim", "protocol": "topway", "allow": ["storage"], **LONG_TIMEOUT}]
N16 = "p/n16/080000"
TOKENS = {"token": "write-s3cret", "read_token": "read-s3cret"}


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def test_tokens(world):
    gateway = world.gateway(PANELS, http=TOKENS, log={"level": "debug"}).wait_for()
    for wrong in (
        {},
        bearer(""),
        bearer("write-s3cre"),
        bearer("write-s3cretwrite-s3cret"),
        {"Authorization": "write-s3cret"},
    ):
        for path in (N16, "/metrics", "/api/v1/panels", "nobody"):
            assert gateway.call("GET", path, headers=wrong)[0] == 401
    assert [gateway.raw("GET", path, headers={}).status for path in ("/", "/healthz")] == [200, 200]
    assert gateway.call("GET", N16, headers=bearer("read-s3cret"))[0] == 200
    for method, path in (
        ("PUT", N16),
        ("POST", "p/set"),
        ("POST", "p/cmd/beep"),
        ("POST", "p/sim/key"),
        ("POST", "p/upload/bitmap"),
    ):
        assert gateway.call(method, path, b"1", bearer("read-s3cret"))[0] == 403

    with pytest.raises(websockets.InvalidStatusCode, match="401"):
        world.socket(gateway, subprotocols=["hmtgw", "bearer.00"])
    reader = world.socket(gateway, subprotocols=["hmtgw", "bearer." + b"read-s3cret".hex()])
    assert reader.ask(type="cmd", panel="p", command="beep")["error"]["code"] == "forbidden"
    writer = world.socket(gateway, extra_headers=bearer("write-s3cret"))
    assert writer.ask(type="cmd", panel="p", command="beep")["ok"]
    assert "s3cre" not in gateway.log + hmtgw("check", "--config", gateway.path).stdout


def test_the_drive_password_and_control_characters_stay_out_of_the_log(world):
    gateway = world.gateway(PANELS).wait_for()
    gateway.run("p", "trace")
    gateway.run("p", "drive_unlock", password="hunter2")
    assert "hunter" not in json.dumps(
        gateway.call("POST", "p/cmd/drive_unlock", b'{"password": hunter2}')
    )
    assert "> drive_unlock: (hidden)" in gateway.log and "< ack: 3A 3E" in gateway.log
    assert "hunter2" not in gateway.log and "68 75 6E" not in gateway.log


def test_a_payload_cannot_forge_a_log_line(stack):
    run = stack()
    run.client.publish(f"hmt/{N16}", "x\nforged \x1b[2J")
    run.gateway.wait_for_log("x\\x0Aforged \\x1B[2J")


def test_origin_and_host(world):
    gateway = world.gateway(PANELS, http={"origins": ["https://dash.example.org"]}).wait_for()
    own = f"http://127.0.0.1:{gateway.port}"
    for headers, status in (
        ({"Origin": own}, 200),
        ({"Origin": "https://dash.example.org"}, 200),
        ({"Origin": "null"}, 403),
        ({"Origin": own + "1"}, 403),
        ({"Host": "localhost:1"}, 200),
        ({"Host": "[::1]"}, 200),
        ({"Host": "127.0.0.1.example.org"}, 403),
        ({"Host": "a.example", "Origin": "http://a.example"}, 403),
    ):
        assert (headers, gateway.call("PUT", N16, b"1", headers)[0]) == (headers, status)
    preflight = gateway.raw("OPTIONS", N16, headers={"Origin": "https://dash.example.org"})
    assert preflight.status == 204
    assert preflight.headers["Access-Control-Allow-Origin"] == "https://dash.example.org"
    assert "PUT" in preflight.headers["Access-Control-Allow-Methods"]
    assert "default-src 'none'" in gateway.raw("GET", "/").headers["Content-Security-Policy"]
    with pytest.raises(websockets.InvalidStatusCode, match="403"):
        world.socket(gateway, origin="https://elsewhere.example.org")


def test_listening_openly_is_refused():
    check = hmtgw("check", "--device", "sim", "--protocol", "ta", "--listen", "0.0.0.0:8080")
    assert check.returncode == 2 and "allow_anonymous" in check.stderr


def test_https(world, certificates):
    gateway = world.gateway(
        PANELS,
        http={"cert_file": f"{certificates}/server.crt", "key_file": f"{certificates}/server.key"},
    )
    gateway.tls = ssl.create_default_context(cafile=certificates / "ca.crt")
    assert gateway.wait_for().put(N16, 4)["value"] == 4
    assert world.socket(gateway, ssl=gateway.tls).ask(type="cmd", panel="p", command="beep")["ok"]
    gateway.reload()
    assert gateway.get(N16) == {"value": 4}


def test_a_reload_with_a_bad_certificate_changes_nothing(world):
    (world.folder / "bad.pem").write_text("not a certificate")
    gateway = world.gateway(PANELS, process={"env": with_shim("close_shim")})
    gateway.config["http"].update(cert_file="bad.pem", key_file="bad.pem")
    gateway.reload("matching pair")
    assert gateway.wait_for().put(N16, 4)["value"] == 4
    assert "closed twice" not in gateway.log


def test_a_wrong_password_is_named_and_retried(world):
    passwords = world.folder / "passwords"

    def set_password(password):
        subprocess.run(["mosquitto_passwd", "-c", "-b", passwords, "gw", password], check=True)

    set_password("other")
    broker = world.broker(f"password_file {passwords}")
    (world.folder / "secret").write_text("pa55word\n")
    gateway = world.gateway(PANELS, broker, mqtt={"username": "gw", "password_file": "secret"})
    gateway.wait_for_log('check "username" and "password"')
    set_password("pa55word")
    broker.stop()
    broker.start()
    gateway.wait_for_broker()
    assert "pa55word" not in gateway.log


@pytest.mark.parametrize(
    "host, authority, client, complaint",
    [
        ("127.0.0.1", "ca", True, None),
        ("127.0.0.1", "other-ca", True, "ca_file"),
        ("localhost", "ca", True, "host name"),
        ("127.0.0.1", "ca", False, "client certificate"),
    ],
)
def test_mqtt_over_tls(world, certificates, host, authority, client, complaint):
    broker = world.broker(
        f"allow_anonymous true\nrequire_certificate true\ncafile {certificates}/ca.crt\n"
        f"certfile {certificates}/server.crt\nkeyfile {certificates}/server.key"
    )
    mqtt = {"url": f"mqtts://{host}:{broker.port}", "ca_file": f"{certificates}/{authority}.crt"}
    identity = {"cert_file": f"{certificates}/client.crt", "key_file": f"{certificates}/client.key"}
    broker.stop()
    gateway = world.gateway(PANELS, mqtt={**mqtt, **(identity if client else {})}).wait_for()
    gateway.wait_for_log("cannot connect")
    assert "refused" in gateway.log, "a refused connection must not be waited out"
    broker.start()
    if complaint:
        if not client:  # the refusal above has the same hint, so a new log must earn it
            gateway.stop()
            gateway.log_path.unlink()
            gateway.start()
            broker.wait_for_log("did not return a certificate")
        gateway.wait_for_log(complaint)
        assert "connected to" not in gateway.log
        return
    peer = world.client(
        broker, prepare=lambda paho: paho.tls_set(mqtt["ca_file"], *identity.values())
    )
    peer.wait_for("hmt/p/status", "online")
    for value in range(1000):
        peer.publish(f"hmt/{N16}", str(value), qos=0)
    peer.wait_for("hmt/p/state/n16/0x080000", "999")


def connect(gateway, request=b""):
    connection = socket.create_connection(("127.0.0.1", gateway.port), TIMEOUT)
    connection.sendall(request)
    return connection


def upgrade(gateway):
    key = base64.b64encode(bytes(16)).decode()
    request = (
        "GET /api/v1/ws HTTP/1.1\r\n"
        "Host: localhost\r\n"
        "Upgrade: websocket\r\n"
        "Connection: Upgrade\r\n"
        "Sec-WebSocket-Version: 13\r\n"
        f"Sec-WebSocket-Key: {key}\r\n\r\n"
    )
    return connect(gateway, request.encode())


def test_sizes_are_refused_before_the_body_comes(world):
    gateway = world.gateway(PANELS).wait_for()
    for path, size in (("set", 262145), ("upload/upload?name=a", 2**24 + 1)):
        request = (
            f"POST /api/v1/panels/p/{path} HTTP/1.1\r\n"
            "Host: localhost\r\n"
            f"Content-Length: {size}\r\n\r\n"
        )
        with connect(gateway, request.encode()) as peer:
            assert b" 413 " in peer.recv(100)
    assert gateway.raw("POST", "p/set", iter([b" " * 200000] * 2)).status == 413
    assert "deeper" in gateway.call("POST", "p/set", b"[" * 5000)[1]["error"]["message"]
    peer = world.socket(gateway)
    with pytest.raises((websockets.ConnectionClosed, ConnectionError)):
        peer.send(" " * 262145)
        peer.until(type="result")
    assert gateway.get("/healthz") == {"status": "ok"}


def test_connections_and_sockets_are_limited(world):
    gateway = world.gateway(PANELS).wait_for()
    sockets = [upgrade(gateway) for _ in range(64)]
    assert all(b" 101 " in each.recv(100) for each in sockets)
    wait_until(lambda: gateway.metric("websocket_clients") == 64)
    with upgrade(gateway) as extra:
        assert b" 429 " in extra.recv(100)
    idle = [connect(gateway) for _ in range(200)]
    wait_until(lambda: gateway.raw("GET", "p").status == 429)
    for each in sockets + idle:
        each.close()
    wait_until(
        lambda: gateway.raw("GET", "p").status == 200 and gateway.metric("http_connections") == 1
    )


def test_silent_connections_are_closed(world):
    gateway = world.gateway(PANELS, http={"idle_timeout_s": 1}).wait_for()
    with connect(gateway, b"GET / HT") as silent, upgrade(gateway) as deaf:
        assert silent.recv(100) == b""
        received = b""
        while chunk := deaf.recv(65536):
            received += chunk
        assert received.endswith(b"\x89\x00")  # an unanswered ping


def test_a_client_that_stops_reading_is_dropped_and_slows_no_one(world):
    panel = {**PANELS[0], "baud": 4000000, "window": 8}
    gateway = world.gateway([panel], http={"idle_timeout_s": 600}).wait_for()

    def fill(value):
        """In parts, so that even a busy machine confirms each in time."""
        for address in range(0x030000, 0x040000, 8 * 512):
            gateway.put(f"p/n64/{address:06X}", [value] * 512)

    fill(10**18)
    with upgrade(gateway):
        wait_until(lambda: gateway.metric("websocket_clients") == 1)
        for round_ in range(200):
            fill(10**18 + round_)
            if gateway.metric("websocket_dropped_clients_total"):
                break
        assert gateway.metric("websocket_dropped_clients_total") == 1
        assert gateway.metric("websocket_clients") == 0
