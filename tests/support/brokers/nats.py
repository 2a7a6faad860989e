"""A real NATS server with its MQTT listener."""
import json
import signal

from harness import Process, free_port, tool

from .traits import DENIED_PANEL, DENIED_TOPIC, Traits

SUBJECTS = {"publish": DENIED_TOPIC.replace("/", "."), "subscribe": f"hmt.{DENIED_PANEL}.>"}


class Nats(Process, Traits):
    version = 4
    settings = {"username": "gateway", "password": "gateway"}
    platform_login = ("platform", "platform")
    largest_payload = 1 << 20
    long_queue = 1500
    takes_dots = False
    tells_of_denied_publishes = False

    def __init__(self, folder, denies=None):
        self.port, self.own_port = free_port(), free_port()
        self.config = folder / "nats.conf"
        self.write_config({denies: {"deny": [SUBJECTS[denies]]}} if denies else {})
        super().__init__(folder / "nats.log", [tool("nats-server"), "-c", self.config])

    def write_config(self, permissions):
        users = [{"user": name, "password": name} for name in ("gateway", "platform")]
        # NATS 2.9 crashes at a reload if a retained message's sender has no rule for publishing.
        users[0]["permissions"] = {"publish": {"deny": ["nothing"]}, **permissions}
        settings = {
            "server_name": "conformance",
            "listen": f"127.0.0.1:{self.own_port}",
            "jetstream": {"store_dir": str(self.config.with_suffix(""))},
            "authorization": {"users": users},
            "mqtt": {"listen": f"127.0.0.1:{self.port}"},
        }
        self.config.write_text(json.dumps(settings, indent=1))

    def start(self):
        super().start()
        self.wait_for_log("Server is ready")
        return self

    def relent(self):
        self.write_config({})
        self.send(signal.SIGHUP)
