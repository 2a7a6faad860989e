"""The real aedes, from where scripts/test-brokers installs it."""
import os
import signal
from pathlib import Path

from harness import ROOT, Process, free_port, is_listening, wait_until

from .traits import DENIED_PANEL, DENIED_TOPIC, Traits


class Aedes(Process, Traits):
    version = 4

    def __init__(self, folder, denies=None):
        self.port = free_port()
        denied = {"publish": DENIED_TOPIC, "subscribe": f"hmt/{DENIED_PANEL}/"}
        command = ["node", Path(__file__).with_name("aedes.cjs"), self.port]
        if denies:
            command += [denies, denied[denies]]
        env = {**os.environ, "NODE_PATH": str(ROOT / "build/aedes/node_modules")}
        super().__init__(folder / "aedes.log", command, env=env)

    def start(self):
        super().start()
        wait_until(lambda: is_listening(self.port), "aedes")
        return self

    def relent(self):
        self.send(signal.SIGHUP)
