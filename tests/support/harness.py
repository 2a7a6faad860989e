"""Real processes on loopback: the gateway, Mosquitto and simulated panels, and clients for them."""
import asyncio
import getpass
import json
import os
import random
import shutil
import signal
import socket
import subprocess
import threading
import time
from http.client import HTTPConnection, HTTPSConnection
from pathlib import Path

import paho.mqtt.client as paho
import websockets

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("HMTGW_BUILD", ROOT / "build"))
HMTGW = str(BUILD / "hmtgw")
SANITIZED = bool(os.environ.get("HMTGW_SANITIZED"))
TIMEOUT = 30
_claims = []


def tool(name):
    return shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin") or name


def free_port():
    """A port below the ephemeral range that no test running beside this one will take."""
    while True:
        port = random.SystemRandom().randrange(10000, 30000)
        claim = socket.socket(socket.AF_UNIX)
        try:
            claim.bind(f"\0hmtgw-test-{port}")
            with socket.socket() as trial:
                trial.bind(("127.0.0.1", port))
        except OSError:
            claim.close()
            continue
        _claims.append(claim)
        return port


def wait_until(condition, what="the condition", timeout=TIMEOUT):
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.01)
    return value


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def with_shim(*names, **settings):
    """An environment that loads libraries built from *_shim.c, and has these settings for them."""
    return {
        **os.environ,
        **{name: str(value) for name, value in settings.items()},
        "LD_PRELOAD": " ".join(str(BUILD / f"tests/lib{name}.so") for name in names),
        "ASAN_OPTIONS": "verify_asan_link_order=0",
    }


def hmtgw(*words, **options):
    return subprocess.run(
        [HMTGW, *map(str, words)], capture_output=True, text=True, timeout=120, **options
    )


