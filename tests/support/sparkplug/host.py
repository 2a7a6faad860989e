"""A host application: it keeps what the births and data of one node say, and sends commands."""
import json
import time
import types

from harness import Client, wait_until

GROUP, NODE, HOST = "plant", "gw", "scada"
STATE = f"spBv1.0/STATE/{HOST}"
REBIRTH = "Node Control/Rebirth"


def topic(verb, device=None):
    return "/".join(filter(None, ["spBv1.0", GROUP, verb, NODE, device]))


def now():
    return int(time.time() * 1000)


class Host:
    def __init__(self, port, codec):
        self.codec, self.client = codec, Client(port, [f"spBv1.0/{GROUP}/#"])
        self.seen, self.taken = [], 0
        self.birth_number = None  # while the node lives
        self.living = {}  # each device's metrics by name, with their newest values
        self.names = {}  # by alias
        self.session = now()

    def stop(self):
        self.client.stop()

    def catch_up(self):
        for message in self.client.messages[self.taken:]:
            self.taken += 1
            _, _, verb, _, device, *_ = message.topic.split("/") + [None]
            if not verb.endswith("CMD"):
                self.take(verb, device, self.codec.decode(message.payload))

    def take(self, verb, device, payload):
        metrics = payload["metrics"]
        if verb == "NBIRTH":
            self.birth_number, self.living = metrics[0]["value"], {}
        elif verb == "NDEATH" and metrics[0]["value"] == self.birth_number:
            self.birth_number, self.living = None, {}
        elif verb == "DBIRTH":
            self.living[device] = {each["name"]: dict(each) for each in metrics}
            self.names.update({each.get("alias"): each["name"] for each in metrics})
        elif verb == "DDEATH":
            self.living.pop(device, None)
        elif verb == "DDATA" and device in self.living:
            for each in metrics:
                each["name"] = each.get("name") or self.names[each["alias"]]
                if not each.get("isHistorical"):
                    self.living[device][each["name"]]["value"] = each["value"]
        self.seen.append(types.SimpleNamespace(verb=verb, device=device, **payload))

    def until(self, condition, what):
        return wait_until(lambda: self.catch_up() or condition(), what)

    def all(self, verb, device=None):
        self.catch_up()
        return [each for each in self.seen if each.verb == verb and device in (None, each.device)]

    def wait_for(self, verb, count=1, device=None):
        wait_until(lambda: len(self.all(verb, device)) >= count, f"{count} {verb}")
        return self.all(verb, device)

    def wait_for_devices(self, *devices):
        self.until(lambda: self.living.keys() == set(devices), f"the devices {devices}")

    def wait_for_value(self, device, name, value):
        def has_it():
            return device in self.living and self.living[device][name]["value"] == value

        self.until(has_it, f"{value!r} in {name}")

    def readings(self, device, name):
        messages = self.all("DDATA", device)
        return [each for data in messages for each in data.metrics if each.get("name") == name]

    def wait_for_readings(self, device, name, count):
        wait_until(lambda: len(self.readings(device, name)) >= count, f"{count} of {name}")
        return self.readings(device, name)

    def send(self, device, *metrics, retain=False):
        payload = self.codec.encode({"timestamp": now(), "metrics": metrics})
        self.client.publish(topic("DCMD" if device else "NCMD", device), payload, retain)

    def write(self, device, name, value):
        """As hosts do: by alias if there is one, and with the type from the birth."""
        metric = self.living[device][name]
        key = "alias" if "alias" in metric else "name"
        self.send(device, {key: metric[key], "type": metric["type"], "value": value})

    def ask_for_rebirth(self):
        self.send(None, {"name": REBIRTH, "type": "Boolean", "value": True})

    def announce(self, online, timestamp=None):
        """A host that comes has a new timestamp, and one that goes has the same."""
        if online and not timestamp:
            self.session += 1
        state = {"online": online, "timestamp": timestamp or self.session}
        self.client.publish(STATE, json.dumps(state), retain=True)
