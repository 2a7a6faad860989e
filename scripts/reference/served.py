"""Asks a running gateway for the tables that only its HTTP server describes."""
import json
import socket
import subprocess
import tempfile
import time
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path

from reference.templates import Json

START_TIMEOUT_S = 30


@dataclass
class Served:
    openapi: Json
    metrics: str
    simulator_actions: list[Json]


def configuration(port: int, dead_port: int) -> Json:
    """Every adapter is on, since some have metrics only then. None of them finds a peer."""
    return {
        "http": {"listen": f"127.0.0.1:{port}"},
        "mqtt": {"url": f"mqtt://127.0.0.1:{dead_port}"},
        "sparkplug": {"group": "group"},
        "webhooks": [{"url": f"http://127.0.0.1:{dead_port}/"}],
        "panels": [{"id": "panel", "device": "sim", "protocol": "dgus"}],
    }


def get(port: int, path: str) -> str:
    connection = HTTPConnection("127.0.0.1", port, timeout=START_TIMEOUT_S)
    try:
        connection.request("GET", path)
        return connection.getresponse().read().decode()
    finally:
        connection.close()


def wait_for_metrics(port: int) -> str:
    """The webhooks are the last part to start."""
    deadline = time.monotonic() + START_TIMEOUT_S
    while time.monotonic() < deadline:
        try:
            metrics = get(port, "/metrics")
            if "{webhook=" in metrics:
                return metrics
        except ConnectionError:
            pass
        time.sleep(0.05)
    raise TimeoutError("the gateway did not start")


def ask(hmtgw: str) -> Served:
    with tempfile.TemporaryDirectory() as folder, socket.socket() as dead, socket.socket() as held:
        dead.bind(("127.0.0.1", 0))
        # This keeps the port from other programs, and still lets the gateway listen on it.
        held.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        held.bind(("127.0.0.1", 0))
        port = held.getsockname()[1]
        path = Path(folder) / "hmtgw.json"
        path.write_text(json.dumps(configuration(port, dead.getsockname()[1])))
        with subprocess.Popen([hmtgw, "run", "--config", path], stderr=subprocess.DEVNULL) as child:
            try:
                metrics = wait_for_metrics(port)
                openapi = json.loads(get(port, "/api/v1/openapi.json"))
                return Served(openapi, metrics, json.loads(get(port, "/api/v1/panels/panel/sim")))
            finally:
                child.terminate()
