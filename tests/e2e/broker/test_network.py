"""What loopback hides: delay, names with several addresses, and peers that fall silent."""
import contextlib
import json
import shutil
import signal
import socket
import ssl
import subprocess
import time
from http.client import HTTPSConnection

import pytest
from brokers.site import panel
from conftest import LONG_TIMEOUT
from harness import TIMEOUT, Gateway, free_port, hmtgw, wait_until, with_shim
from slow_link import SlowLink

PARTS = ["mqtt", "sparkplug"]


def both_parts(url, **keys):
    return {"mqtt": {"url": url, **keys}, "sparkplug": {"group": "plant"}}


def resolver(answer="127.0.0.1", **settings):
    """Options for a gateway whose name server knows "far.test"."""
    return {"env": with_shim("resolver_shim", RESOLVER_ANSWER=answer, **settings)}


def secure_broker(world, certificates, name="server"):
    files = f"certfile {certificates}/{name}.crt\nkeyfile {certificates}/{name}.key"
    return world.broker(f"allow_anonymous true\n{files}")


def wait_for_both(gateway):
    for part in PARTS:
        gateway.wait_for_broker(part=part)


@contextlib.contextmanager
def black_hole(address):
    """A listener whose queue is full, so that it never answers a SYN."""
    with socket.create_server(address, backlog=0), socket.create_connection(address):
        yield


def test_tls_to_a_distant_broker_waits_without_spinning(world, certificates):
    link = world.add(SlowLink(secure_broker(world, certificates).port, round_trip=1)).start()
    keys = both_parts(f"mqtts://127.0.0.1:{link.port}", ca_file=f"{certificates}/ca.crt")
    gateway = world.gateway([panel()], **keys)
    began, cpu_before = time.monotonic(), gateway.cpu_seconds()
    gateway.wait_for_log("connected to", 2)
    assert gateway.cpu_seconds() - cpu_before < (time.monotonic() - began) / 3
    assert "cannot connect" not in gateway.log.partition("connected to")[0]
    wait_for_both(gateway)


def test_a_certificate_with_an_address_as_its_common_name(world, certificates):
    port = secure_broker(world, certificates, "127.0.0.1").port
    mqtt = {"url": f"mqtts://127.0.0.1:{port}", "ca_file": f"{certificates}/ca.crt"}
    world.gateway([panel()], mqtt=mqtt).wait_for_broker()
    stranger = world.gateway(
        [panel()], mqtt={**mqtt, "url": f"mqtts://far.test:{port}"}, process=resolver()
    )
    stranger.wait_for_log("hostname mismatch")


def test_the_name_is_sent_in_the_handshake(world, certificates):
    names = []
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    tls.load_cert_chain(certificates / "server.crt", certificates / "server.key")
    tls.sni_callback = lambda _socket, name, _context: names.append(name)
    with socket.create_server(("127.0.0.1", free_port())) as server:
        server.settimeout(TIMEOUT)
        url = f"mqtts://far.test:{server.getsockname()[1]}"
        mqtt = {"url": url, "ca_file": f"{certificates}/ca.crt"}
        world.gateway([panel()], mqtt=mqtt, process=resolver())
        with tls.wrap_socket(server.accept()[0], server_side=True) as line:
            assert b"MQTT" in line.recv(4096)
    assert names == ["far.test"]


@pytest.mark.parametrize("first", ["refuses", "is silent", "accepts and is silent"])
def test_every_address_of_a_name_is_tried(world, certificates, first):
    broker, sim = secure_broker(world, certificates), world.sim("dgus", tcp=True)
    with contextlib.ExitStack() as others:
        for port in (broker.port, sim.port):
            if first == "is silent":
                others.enter_context(black_hole(("127.0.0.2", port)))
            elif first == "accepts and is silent":
                others.enter_context(socket.create_server(("127.0.0.2", port)))
        gateway = world.gateway(
            [sim.entry(device=f"tcp://far.test:{sim.port}", **LONG_TIMEOUT)],
            process=resolver("::1 127.0.0.2 127.0.0.1"),
            **both_parts(f"mqtts://far.test:{broker.port}", ca_file=f"{certificates}/ca.crt"),
        )
        wait_until(lambda: gateway.log.count("connected to") == 2, "both", timeout=2 * TIMEOUT)
        gateway.wait_for()


