"""The REST API, the WebSocket, the metrics and the OpenAPI document."""
import concurrent.futures
import gzip
import json
import shutil
import subprocess

import jsonschema
import pytest
from conftest import LONG_TIMEOUT
from harness import wait_until
from prometheus_client.parser import text_string_to_metric_families

N16 = "n16/0x080000"


@pytest.fixture
def gateway(world):
    panels = [
        {
            "id": "p",
            "device": "sim",
            "protocol": "topway",
            "pages": {"4": "Setup"},
            **LONG_TIMEOUT,
            "variables": [{"name": "oven temp", "address": "080010", "scale": 0.1, "max": 300}],
        },
        {"id": "q", "device": "sim", "protocol": "dgus", "timeout_ms": 1000},
        {"id": "gone", "device": "no-such-port", "protocol": "ta"},
    ]
    return world.gateway(panels).wait_for(panel="p").wait_for(panel="q").wait_for("offline", "gone")


def test_panels_and_values(gateway):
    panels = gateway.get("/api/v1/panels")
    assert [(each["id"], each["status"]) for each in panels] == [
        ("gone", "offline"),
        ("p", "online"),
        ("q", "online"),
    ]
    assert "no-such-port: No such file" in panels[0]["reason"]
    assert gateway.put("p/var/oven%20temp", 21.54)["value"] == 21.5
    answer = gateway.ok("POST", "p/set", {"n64/030000": -(2**63), "str/80": "<b>"})
    assert answer == {"accepted": 2}
    assert gateway.get("p/values") == {
        "var/oven temp": 21.5,
        "n16/0x080010": 215,
        "n64/0x030000": -(2**63),
        "str/0x000080": "<b>",
    }
    gateway.act("p", "enter", type="n16", address="080000", value=5, silent=True)
    assert gateway.get(f"p/{N16}") == {"value": 5}
    gateway.act("p", "enter", type="n16", address="080000", value=6, silent=True)
    assert gateway.get(f"p/{N16}") == {"value": 5}
    assert gateway.get(f"p/{N16}?fresh=1") == {"value": 6}
    assert gateway.ok("POST", "p/cmd/page", "Setup")["ok"] and gateway.get("p")["page"] == 4
    assert gateway.log.count("no-such-port") == 1


def test_failures_have_a_status_and_a_code(gateway):
    cases = [
        ("GET", "nobody", None, 404),
        ("GET", "p/var/nope", None, 404),
        ("GET", "/api/v2", None, 404),
        ("GET", "/web/../CMakeLists.txt", None, 404),
        ("POST", "p/cmd/nope", {}, 404),
        ("DELETE", f"p/{N16}", None, 405),
        ("GET", "p/cmd/page", None, 405),
        ("PUT", f"p/{N16}", b"{", 400),
        ("PUT", f"p/{N16}", b"", 400),
        ("PUT", f"p/{N16}", {"value": None}, 400),
        ("PUT", "p/var/oven%20temp", {"value": 301}, 400),
        ("GET", "p/n16/080001", None, 400),
        ("PUT", "gone/n16/0", {"value": 1}, 400),
        ("GET", "/api/v1/ws", None, 400),
        ("POST", "p/cmd/drive_format", None, 403),
        ("POST", "p/upload/upload?name=a", b"x", 403),
        ("POST", "gone/cmd/beep", None, 503),
        ("POST", "q/cmd/page", {"page": 5000}, 502),
        ("GET", "p/var/%FF%0D%0A", None, 404),
    ]
    for method, path, body, expected in cases:
        status, answer = gateway.call(method, path, body)
        assert (path, status, set(answer["error"])) == (path, expected, {"code", "message"})
    assert gateway.raw("DELETE", f"p/{N16}").headers["Allow"] == "GET, PUT"


def test_a_request_that_waits_blocks_no_other(world):
    panels = [
        {"id": name, "device": "sim", "protocol": "topway", "timeout_ms": 5000} for name in "pq"
    ]
    gateway = world.gateway(panels).wait_for()
    gateway.act("p", "cable", plugged=False)
    with concurrent.futures.ThreadPoolExecutor() as pool:
        waiting = pool.submit(gateway.call, "PUT", f"p/{N16}", {"value": 1})
        wait_until(lambda: gateway.get("p")["counters"]["pending_values"])
        assert gateway.put(f"q/{N16}", 2)["value"] == 2
        assert not waiting.done()
        assert gateway.stop() == 0
        assert waiting.result()[0] == 503


