"""The gateway on a real kernel, from the package under systemd and from the image under Compose."""
import contextlib
import json
import re
import time

from box import ADAPTER, ON_BOARD_PORT, Broker, wait_until

TEXT = "str/0x000080"
OTHER_TEXT = "str/0x000100"
AS_ANOTHER_USER = "setpriv --reuid nobody --regid dialout --clear-groups"

# The kernel waits 30 s for a port whose output is stuck. This limit is below that, and still
# leaves room for systemctl and docker, which take seconds by themselves under emulation.
QUICK = 20


def assert_does_its_job(broker, panel, text):
    """A value goes from the broker to the panel, and a touch comes back."""
    broker.wait_for("hmt/panel/status", "online")
    broker.publish(f"hmt/panel/{TEXT}", text)
    panel.wait_for(TEXT, text)
    next_touch = broker.subscribe("hmt/panel/event/touch")
    panel.act("touch", x=120, y=len(text), action="press")
    touch = json.loads(next_touch())
    assert (touch["x"], touch["y"]) == (120, len(text))


@contextlib.contextmanager
def quickly(what):
    start = time.monotonic()
    yield
    seconds = time.monotonic() - start
    print(f"{what} took {seconds:.1f} s")
    assert seconds < QUICK, f"{what} took {seconds:.1f} s"


def test_the_box_is_what_the_tests_assume(box):
    fastest = re.search(r"= ([\d.]+)/", box.run("ping -c 3 broker.test"))[1]
    assert float(fastest) >= 100
    # The broker does not serve HTTP, so curl fails after it has connected.
    connect = box.attempt("curl -s -m 10 -w %{time_connect} http://broker.test:8883")
    assert float(connect.stdout) >= 1.5
    assert box.run("readlink /sys/class/tty/ttyUSB0/device/driver").endswith("/ftdi_sio")
    uart = box.run("grep ^1: /proc/tty/driver/serial")
    assert "16550A" in uart and "CTS" not in uart
    print(box.run("uname -r; dpkg-query -W libserialport0 libmosquitto1 systemd"))


def test_a_value_and_a_touch_over_delayed_tls(gateway, broker, panel):
    gateway.start(broker=Broker.TLS)
    assert_does_its_job(broker, panel, "Hello")
    assert gateway.stop() == 0
    broker.wait_for("hmt/_gateway/edge1/status", "offline")


def test_a_replug(gateway, box, broker, panel):
    gateway.start(broker=Broker.TLS)
    assert_does_its_job(broker, panel, "Before")

    box.unplug()
    broker.wait_for("hmt/panel/status", "offline")
    broker.publish(f"hmt/panel/{OTHER_TEXT}", "Meanwhile")
    box.plug()

    panel.wait_for(OTHER_TEXT, "Meanwhile")
    assert_does_its_job(broker, panel, "After the replug")


def test_a_power_cut(gateway, box, broker, panel):
    gateway.start(broker=Broker.TLS)
    # The installation must survive the cut. From here on, only the gateway flushes the disk.
    box.run("sync")
    assert_does_its_job(broker, panel, "Keep this")
    gateway.wait_for_store("Keep this")
    # The store makes one commit after another. Once a later one has begun, the first is complete.
    broker.publish(f"hmt/panel/{OTHER_TEXT}", "Later")
    gateway.wait_for_store("Later")

    box.cut_power()
    panel.act("power", on=False)
    panel.act("power", on=True)
    assert panel.peek(TEXT) == ""
    box.power_on()

    gateway.wait_for_panel("online")
    panel.wait_for(TEXT, "Keep this")
    broker.wait_for(f"hmt/panel/state/{TEXT}", "Keep this")
    assert_does_its_job(broker, panel, "After the power cut")


def test_a_replug_leaks_no_descriptor(gateway, box):
    """One that stays open keeps the name ttyUSB0 taken, and the adapter returns as ttyUSB1."""
    gateway.start()
    gateway.wait_for_panel("online")
    before = gateway.descriptors()
    for _ in range(2):
        box.unplug()
        gateway.wait_for_panel("offline")
        box.plug()
        assert box.run(f"readlink -e {ADAPTER}") == "/dev/ttyUSB0"
        gateway.wait_for_panel("online")
    wait_until(lambda: gateway.descriptors() == before, f"the descriptors to be {before} again")


def test_a_baud_rate_outside_the_standard_ones(gateway, box):
    gateway.start(baud=250000)
    gateway.wait_for_panel("online")
    assert box.adapter_baud() == 250000


def test_the_port_is_exclusive(gateway, box):
    # The kernel lets root open an exclusive port, so another user has to try.
    second_open = f"{AS_ANOTHER_USER} dd if={ADAPTER} iflag=nonblock count=0"
    gateway.start()
    gateway.wait_for_panel("online")
    assert "Device or resource busy" in box.attempt(second_open).stderr
    assert gateway.stop() == 0
    box.run(second_open)


def start_with_stuck_output(gateway):
    gateway.start_from_file(device=ON_BOARD_PORT, flow="rtscts")
    gateway.wait_for_broker()
    wait_until(
        lambda: gateway.get("panels/panel")["counters"]["sent_bytes"],
        "the gateway to write to the port",
    )


def test_a_reload_is_quick_while_cts_is_low(gateway):
    start_with_stuck_output(gateway)
    # Another rate makes the gateway close the port and open it again.
    gateway.write_configuration(device=ON_BOARD_PORT, flow="rtscts", baud=9600)

    def reloaded():
        assert gateway.get("panels", timeout=5), "HTTP does not answer during the reload"
        return "9600" in gateway.box.run(f"stty -F {ON_BOARD_PORT} speed")

    with quickly("the reload"):
        gateway.reload()
        wait_until(reloaded, "the port to have the new rate")


def test_a_stop_is_quick_while_cts_is_low(gateway):
    start_with_stuck_output(gateway)
    with quickly("the stop"):
        assert gateway.stop() == 0


def test_a_baud_rate_that_the_port_does_not_take(gateway):
    """Asked for this rate, a 16550 keeps its old one and reports no error."""
    gateway.start(device=ON_BOARD_PORT, baud=921600)
    reason = gateway.wait_for_panel("offline")["reason"]
    assert "921600" in reason
    assert "check power and wiring" not in reason


def test_rs485_on_a_port_whose_driver_lacks_it(gateway):
    gateway.start(rs485=True)
    assert "rs485" in gateway.wait_for_panel("offline")["reason"]


def test_localhost_reaches_a_broker_that_listens_on_ipv4_only(package, box):
    assert box.run("getent ahosts localhost").startswith("::1 ")
    assert box.run("ss -Hltn sport 1883").split()[3::5] == ["127.0.0.1:1883"]
    package.start(broker="mqtt://localhost")
    package.wait_for_broker()


def test_an_upgrade_hides_the_secrets_and_restarts_the_gateway(package, box):
    read_secrets = f"{AS_ANOTHER_USER} cat /etc/hmtgw/environment"
    assert "Permission denied" in box.attempt(read_secrets).stderr
    package.start()
    old_pid = package.pid()
    box.run("chmod 644 /etc/hmtgw/environment")

    box.run("dpkg --install /opt/box/hmtgw.deb")

    assert "Permission denied" in box.attempt(read_secrets).stderr
    assert package.pid() != old_pid
    package.wait_for_panel("online")