class Process:
    """A child whose stderr goes to a file. It can be stopped and started again."""

    def __init__(self, log_path, command, **options):
        self.log_path = log_path
        self.command = [str(word) for word in command]
        self.options = options
        self.child = None

    def start(self):
        with open(self.log_path, "ab") as log:
            options = {"stdout": log, **self.options}
            self.child = subprocess.Popen(self.command, stderr=log, **options)
        return self

    @property
    def log(self):
        return self.log_path.read_text(errors="replace")

    def wait_for_log(self, text, count=1):
        wait_until(lambda: self.log.count(text) >= count, f"{text!r} in {self.log_path.name}")

    def cpu_seconds(self):
        fields = Path(f"/proc/{self.child.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def send(self, number):
        self.child.send_signal(number)

    def stop(self, how=signal.SIGTERM):
        if not self.child:
            return 0
        child, self.child = self.child, None
        child.send_signal(signal.SIGCONT)  # first: later it would confuse the leak checker
        child.send_signal(how)
        try:
            child.communicate(timeout=TIMEOUT)
        finally:
            child.kill()
        return child.returncode


class Broker(Process):
    def __init__(self, folder, settings="allow_anonymous true"):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        config = folder / f"mosquitto-{self.port}.conf"
        config.write_text(
            f"user {getpass.getuser()}\nmax_queued_messages 200000\n"
            f"listener {self.port} 127.0.0.1\n{settings}\n"
        )
        super().__init__(config.with_suffix(".log"), [tool("mosquitto"), "-c", config])

    def start(self):
        super().start()
        wait_until(lambda: is_listening(self.port), "the broker")
        return self

    def stop(self, how=signal.SIGTERM):
        """Mosquitto overlooks a signal that comes just as it starts, so it is repeated."""

        def signal_and_check():
            self.send(how)
            return self.child.poll() is not None

        if self.child:
            self.send(signal.SIGCONT)
            wait_until(signal_and_check, "the broker to stop")
        return super().stop(how)


class Client:
    """An MQTT client that keeps every message it gets."""

    def __init__(self, port, topics=("#",), client_id="", prepare=None, qos=1):
        self.messages, self.topics = [], topics
        self.subscribed = threading.Event()
        self.paho = paho.Client(client_id, clean_session=not client_id)
        subscriptions = [(topic, qos) for topic in topics]
        self.paho.on_connect = lambda client, *_: client.subscribe(subscriptions)
        self.paho.on_subscribe = lambda *_: self.subscribed.set()
        self.paho.on_message = lambda _client, _data, message: self.messages.append(message)
        self.paho.reconnect_delay_set(1, 1)
        if prepare:
            prepare(self.paho)
        self.paho.connect("127.0.0.1", port)
        self.paho.loop_start()
        assert self.subscribed.wait(TIMEOUT)

    def stop(self):
        self.paho.disconnect()
        self.paho.loop_stop()

    def publish(self, topic, payload="", retain=False, qos=1):
        payload = payload if isinstance(payload, (str, bytes)) else json.dumps(payload)
        receipt = self.paho.publish(topic, payload, qos, retain)
        if qos:
            receipt.wait_for_publish(TIMEOUT)

    def texts(self, pattern):
        return [
            each.payload.decode()
            for each in list(self.messages)
            if paho.topic_matches_sub(pattern, each.topic)
        ]

    def wait_for(self, topic, text):
        wait_until(lambda: self.texts(topic)[-1:] == [text], f"{text!r} on {topic}")

    def objects(self, pattern, count=1):
        wait_until(lambda: len(self.texts(pattern)) >= count, f"{count} messages on {pattern}")
        return [json.loads(text) for text in self.texts(pattern)]

    def command(self, panel, name, **params):
        token = f"r{random.getrandbits(48)}"
        self.publish(f"hmt/{panel}/cmd/{name}", {**params, "request_id": token})

        def own_results():
            return [text for text in self.texts(f"hmt/{panel}/result") if token in text]

        return json.loads(wait_until(own_results, name)[0])


class Sim(Process):
    """`hmtgw sim`, worked through its standard input."""

    def __init__(self, folder, protocol, *flags, tcp=False):
        self.port = free_port()
        if tcp:
            self.device = f"tcp://127.0.0.1:{self.port}"
            where = ["--listen", f"127.0.0.1:{self.port}"]
        else:
            self.device = str(folder / f"tty{self.port}")
            where = ["--link", self.device]
        super().__init__(
            folder / f"sim-{self.port}.log",
            [HMTGW, "sim", "--protocol", protocol, *where, *flags],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.protocol = protocol

    def start(self):
        super().start()
        self.act("status")
        return self

    def say(self, line):
        self.child.stdin.write(line + "\n")
        self.child.stdin.flush()
        return json.loads(self.child.stdout.readline())

    def act(self, name, **params):
        answer = self.say(f"{name} {json.dumps(params)}")
        assert answer["ok"], answer
        return answer["result"]

    def peek(self, path, **params):
        kind, address = path.split("/")
        return self.act("peek", type=kind, address=address, **params)["value"]

    def enter(self, path, value, **params):
        kind, address = path.split("/")
        self.act("enter", type=kind, address=address, value=value, **params)

    def wait_for(self, path, value):
        wait_until(lambda: self.peek(path) == value, f"{value!r} at {path}")

    def entry(self, **keys):
        return {"id": "p", "device": self.device, "protocol": self.protocol, **keys}


class Socket:
    """A WebSocket client with blocking calls."""

    def __init__(self, url, **options):
        self.loop = asyncio.new_event_loop()
        self.seen = []

        async def connect():
            return await websockets.connect(
                url, max_size=None, max_queue=None, close_timeout=1, **options
            )

        self.socket = self.loop.run_until_complete(connect())
        self.snapshot = self.receive()

    def send(self, message):
        text = message if isinstance(message, str) else json.dumps(message)
        self.loop.run_until_complete(self.socket.send(text))

    def receive(self):
        text = self.loop.run_until_complete(asyncio.wait_for(self.socket.recv(), TIMEOUT))
        self.seen.append(json.loads(text))
        return self.seen[-1]

    def until(self, **wanted):
        deadline = time.monotonic() + TIMEOUT
        while not wanted.items() <= self.receive().items():
            assert time.monotonic() < deadline, f"timed out waiting for {wanted}"
        return self.seen[-1]

    def ask(self, **message):
        token = random.getrandbits(48)
        self.send({**message, "request_id": token})
        return self.until(type="result", request_id=token)

    def stop(self):
        self.loop.run_until_complete(self.socket.close())
        self.loop.close()


class Gateway(Process):
    """`hmtgw run` with a configuration file of its own, and a client for its HTTP API."""

    def __init__(self, folder, panels, broker=None, program=HMTGW, process=None, port=None, **keys):
        self.port = port or free_port()
        self.path = folder / f"gateway-{self.port}.json"
        self.config = {"name": "gw", "panels": panels, **keys}
        self.config["http"] = {"listen": f"127.0.0.1:{self.port}", **keys.get("http", {})}
        if broker:
            self.config["mqtt"] = {"url": broker.url, **keys.get("mqtt", {})}
        self.token = self.config["http"].get("token")
        self.tls = None
        command = [program, "run", "--config", self.path]
        super().__init__(self.path.with_suffix(".log"), command, **(process or {}))

    def start(self):
        self.path.write_text(json.dumps(self.config))
        super().start()
        wait_until(lambda: is_listening(self.port) or self.child.poll() is not None, "the gateway")
        assert self.child.poll() is None, self.log
        return self

    def reload(self, outcome="] reloaded"):
        count = self.log.count(outcome)
        self.path.write_text(json.dumps(self.config))
        self.send(signal.SIGHUP)
        self.wait_for_log(outcome, count + 1)

    def raw(self, method, path, body=None, headers=None):
        if self.tls:
            connection = HTTPSConnection("127.0.0.1", self.port, timeout=90, context=self.tls)
        else:
            connection = HTTPConnection("127.0.0.1", self.port, timeout=90)
        if not path.startswith("/"):
            path = f"/api/v1/panels/{path}"
        if headers is None:
            headers = {"Authorization": f"Bearer {self.token}"} if self.token else {}
        try:
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            response.data = response.read()
            return response
        finally:
            connection.close()

    def call(self, method, path, body=None, headers=None):
        """The status and the JSON. A path without a leading slash is below /api/v1/panels/."""
        if body is not None and not isinstance(body, bytes):
            body = json.dumps(body)
        response = self.raw(method, path, body, headers)
        return response.status, json.loads(response.data)

    def ok(self, method, path, body=None):
        status, answer = self.call(method, path, body)
        assert status == 200, answer
        return answer

    def get(self, path):
        return self.ok("GET", path)

    def put(self, path, value):
        return self.ok("PUT", path, {"value": value})

    def run(self, panel, name, **params):
        return self.ok("POST", f"{panel}/cmd/{name}", params)["result"]

    def act(self, panel, name, **params):
        return self.ok("POST", f"{panel}/sim/{name}", params)["result"]

    def wait_for(self, status="online", panel=None):
        def reached():
            panels = [each for each in self.get("/api/v1/panels") if panel in (None, each["id"])]
            return all(
                each["status"] == status and each["reason"] != "connecting" for each in panels
            )

        wait_until(reached, f"panels to be {status}")
        return self

    def wait_for_broker(self, status="online", part="mqtt"):
        def reached():
            return self.get("/api/v1/gateway")[part]["status"] == status

        wait_until(reached, f"the broker to be {status}")

    def metric(self, name):
        """The sum of a metric over all its labels."""
        total = 0
        for line in self.raw("GET", "/metrics").data.decode().splitlines():
            line_name = line.split("{")[0].split()[0]
            if line_name == f"hmtgw_{name}":
                total += float(line.split()[-1])
        return total

    def socket_url(self, query=""):
        scheme = "wss" if self.tls else "ws"
        return f"{scheme}://127.0.0.1:{self.port}/api/v1/ws{query}"


class World:
    """Starts things in one folder, and stops them all."""

    def __init__(self, folder):
        self.folder, self.parts = folder, []

    def add(self, part):
        self.parts.append(part)
        return part

    def broker(self, *settings):
        return self.add(Broker(self.folder, *settings)).start()

    def client(self, broker, *topics, **options):
        return self.add(Client(broker.port, topics or ("#",), **options))

    def sim(self, protocol, *flags, **options):
        return self.add(Sim(self.folder, protocol, *flags, **options)).start()

    def gateway(self, panels, broker=None, **keys):
        return self.add(Gateway(self.folder, panels, broker, **keys)).start()

    def socket(self, gateway, query="", **options):
        return self.add(Socket(gateway.socket_url(query), **options))

    def close(self):
        """Our own programs must end cleanly, which is also how a sanitizer's finding shows."""
        unclean = []
        for part in reversed(self.parts):
            status = part.stop()
            if status and isinstance(part, (Gateway, Sim)):
                unclean.append(part)
        for part in self.parts:
            if isinstance(part, Process) and part.log_path.exists():
                print(f"--- {part.log_path.name}\n{part.log[-6000:]}")
        assert not unclean, "a gateway or simulator did not exit with status 0"
