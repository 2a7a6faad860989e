"""Payloads as npm's sparkplug-payload reads and writes them."""
import json
import subprocess
import threading
from pathlib import Path


def read_long(value):
    return int(value["long"]) if value.keys() == {"long"} else value


class Codec:
    def __init__(self):
        command = ["node", Path(__file__).with_suffix(".js")]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.child, self.lock = subprocess.Popen(command, text=True, **pipes), threading.Lock()

    def ask(self, **question):
        with self.lock:
            print(json.dumps(question), file=self.child.stdin, flush=True)
            return json.loads(self.child.stdout.readline(), object_hook=read_long)

    def encode(self, payload):
        return bytes.fromhex(self.ask(encode=payload))

    def decode(self, data):
        payload = self.ask(decode=data.hex())
        for metric in payload.setdefault("metrics", []):
            if metric["type"] == "UInt32" and metric["value"]:
                metric["value"] %= 1 << 32  # the library makes it signed
        return payload

    def stop(self):
        self.child.communicate()
