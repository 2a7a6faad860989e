"""Debian's real RabbitMQ. It is slow to start, so the tests share a node and each has a vhost."""
import base64
import itertools
import json
import os
import shutil
import tempfile
from http.client import HTTPConnection
from pathlib import Path

from harness import TIMEOUT, Process, free_port, is_listening, wait_until

from .traits import DENIED_PANEL, DENIED_TOPIC, Traits

SERVER = "/usr/lib/rabbitmq/bin/rabbitmq-server"  # the one on the PATH is for the system's service
UNPRIVILEGED = {"user": 65534, "group": 65534, "extra_groups": []} if os.getuid() == 0 else {}
USERS = ("gateway", "platform")


class Node:
    """A node and its port mapper, with their own folder and with ports on loopback only."""

    def __init__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="hmtgw-rabbitmq-"))
        self.port, self.http_port, self.mapper_port = free_port(), free_port(), free_port()
        self.vhosts = (f"v{number}" for number in itertools.count())
        self.write_config()
        if UNPRIVILEGED:
            os.chown(self.folder, UNPRIVILEGED["user"], UNPRIVILEGED["group"])
        options = {"env": self.environment(), "cwd": self.folder, **UNPRIVILEGED}
        self.mapper = Process(self.folder / "epmd.log", ["epmd"], **options)
        self.server = Process(self.folder / "server.log", [SERVER], **options)

    def write_config(self):
        (self.folder / "plugins").write_text("[rabbitmq_mqtt, rabbitmq_management].\n")
        (self.folder / "rabbitmq.conf").write_text(
            "listeners.tcp = none\n"
            f"mqtt.listeners.tcp.1 = 127.0.0.1:{self.port}\n"
            f"management.tcp.ip = 127.0.0.1\nmanagement.tcp.port = {self.http_port}\n"
            "distribution.listener.interface = 127.0.0.1\n"
        )

    def environment(self):
        return {
            "PATH": os.environ["PATH"],
            "HOME": str(self.folder),
            "LANG": "C.UTF-8",
            "ERL_EPMD_ADDRESS": "127.0.0.1",
            "ERL_EPMD_PORT": str(self.mapper_port),
            # The node that RabbitMQ makes to probe its name listens too.
            "ERL_FLAGS": "-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}",
            "RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS": "+sbwt none +sbwtdcpu none +sbwtdio none",
            "RABBITMQ_NODENAME": "conformance@localhost",
            "RABBITMQ_DIST_PORT": str(free_port()),
            "RABBITMQ_CONF_ENV_FILE": str(self.folder / "none"),
            "RABBITMQ_CONFIG_FILE": str(self.folder / "rabbitmq.conf"),
            "RABBITMQ_ENABLED_PLUGINS_FILE": str(self.folder / "plugins"),
            "RABBITMQ_MNESIA_BASE": str(self.folder / "data"),
            "RABBITMQ_LOG_BASE": str(self.folder),
            "RABBITMQ_LOGS": "-",
        }

    def start(self):
        def has_settled():
            ended = self.server.child.poll() is not None
            return ended or "Server startup complete" in self.server.log

        self.mapper.start()
        wait_until(lambda: is_listening(self.mapper_port), "epmd")
        self.server.start()
        wait_until(has_settled, "RabbitMQ", timeout=6 * TIMEOUT)
        assert self.server.child.poll() is None, self.server.log
        for user in USERS:
            self.put(f"users/{user}", password=user, tags="")

    def stop(self):
        try:
            self.server.stop()
        finally:
            self.mapper.stop()
            shutil.rmtree(self.folder)

    def put(self, path, **body):
        login = base64.b64encode(b"guest:guest").decode()  # every new node has this user
        headers = {"Authorization": f"Basic {login}", "Content-Type": "application/json"}
        connection = HTTPConnection("127.0.0.1", self.http_port, timeout=TIMEOUT)
        connection.request("PUT", f"/api/{path}", json.dumps(body), headers)
        response = connection.getresponse()
        assert response.status < 300, response.read()
        connection.close()


class RabbitMq(Traits):
    version = 4
    retained_for_wildcards = False
    largest_payload = 128 << 20

    def __init__(self, node, denies=None):
        self.node, self.denies = node, denies
        self.port, self.vhost = node.port, next(node.vhosts)
        self.settings = {"username": f"{self.vhost}:gateway", "password": "gateway"}
        self.platform_login = (f"{self.vhost}:platform", "platform")
        self.log_start = len(node.server.log)

    def start(self):
        self.node.put(f"vhosts/{self.vhost}")
        for user in USERS:
            self.node.put(f"permissions/{self.vhost}/{user}", configure=".*", write=".*", read=".*")
        if self.denies == "publish":
            self.permit(write=f"^(?!{DENIED_TOPIC.replace('/', '.')})")
        elif self.denies == "subscribe":
            self.permit(read=f"^(?!hmt.{DENIED_PANEL}[.])")
        return self

    def permit(self, write=".*", read=".*"):
        path = f"topic-permissions/{self.vhost}/gateway"
        self.node.put(path, exchange="amq.topic", write=write, read=read)

    def relent(self):
        self.permit()

    def stop(self):
        print(f"--- RabbitMQ\n{self.node.server.log[self.log_start:][-3000:]}")
