"""The fixtures that the end-to-end tests share."""
import subprocess
import types

import pytest
from harness import World

pytest.register_assert_rewrite("sparkplug.checker")
pytest_plugins = ["brokers.fixtures", "sparkplug.plant"]

# A busy test machine must not look like a lost frame.
LONG_TIMEOUT = {"timeout_ms": 3000}


@pytest.fixture
def world(tmp_path):
    world = World(tmp_path)
    yield world
    world.close()


@pytest.fixture
def stack(world):
    """Starts a broker, a client, a simulator on a pty and a gateway, and waits for the panel."""

    def start(protocol="topway", *sim_flags, panel=None, **keys):
        broker = world.broker()
        client = world.client(broker)
        sim = world.sim(protocol, *sim_flags)
        gateway = world.gateway([sim.entry(**{**LONG_TIMEOUT, **(panel or {})})], broker, **keys)
        client.wait_for("hmt/p/status", "online")
        return types.SimpleNamespace(broker=broker, client=client, sim=sim, gateway=gateway)

    return start


@pytest.fixture(scope="module")
def chromium():
    from browser import Browser  # only these tests need Selenium

    browser = Browser()
    yield browser
    browser.driver.quit()


@pytest.fixture
def page(chromium, world):
    yield chromium
    errors = chromium.errors()
    chromium.driver.get("about:blank")
    assert errors == []


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    folder = tmp_path_factory.mktemp("certificates")

    def make(name, *extra):
        command = ["openssl", "req", "-x509", "-nodes", "-days", "2", "-subj", f"/CN={name}"]
        command += ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256"]
        command += ["-keyout", f"{name}.key", "-out", f"{name}.crt", *extra]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)

    make("ca")
    make("other-ca")
    signed = ["-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"]
    make("server", *signed, "-addext", "subjectAltName=IP:127.0.0.1,DNS:far.test")
    make("127.0.0.1", *signed)  # as home-made ones are, with no alternative name
    make("client", *signed)
    return folder
