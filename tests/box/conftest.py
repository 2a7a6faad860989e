"""One box serves all tests. Each gets a gateway, a broker and a panel that remember nothing."""
import os
from pathlib import Path

import pytest
from box import ADAPTER, Box, Broker
from deployments import Compose, Package
from harness import Sim

BUILT = Path(os.environ["HMTGW_BOX"])


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("box")


@pytest.fixture(scope="session")
def panel(folder):
    panel = Sim(folder, "topway", tcp=True).start()
    yield panel
    panel.stop()


@pytest.fixture(scope="session")
def box(folder, panel):
    box = Box(BUILT, folder, panel)
    try:
        box.power_on()
        yield box
    finally:
        box.qemu.stop()


@pytest.fixture
def broker(box):
    return Broker(box)


@pytest.fixture(scope="session", params=[Package, Compose], ids=["package", "compose"])
def installed(request, box):
    if request.param is Compose and not (BUILT / "root/opt/box/image.tar").exists():
        pytest.skip("this release's box has no Docker")
    deployment = request.param(box)
    deployment.install()
    yield deployment
    deployment.uninstall()


@pytest.fixture
def gateway(installed, box, broker, panel):
    """Installed, and not yet started."""
    broker.forget_everything()
    panel.act("power_cycle", ms=1)
    yield installed
    print(f"--- the gateway's log\n{installed.log()}")
    installed.reset()
    # A test that has failed may leave the adapter out, or in under another name.
    if box.attempt(f"readlink -e {ADAPTER}").stdout != "/dev/ttyUSB0":
        if box.attempt(f"test -e {ADAPTER}").returncode == 0:
            box.unplug()
        box.plug()


@pytest.fixture
def package(gateway):
    """For what makes no sense in a container."""
    if not isinstance(gateway, Package):
        pytest.skip("only for the package")
    return gateway