def test_a_name_server_that_answers_late(world):
    """A look-up takes over 5 s whenever the first name server is dead."""
    broker, sim = world.broker(), world.sim("dgus", tcp=True)
    gateway = world.gateway(
        [sim.entry(device=f"tcp://far.test:{sim.port}", **LONG_TIMEOUT)],
        process=resolver(RESOLVER_DELAY_S=6),
        **both_parts(f"mqtt://far.test:{broker.port}"),
    )
    wait_for_both(gateway.wait_for())


def test_a_name_that_is_unknown(world):
    entry = {"id": "p", "device": "tcp://far.test:1", "protocol": "dgus"}
    gateway = world.gateway([entry], process=resolver(""), **both_parts("mqtt://far.test"))
    gateway.wait_for_log("its host name cannot be found", 3)


def test_silent_name_servers_hold_up_no_reload_and_no_stop(world):
    entry = {"id": "p", "device": "tcp://far.test:1", "protocol": "dgus"}
    process = resolver(RESOLVER_SILENCE=world.folder)
    gateway = world.gateway([entry], process=process, **both_parts("mqtt://far.test"))
    gateway.wait_for_log("far.test is looked up", 3)
    gateway.config["mqtt"]["url"] += ":1884"
    gateway.reload()
    assert gateway.stop() == 0


def test_a_stop_while_the_name_to_listen_on_is_looked_up(world):
    silence = world.folder / "silence"
    port = free_port()
    http = {"listen": f"far.test:{port}", "allow_anonymous": True}
    process = resolver(RESOLVER_SILENCE=silence)
    gateway = world.gateway([panel()], port=port, http=http, process=process).wait_for()
    silence.touch()
    gateway.config["http"]["idle_timeout_s"] = 50
    gateway.path.write_text(json.dumps(gateway.config))
    gateway.send(signal.SIGHUP)
    gateway.wait_for_log("far.test is looked up", 2)
    assert gateway.put("p/n16/5000", 1)["value"] == 1, "the old server still runs"
    assert gateway.stop() == 0
    super(Gateway, gateway).start()
    gateway.wait_for_log("far.test is looked up", 3)
    assert gateway.stop() == 0


def test_a_stop_while_the_network_is_frozen_leaves_the_wills(world):
    broker = world.broker()
    watcher = world.client(broker)
    link = world.add(SlowLink(broker.port, slow_connect=False)).start()
    gateway = world.gateway([panel()], **both_parts(f"mqtt://127.0.0.1:{link.port}"))
    wait_for_both(gateway)
    link.is_frozen = True
    assert gateway.stop() == 0
    link.is_frozen = False
    watcher.wait_for("hmt/_gateway/gw/status", "offline")
    wait_until(lambda: any("NDEATH" in each.topic for each in watcher.messages), "the death")


@pytest.mark.parametrize("protocol", ["topway", "dgus"])
def test_a_panel_behind_a_slow_link(world, protocol):
    broker, sim = world.broker(), world.sim(protocol, tcp=True)
    client = world.client(broker)
    link = world.add(SlowLink(sim.port)).start()
    world.gateway([sim.entry(device=f"tcp://127.0.0.1:{link.port}", **LONG_TIMEOUT)], broker)
    client.wait_for("hmt/p/status", "online")
    first, step = (0x080000, 4) if protocol == "topway" else (0x5000, 2)
    client.publish("hmt/p/set", {f"n16/{first + step * i:X}": i + 1 for i in range(50)})
    wait_until(lambda: sim.peek(f"n16/{first:X}", count=100)[::2] == list(range(1, 51)))
    sim.enter(f"n16/{first + 0x400:X}", 7)
    assert [event["value"] for event in client.objects("hmt/p/event/value")] == [7]
    sim.act("power_cycle", ms=4000)
    wait_until(lambda: sim.act("status")["boots"] == 2)
    sim.wait_for(f"n16/{first + step:X}", 2)


