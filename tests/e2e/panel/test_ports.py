"""Serial ports with the manners of real drivers, opened by libserialport and directly."""
import fcntl
import json
import os
import struct
import termios

import pytest
from brokers.site import panel
from conftest import LONG_TIMEOUT
from harness import hmtgw, wait_until, with_shim

TIOCGEXCL = 0x80045440
CAP_SYS_ADMIN = 1 << 21
N16 = "n16/0x5000"


@pytest.fixture(params=["libserialport", "termios"])
def start(request, world):
    """Starts a gateway whose ports are opened in one of the two ways, and have a quirk."""

    def start(panels, quirk="", **keys):
        shims = ["driver_shim"] + (["serial_shim"] if request.param == "libserialport" else [])
        process = {"env": with_shim(*shims, DRIVER_QUIRK=quirk)}
        return world.gateway(panels, log={"level": "debug"}, process=process, **keys)

    start.way = request.param
    return start


def open_port(sim):
    return open(os.open(sim.device, os.O_RDWR | os.O_NOCTTY))


def ports_held(gateway):
    folder = f"/proc/{gateway.child.pid}/fd"
    targets = [os.path.realpath(f"{folder}/{name}") for name in os.listdir(folder)]
    return [target for target in targets if target.startswith("/dev/pts/")]


def is_privileged():
    status = dict(line.split(":", 1) for line in open("/proc/self/status"))
    return bool(int(status["CapEff"], 16) & CAP_SYS_ADMIN)


@pytest.mark.parametrize("baud", [250000, 500000])
def test_a_rate_that_termios_has_no_name_for(world, start, baud):
    sim = world.sim("dgus", "--baud", baud)
    gateway = start([sim.entry(baud=baud, **LONG_TIMEOUT)]).wait_for()
    assert gateway.put(f"p/{N16}", 5)["value"] == sim.peek(N16) == 5
    assert f"with {start.way}" in gateway.log


def test_a_library_that_takes_the_lock_itself(world, start):
    sim = world.sim("dgus")
    gateway = start([sim.entry(**LONG_TIMEOUT)], "own_lock").wait_for()
    assert f"with {start.way}" in gateway.log and len(ports_held(gateway)) == 1
    second = start([sim.entry()], "own_lock")
    second.wait_for_log("in use by another program")
    sim.stop()
    gateway.wait_for("offline")
    wait_until(lambda: ports_held(gateway) + ports_held(second) == [], "the port to be let go")


def test_the_port_of_another_program_keeps_its_settings(world, start):
    sim = world.sim("dgus")
    with open_port(sim) as port:
        fcntl.flock(port, fcntl.LOCK_EX)
        before = termios.tcgetattr(port)
        start([sim.entry(baud=9600)]).wait_for_log("in use by another program")
        assert termios.tcgetattr(port) == before


@pytest.mark.skipif(not is_privileged(), reason="only then is a pty made exclusive")
def test_a_port_is_exclusive_while_it_is_open(world, start):
    def is_exclusive():
        return struct.unpack("i", fcntl.ioctl(port, TIOCGEXCL, bytes(4)))[0]

    sim = world.sim("dgus")
    with open_port(sim) as port:
        gateway = start([sim.entry(**LONG_TIMEOUT)]).wait_for()
        assert is_exclusive()
        gateway.stop()
        assert not is_exclusive()


def test_a_pty_can_be_opened_again_after_a_crash(world):
    sim = world.sim("dgus")
    gateway = world.gateway([sim.entry(**LONG_TIMEOUT)])
    gateway.stop()
    if is_privileged():
        gateway.command[:0] = ["setpriv", "--bounding-set", "-sys_admin"]
    gateway.start().wait_for().stop(9)
    gateway.start().wait_for()


@pytest.mark.parametrize("quirk", ["held_output", "dead_close"])
def test_a_port_that_is_slow_to_close_holds_up_nothing(world, start, quirk):
    sim = world.sim("dgus")
    gateway = start([sim.entry(flow="rtscts", **LONG_TIMEOUT), panel("other")], quirk).wait_for()
    gateway.config["panels"][0]["trace"] = True
    gateway.reload()
    assert gateway.put(f"other/{N16}", 5)["value"] == 5
    if quirk == "held_output":
        gateway.wait_for()
    assert gateway.stop() == 0
    assert "in use" not in gateway.log


def test_a_port_that_is_slow_to_open_holds_up_nothing(world, start):
    gateway = start([world.sim("dgus").entry(), panel("other")], "dead_open")
    gateway.wait_for_log("still opening")
    assert gateway.call("PUT", f"p/{N16}", {"value": 5})[0] == 202
    del gateway.config["panels"][0]
    gateway.reload()
    assert gateway.wait_for().put(f"other/{N16}", 5)["value"] == 5
    assert gateway.stop() == 0


