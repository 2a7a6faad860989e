"""The brokers that each test of the conformance suite runs on. HMTGW_BROKERS names others."""
import os

import pytest

from . import rabbitmq, rules
from .aedes import Aedes
from .mosquitto import Mosquitto
from .nats import Nats
from .scripted import Scripted
from .site import FarSite, Site

SCRIPTED = {"aws": rules.AWS, "azure": rules.AZURE, "emqx": rules.EMQX}
LIGHT = ["mosquitto-5", "mosquitto-3.1.1", "far-mosquitto", *SCRIPTED]
CHOSEN = os.environ.get("HMTGW_BROKERS", "").split() or LIGHT


@pytest.fixture(scope="session")
def rabbitmq_node():
    node = rabbitmq.Node()
    try:
        node.start()
        yield node
    finally:
        node.stop()


@pytest.fixture(params=CHOSEN)
def site_with(request, world):
    """Makes a site whose broker denies what it is told to."""
    name = request.param

    def make_broker(denies):
        if name in SCRIPTED:
            return Scripted(SCRIPTED[name], denies)
        if name.startswith("mosquitto-"):
            return Mosquitto(world.folder, name.partition("-")[2], denies)
        if name == "rabbitmq":
            return rabbitmq.RabbitMq(request.getfixturevalue("rabbitmq_node"), denies)
        return {"nats": Nats, "aedes": Aedes}[name](world.folder, denies)

    def make_site(denies=None):
        if name == "far-mosquitto":
            broker = Mosquitto(world.folder, "auto", denies)
            return FarSite(world, broker, request.getfixturevalue("certificates"))
        return Site(world, make_broker(denies))

    return make_site


@pytest.fixture
def site(site_with):
    site = site_with()
    yield site
    assert getattr(site.broker, "breaches", []) == []


def pytest_collection_modifyitems(items):
    """With HMTGW_BROKERS, the cases that bring a broker of their own are left out."""
    if CHOSEN != LIGHT:
        items[:] = [item for item in items if "site_with" in item.fixturenames]