@pytest.fixture
def https(world, certificates):
    for name in ("server.crt", "server.key"):
        shutil.copy(certificates / name, world.folder)
    gateway = world.gateway([panel()], http={"cert_file": "server.crt", "key_file": "server.key"})
    gateway.tls = ssl.create_default_context(cafile=certificates / "ca.crt")
    return gateway.wait_for()


def test_https_from_afar_waits_without_spinning(world, https):
    link = world.add(SlowLink(https.port, round_trip=1, slow_connect=False)).start()
    https.port = link.port
    began, cpu_before = time.monotonic(), https.cpu_seconds()
    assert https.put("p/n16/5000", 1)["value"] == 1
    assert world.socket(https, ssl=https.tls).ask(type="cmd", panel="p", command="beep")["ok"]
    assert https.cpu_seconds() - cpu_before < (time.monotonic() - began) / 5


def test_a_handshake_that_stops_halfway_costs_nothing(https):
    with socket.create_connection(("127.0.0.1", https.port)) as stalled:
        stalled.sendall(b"\x16\x03\x01\x02\x00\x01")
        began, cpu_before = time.monotonic(), https.cpu_seconds()
        time.sleep(1)  # the time over which the load is measured
        assert https.cpu_seconds() - cpu_before < (time.monotonic() - began) / 3
        assert https.stop() == 0


@pytest.mark.parametrize("fault", ["empty", "cut", "another key"])
def test_a_bad_renewal_leaves_https_running(world, certificates, https, fault):
    certificate = world.folder / "server.crt"
    if fault == "another key":
        shutil.copy(certificates / "client.key", world.folder / "server.key")
    else:
        certificate.write_text(certificate.read_text()[: 200 if fault == "cut" else 0])
    watcher = world.socket(https, ssl=https.tls)
    https.reload("nothing has changed")
    assert watcher.ask(type="cmd", panel="p", command="beep")["ok"]
    assert https.put("p/n16/5000", 1)["value"] == 1
    check = hmtgw("check", "--config", https.path)
    assert check.returncode == 2 and "server.crt" in check.stderr


def test_a_port_that_is_taken_leaves_https_running(world, https):
    with socket.create_server(("127.0.0.1", free_port())) as other:
        https.config["http"]["listen"] = f"127.0.0.1:{other.getsockname()[1]}"
        https.reload("nothing has changed")
    assert https.put("p/n16/5000", 1)["value"] == 1


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("key", ["ca_file", "cert_file", "key_file"])
def test_a_bad_file_for_the_broker_is_refused(world, certificates, part, key):
    files = {"ca_file": "ca.crt", "cert_file": "client.crt", "key_file": "client.key"}
    keys = {name: str(certificates / file) for name, file in files.items()}
    url = f"mqtts://127.0.0.1:{secure_broker(world, certificates).port}"
    section = {"url": url, **keys, **({"group": "plant"} if part == "sparkplug" else {})}
    gateway = world.gateway([panel()], **{part: section})
    gateway.wait_for_broker(part=part)
    section[key] = str(certificates / "server.key")
    gateway.reload("nothing has changed")
    assert gateway.get("/api/v1/gateway")[part]["status"] == "online"
    check = hmtgw("check", "--config", gateway.path)
    assert check.returncode == 2 and f"{part}: " in check.stderr and key in check.stderr


def test_a_reload_that_changes_nothing_keeps_https_connections(https):
    connection = HTTPSConnection("127.0.0.1", https.port, timeout=TIMEOUT, context=https.tls)
    with contextlib.closing(connection):
        for _ in range(2):
            connection.request("GET", "/healthz")
            assert connection.getresponse().read()
            https.reload()


def test_every_refused_reload_is_logged(world):
    gateway = world.gateway([panel()])
    for number in range(12):
        gateway.config["panels"][0]["baud"] = -number
        gateway.reload("not reloaded")


def test_an_expired_certificate_gets_a_warning(world, https):
    command = ["openssl", "x509", "-in", "server.crt", "-signkey", "server.key", "-days", "-1"]
    renewed = subprocess.check_output(command, cwd=world.folder)
    (world.folder / "server.crt").write_bytes(renewed)
    checked = hmtgw("check", "--config", https.path)
    assert checked.returncode == 0 and "has expired" in checked.stderr