def test_a_rate_that_the_port_does_not_take_is_named(world, start):
    sim = world.sim("dgus", "--baud", 921600)
    gateway = start([sim.entry(baud=921600)], "slow_uart").wait_for("offline")
    assert "does not take 921600 baud, and runs at 115200" in gateway.get("p")["reason"]


def test_probe_names_the_rates_that_it_could_not_try(world):
    sim = world.sim("dgus", "--baud", 4800)
    probe = hmtgw("probe", sim.device, env=with_shim("driver_shim", DRIVER_QUIRK="slow_uart"))
    assert json.loads(probe.stdout)["baud"] == 4800
    assert "does not take 921600 baud" in probe.stderr and "trying 921600" not in probe.stderr


def test_the_standard_rates_need_no_termios2(world, start):
    usual, odd = world.sim("dgus"), world.sim("dgus", "--baud", 250000)
    panels = [usual.entry(**LONG_TIMEOUT), odd.entry(id="odd", baud=250000)]
    gateway = start(panels, "no_termios2").wait_for(panel="p")
    gateway.wait_for_log("to 250000 baud")


def test_parity_is_checked(world, start):
    sim = world.sim("dgus")
    with open_port(sim) as port:
        gateway = start([sim.entry(parity="even", **LONG_TIMEOUT)]).wait_for()
        assert termios.tcgetattr(port)[0] == termios.INPCK | termios.PARMRK
    gateway.put(f"p/{N16}", [-1, -256, 255])  # the kernel now doubles each FF
    assert [gateway.get(f"p/n16/{5000 + i}?fresh=1")["value"] for i in range(3)] == [-1, -256, 255]


def test_rs485_is_switched_on_with_the_polarity_of_the_board(world, start):
    sim = world.sim("dgus", "--two-wire")
    gateway = start([sim.entry(rs485=True, **LONG_TIMEOUT)], "rs485").wait_for()
    assert "RS-485 flags 5, delay 2" in gateway.log
    assert gateway.put(f"p/{N16}", 5)["value"] == 5
    gateway.stop()
    assert gateway.log.count("RS-485 flags 4, delay 2") == 1, "it is put back as it was"


def test_rs485_on_a_port_without_it(world, start):
    gateway = start([world.sim("dgus").entry(rs485=True)]).wait_for("offline")
    assert 'replace "rs485" with "duplex": "half"' in gateway.get("p")["reason"]


@pytest.mark.parametrize(
    "keys, complaint",
    [
        ({}, None),
        ({"duplex": "half"}, None),
        ({"duplex": "full"}, 'remove "duplex"'),
        ({"flow": "rtscts"}, 'remove "flow"'),
        ({"device": "tcp://127.0.0.1:4001"}, "device server"),
    ],
)
def test_what_rs485_goes_with(tmp_path, keys, complaint):
    entry = {"id": "p", "device": "/dev/ttyS1", "protocol": "dgus", "rs485": True, **keys}
    (tmp_path / "config.json").write_text(json.dumps({"panels": [entry]}))
    check = hmtgw("check", "--config", tmp_path / "config.json")
    if complaint:
        assert check.returncode == 2 and complaint in check.stderr
    else:
        assert json.loads(check.stdout)["panels"][0]["duplex"] == "half"


def test_a_panel_is_not_switched_to_a_rate_that_the_port_lacks(world, start):
    sim = world.sim("dgus")
    gateway = start([sim.entry(allow=["system"], **LONG_TIMEOUT)], "slow_uart").wait_for()
    status, answer = gateway.call("POST", "p/cmd/uart", {"baud": 230400})
    assert status != 200 and "does not take 230400 baud" in answer["error"]["message"]
    assert gateway.put(f"p/{N16}", 5)["value"] == 5 and sim.act("status")["baud"] == 115200


def test_a_frame_with_a_parity_error_is_dropped_whole(world, start):
    """The test is the panel, and writes the marks that the kernel would."""

    def report(text):
        os.write(panel_end, b"\xAA\x77\0\0\0\x80" + text + bytes.fromhex("00CC33C33C"))

    panel_end, port = os.openpty()
    with open(panel_end), open(port):
        entry = {"id": "p", "device": os.ttyname(port), "protocol": "topway", "parity": "odd"}
        gateway = start([entry], "raw_marks").wait_for("offline")
        watcher = world.socket(gateway, "?kinds=value")
        report(b"op\xFF\0gn")
        report(b"shut")
        assert watcher.until(type="event")["value"] == "shut"
        assert gateway.metric("noise_bytes_total") == 15
