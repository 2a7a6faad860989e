"""A gateway that is an edge node, its brokers and their hosts. The checker sees all it sends."""
import pytest
from brokers.mosquitto import Mosquitto
from harness import wait_until

from .checker import Checker
from .codec import Codec
from .host import GROUP, Host
from .tap import Tap

VARIABLES = [
    {"name": "level", "address": "0x080000", "min": -5, "max": 100},
    {"name": "start", "address": "0x080002", "momentary": True},
]


def panel(name="p", protocol="topway", variables=VARIABLES, **keys):
    """A busy test machine must not look like a lost frame, hence the time limit."""
    keys = {"protocol": protocol, "variables": variables, "timeout_ms": 3000, **keys}
    return {"id": name, "device": "sim", **keys}


class Plant:
    def __init__(self, world, codec):
        self.world, self.codec = world, codec
        self.taps, self.gateway = [], None

    def add_broker(self, broker=None, kind=Host):
        """The first is also `broker`, `tap` and `host`. Returns its host."""
        broker = self.world.add(broker or Mosquitto(self.world.folder)).start()
        self.taps.append(self.world.add(Tap(broker.port)).start())
        host = self.world.add(kind(broker.port, self.codec))
        if len(self.taps) == 1:
            self.broker, self.tap, self.host = broker, self.taps[0], host
        return host

    def launch(self, *panels, sparkplug=None, **keys):
        if not self.taps:
            self.add_broker()
        sparkplug = {"group": GROUP, "url": [tap.url for tap in self.taps], **(sparkplug or {})}
        self.gateway = self.world.gateway(list(panels) or [panel()], sparkplug=sparkplug, **keys)
        return self

    def start(self, *panels, **keys):
        self.launch(*panels, **keys)
        self.host.wait_for_devices(*(each["id"] for each in self.gateway.config["panels"]))
        return self.host

    @property
    def status(self):
        return self.gateway.get("/api/v1/gateway")["sparkplug"]

    def wait_for_reason(self, text):
        wait_until(lambda: text in (self.status["reason"] or ""), f"the reason {text!r}")

    def wait_for_refusals(self, count):
        wait_until(lambda: self.status["refused_commands"] >= count, f"{count} refusals")
        assert self.status["refused_commands"] == count

    def wait_for_outbox(self, count):
        wait_until(lambda: self.status["outbox"]["events"] == count, f"{count} waiting events")

    def enter(self, address, value, device="p"):
        self.gateway.act(device, "enter", type="n16", address=address, value=value)

    def peek(self, address, device="p"):
        return self.gateway.act(device, "peek", type="n16", address=address)["value"]

    def settle(self):
        """Returns once all that the host has sent so far has been dealt with."""
        self.backlight = getattr(self, "backlight", 10) + 1
        self.host.write("p", "Panel/Backlight", self.backlight)
        self.host.wait_for_value("p", "Panel/Backlight", self.backlight)


@pytest.fixture(scope="session")
def codec():
    codec = Codec()
    yield codec
    codec.stop()


@pytest.fixture
def plant(world, codec):
    plant = Plant(world, codec)
    yield plant
    assert plant.gateway.stop() == 0
    for tap in plant.taps:
        for sent in tap.connections:
            Checker(codec).check_packets(list(sent))