def test_the_socket_tells_and_takes(world, gateway):
    gateway.put(f"p/{N16}", 1)
    socket = world.socket(gateway)
    assert socket.snapshot["type"] == "snapshot"
    assert socket.snapshot["panels"][1]["values"][N16] == 1
    assert socket.ask(type="write", panel="p", path="oven temp", value=20)["result"]["value"] == 20
    refused = socket.ask(type="set", panel="q", values={"n16/1000": 40000})
    assert refused["error"]["code"] == "out_of_range"
    socket.send("not json")
    assert socket.until(type="result")["error"]["code"] == "bad_request"
    gateway.act("q", "enter", type="n16", address="1000", value=3)
    assert socket.until(type="event")["value_type"] == "n16"
    state = {"type": "state", "panel": "q", "values": {"n16/0x1000": 3}}
    if state not in socket.seen:  # state is sent separately, and may come before the event
        socket.until(**state)
    gateway.act("q", "power", on=False)
    socket.until(type="status", panel="q", status="offline")


def test_a_socket_chooses_and_resumes(world, gateway):
    first = world.socket(gateway, "?panels=p&kinds=key")
    assert [panel["id"] for panel in first.snapshot["panels"]] == ["p"]
    gateway.act("q", "enter", type="n16", address="1000", value=3)
    gateway.act("p", "touch", x=1, y=2)
    for key in range(3):
        gateway.act("p", "key", key=key, action="press")
    events = [first.receive() for _ in range(3)]
    assert [event["key"] for event in events] == [0, 1, 2]
    second = world.socket(gateway, f"?kinds=event&since=p:{events[0]['seq']}")
    assert [second.receive(), second.receive()] == events[1:]
    second.send({"type": "subscribe", "panels": ["p"], "kinds": ["trace", "key"], "since": 1})
    second.until(type="gap", panel="p")
    assert second.until(type="trace", direction="out")["hex"] == "AA 32 CC 33 C3 3C"
    assert "heartbeat" not in gateway.log


def test_metrics_are_well_formed(gateway):
    gateway.put(f"p/{N16}", [1, 2, 3])
    text = gateway.raw("GET", "/metrics").data.decode()
    families = {each.name: each for each in text_string_to_metric_families(text)}
    assert all(each.documentation and each.type != "unknown" for each in families.values())
    assert sum(sample.value for sample in families["hmtgw_writes"].samples) == 3


@pytest.mark.skipif(not shutil.which("promtool"), reason="only CI installs Prometheus")
def test_metrics_pass_promtool(gateway):
    gateway.put(f"p/{N16}", [1, 2, 3])
    check = subprocess.run(
        ["promtool", "check", "metrics"],
        input=gateway.raw("GET", "/metrics").data,
        capture_output=True,
    )
    assert check.returncode == 0, check.stderr
    assert gateway.metric("writes_total") == 3
    assert gateway.metric("lag_seconds_count") == 3
    assert gateway.metric("panel_online") == 2


def test_openapi_is_valid_and_true(gateway):
    document = gateway.get("/api/v1/openapi.json")
    with open("/usr/share/openapi-specification/schemas/v3.0/schema.json") as schema:
        jsonschema.validate(document, json.load(schema))
    # JSON Schema does not know OpenAPI's "nullable".
    text = json.dumps(document)
    for kind in ("string", "integer"):
        text = text.replace(json.dumps({"type": kind, "nullable": True}), "{}")
    resolver = jsonschema.RefResolver.from_schema(json.loads(text))
    filled = {"id": "p", "name": "oven%20temp", "type": "n16", "address": "080000"}
    checked = 0
    for path, item in document["paths"].items():
        success = item.get("get", {}).get("responses", {}).get("200", {})
        media = success.get("content", {}).get("application/json")
        if media:
            answer = gateway.get(path.format(**filled))
            jsonschema.validate(answer, media["schema"], resolver=resolver)
            checked += 1
    assert checked >= 10
    for panel, family in (("p", "topway"), ("q", "dgus"), ("gone", "ta")):
        for command in gateway.get(f"{panel}/cmd"):
            assert f"/api/v1/panels/{{id}}/cmd/{command['name']}" in document["paths"]
            schema = document["components"]["schemas"][f"{family}.{command['name']}"]
            names = {param["name"] for param in command["params"]}
            assert set(schema["properties"]) == names | {"request_id"}


def test_a_wrapped_file_is_refused_and_reaches_no_flash(world):
    panel = {"id": "p", "device": "sim", "protocol": "dgus", "allow": ["storage"]}
    gateway = world.gateway([panel]).wait_for()
    form = b'--b\r\nContent-Disposition: form-data; name="file"\r\n\r\nfile\r\n--b--\r\n'
    for body, headers, cause in [
        (form, {"Content-Type": "Multipart/Form-Data; boundary=b"}, "multipart"),
        (gzip.compress(b"file"), {"Content-Encoding": "gzip"}, "gzip"),
        (gzip.compress(b"file"), {}, "gzip"),
    ]:
        status, answer = gateway.call("POST", "p/upload/upload?id=32", body, headers)
        assert status == 400 and cause in answer["error"]["message"]
    assert gateway.act("p", "status")["files"] == {}
