"""POST /api/v1/reload."""
import json
import ssl
from concurrent.futures import ThreadPoolExecutor

import pytest
from conftest import LONG_TIMEOUT
from harness import free_port, is_listening
from journals import wait_for_entry

PANEL = {"id": "p", "device": "sim", "protocol": "topway", **LONG_TIMEOUT}
TOKENS = {"token": "w" * 16, "read_token": "r" * 16}


def reload(gateway, **options):
    gateway.path.write_text(json.dumps(gateway.config))
    return gateway.call("POST", "/api/v1/reload", **options)


def test_it_needs_the_write_token_and_answers_with_the_outcome(world):
    gateway = world.gateway([], http=TOKENS)
    gateway.config["panels"] = [PANEL]
    assert reload(gateway, headers={})[0] == 401
    assert reload(gateway, headers={"Authorization": "Bearer " + TOKENS["read_token"]})[0] == 403
    assert gateway.get("/api/v1/panels") == []
    assert reload(gateway) == (200, {"ok": True})
    assert gateway.get("p")["id"] == "p"
    wait_for_entry(gateway, "gateway", action="reload", ok=True, client="127.0.0.1")

    gateway.config["panels"] = [{**PANEL, "bauds": 9600}]
    status, answer = reload(gateway)
    assert status == 400 and "nothing has changed" in answer["error"]["message"]
    assert "bauds" in answer["error"]["message"]
    assert "bauds" not in wait_for_entry(gateway, "gateway", action="reload", ok=False)["reason"]


@pytest.mark.parametrize("tls", [False, True], ids=["http", "https"])
def test_it_answers_when_it_replaces_the_server(world, certificates, tls):
    files = {"cert_file": f"{certificates}/server.crt", "key_file": f"{certificates}/server.key"}
    gateway = world.gateway([PANEL], http={**TOKENS, **(files if tls else {})})
    gateway.tls = ssl.create_default_context(cafile=certificates / "ca.crt") if tls else None
    http = gateway.config["http"]
    http["token"] = "n" * 16
    assert reload(gateway) == (200, {"ok": True})
    assert gateway.call("GET", "p")[0] == 401
    gateway.token = http["token"]

    http["listen"] = f"127.0.0.1:{world.gateway([]).port}"
    status, answer = reload(gateway)
    assert status != 200 and "nothing has changed" in answer["error"]["message"]

    port = free_port()
    http["listen"] = f"127.0.0.1:{port}"
    assert reload(gateway)[0] == 200
    assert not is_listening(gateway.port)
    gateway.port = port
    gateway.config["http"] = False
    assert reload(gateway)[0] == 200
    assert not is_listening(port)


def test_many_at_once(world):
    gateway = world.gateway([PANEL])
    with ThreadPoolExecutor(8) as pool:
        answers = list(pool.map(lambda _: gateway.call("POST", "/api/v1/reload"), range(32)))
    assert answers == [(200, {"ok": True})] * 32
