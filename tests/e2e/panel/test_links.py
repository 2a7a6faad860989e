"""Serial ports, device servers, probing and file transfers."""
import concurrent.futures
import json
import os
import random
import signal
import socket
import subprocess
import termios
import threading

import pytest
from conftest import LONG_TIMEOUT
from harness import TIMEOUT, Process, free_port, hmtgw, is_listening, tool, wait_until, with_shim

N16 = "n16/0x080000"
TAIL = bytes.fromhex("CC33C33C")


def test_libserialport_configures_a_port_behind_a_symlink(world):
    sim = world.sim("topway", "--baud", "19200")
    environment = with_shim("serial_shim")
    with open(os.open(sim.device, os.O_RDWR | os.O_NOCTTY)) as port:
        gateway = world.gateway(
            [sim.entry(baud=19200, flow="rtscts", **LONG_TIMEOUT)],
            log={"level": "debug"},
            process={"env": environment},
        )
        gateway.wait_for().put(f"p/{N16}", 0x0D0A)
        attributes = termios.tcgetattr(port)
    assert "with libserialport" in gateway.log and sim.peek(N16) == 0x0D0A
    assert attributes[5] == termios.B19200 and attributes[2] & termios.CRTSCTS


def test_a_port_has_one_user(world):
    sim = world.sim("topway")
    first = world.gateway([sim.entry(parity="even")]).wait_for()
    second = world.gateway([sim.entry()]).wait_for("offline")
    assert "in use by another program" in second.get("p")["reason"]
    first.stop()
    second.wait_for()


def test_an_adapter_comes_back_under_another_name(world):
    sim = world.sim("topway")
    gateway = world.gateway([sim.entry()]).wait_for()
    gateway.put(f"p/{N16}", 5)
    old_name = os.readlink(sim.device)
    with open(os.open(sim.device, os.O_RDONLY | os.O_NOCTTY)):  # keeps the old name taken
        sim.stop()
        gateway.wait_for_log("cannot open")
        sim.start()
        assert os.readlink(sim.device) != old_name
    sim.wait_for(N16, 5)


def test_a_momentary_power_cut_is_noticed_by_the_canary(stack):
    run = stack("dgus", panel={"canary": "7F00"})
    run.gateway.put("p/n16/1000", 5)
    run.sim.act("power_cycle", ms=0)
    wait_until(lambda: run.sim.act("status")["boots"] == 2)
    run.sim.wait_for("n16/1000", 5)
    assert run.client.texts("hmt/p/status") == ["online"]


def test_a_noisy_line(stack):
    flags = ["--framing", "crc", "--loss", "0.004", "--damage", "0.004"]
    run = stack("topway", *flags, panel={"framing": "crc", "window": 4, "timeout_ms": 50})
    run.client.publish("hmt/p/set", {f"n16/{0x080000 + 4 * i:X}": i + 1 for i in range(100)})
    wait_until(lambda: run.sim.peek(N16, count=200)[::2] == list(range(1, 101)))
    assert run.gateway.metric("retries_total") > 0


def test_ser2net_restarts_and_goes_silent(world):
    sim, port = world.sim("topway"), free_port()
    config = world.folder / "ser2net.yaml"
    config.write_text(
        "connection: &panel\n"
        f"  accepter: tcp(nodelay),127.0.0.1,{port}\n"
        f"  connector: serialdev(nouucplock),{sim.device},115200n81,local\n"
        "  options:\n"
        "    kickolduser: true\n"
    )
    server = world.add(Process(world.folder / "ser2net.log", [tool("ser2net"), "-d", "-c", config]))
    gateway = world.gateway([sim.entry(device=f"tcp://127.0.0.1:{port}")]).wait_for("offline")
    assert "Connection refused" in gateway.get("p")["reason"]
    server.start()
    gateway.wait_for().put(f"p/{N16}", 1)
    outages = [
        (server.stop, server.start),
        (lambda: server.send(signal.SIGSTOP), lambda: server.send(signal.SIGCONT)),
    ]
    for value, (away, back) in enumerate(outages, 2):
        away()
        gateway.wait_for("offline")
        assert gateway.call("PUT", f"p/{N16}", {"value": value})[0] == 202
        back()
        sim.wait_for(N16, value)
        gateway.wait_for()


def test_a_server_that_stays_silent_is_dialled_again(world):
    with socket.create_server(("127.0.0.1", free_port())) as server:
        server.settimeout(TIMEOUT)
        device = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        gateway = world.gateway([{"id": "p", "device": device, "protocol": "dgus"}])
        with server.accept()[0], server.accept()[0]:
            assert "nothing was received" in gateway.get("p")["reason"]
    assert gateway.log.count("no answer") == 1


def test_a_wrong_setting_shows_what_is_received(world):
    sim = world.sim("dgus")
    gateway = world.gateway([sim.entry(protocol="topway")]).wait_for("offline")
    sim.enter("n16/1000", 1)
    gateway.wait_for_log("5A A5 06 83 10 00 01 00 01, which looks like dgus")


@pytest.mark.parametrize(
    "protocol, framing, baud",
    [
        ("topway", "basic", 115200),
        ("topway", "length", 9600),
        ("topway", "crc", 115200),
        ("dgus", "basic", 9600),
        ("dgus", "crc", 115200),
        ("ta", "basic", 115200),
    ],
)
def test_probe_finds_the_panel_and_changes_nothing(world, protocol, framing, baud):
    sim = world.sim(protocol, "--framing", framing, "--baud", baud)
    before = sim.act("status")
    probe = hmtgw("probe", sim.device)
    assert json.loads(probe.stdout) == sim.entry(id="panel", framing=framing, baud=baud)
    assert "trying 115200 baud" in probe.stderr
    assert {**sim.act("status"), "frames": 0} == before


@pytest.mark.parametrize("protocol", ["topway", "dgus", "ta"])
def test_probe_sees_through_an_echo(world, protocol):
    sim = world.sim(protocol, "--echo", "--two-wire", tcp=True)
    probe = hmtgw("probe", sim.device)
    assert json.loads(probe.stdout)["protocol"] == protocol
    assert '"duplex": "half"' in probe.stderr
    sim.act("power", on=False)
    assert "all that came was the echo" in hmtgw("probe", sim.device).stderr


def test_probe_knows_an_echo_that_comes_after_its_next_question():
    def echo_one_behind():
        held = b""
        with server.accept()[0] as line:
            while question := line.recv(4096):
                line.sendall(held)
                held = question

    with socket.create_server(("127.0.0.1", free_port())) as server:
        server.settimeout(TIMEOUT)
        echo = threading.Thread(target=echo_one_behind)
        echo.start()
        probe = hmtgw("probe", f"tcp://127.0.0.1:{server.getsockname()[1]}")
        echo.join()
    assert "all that came was the echo" in probe.stderr


def test_probe_and_run_name_a_variant(world):
    old = world.sim("dgus", "--model", "dgus1")
    probe = hmtgw("probe", old.device)
    assert probe.returncode == 1 and "DGUS I panel" in probe.stderr
    gateway = world.gateway([old.entry()])
    gateway.wait_for_log("DGUS I panel")
    wait_until(lambda: gateway.get("p")["info"].get("model") == "DGUS I", "the model")
    probe = hmtgw("probe", world.sim("dgus", "--model", "t5").device)
    assert probe.returncode == 0 and "may be a T5" in probe.stderr


def test_probe_says_that_a_panel_may_be_booting(world):
    sim = world.sim("dgus", "--firmware", '{"boot_ms": 10000}')
    sim.act("power_cycle", ms=1)
    probe = hmtgw("probe", sim.device)
    assert probe.returncode == 0 and "may still be booting" in probe.stderr


def test_probe_says_what_to_check(world):
    sim = world.sim("ta", tcp=True)
    assert json.loads(hmtgw("probe", sim.device).stdout)["protocol"] == "ta"
    sim.act("power", on=False)
    silent = hmtgw("probe", sim.device)
    assert silent.returncode == 1
    assert all(word in silent.stderr for word in ("TTL", "swapped", "dialout"))
    assert "No such file" in hmtgw("probe", world.folder / "missing").stderr


def serve_until_ymodem(connection):
    """A TOPWAY panel of a few lines, which then leaves the connection to lrzsz."""
    replies = {0x31: b"1.0\0", 0x32: b"\0\0"}
    received = b""
    while True:
        while TAIL not in received:
            received += connection.recv(1)
        opcode, received = received[1], b""
        if opcode == 0x96:
            return
        connection.sendall(b"\xAA" + bytes([opcode]) + replies[opcode] + TAIL + b":>")


@pytest.mark.parametrize("size", [1, 1024, 270000])
def test_ymodem_against_lrzsz(world, size):
    data = random.Random(size).randbytes(size)
    with (
        socket.create_server(("127.0.0.1", free_port())) as server,
        concurrent.futures.ThreadPoolExecutor() as pool,
    ):
        panel = {
            "id": "p",
            "device": f"tcp://127.0.0.1:{server.getsockname()[1]}",
            "protocol": "topway",
            "baud": 4000000,
            "allow": ["storage"],
            **LONG_TIMEOUT,
        }
        gateway = world.gateway([panel])
        with server.accept()[0] as connection:
            upload = pool.submit(gateway.call, "POST", "p/upload/upload?name=USR.bin", data)
            serve_until_ymodem(connection)
            subprocess.run(
                ["rb", "--binary"],
                stdin=connection,
                stdout=connection,
                cwd=world.folder,
                check=True,
                timeout=60,
            )
            assert upload.result()[0] == 200
    assert [path.read_bytes() for path in world.folder.glob("[Uu][Ss][Rr].bin")] == [data]


@pytest.mark.parametrize(
    "protocol, query, name",
    [
        ("topway", "name=a.bin", "a.bin"),
        ("dgus", "id=32", "block 256"),
        ("ta", "id=2", "library 2"),
    ],
)
def test_an_upload_shows_progress_and_holds_up_nothing(world, protocol, query, name):
    places = {
        "topway": {"address": "080000"},
        "dgus": {"address": "8000"},
        "ta": {"field": {"x": 1, "y": 1}},
    }
    panel = {
        "device": "sim",
        "protocol": protocol,
        "baud": 230400,
        "allow": ["storage"],
        "variables": [{"name": "v", **places[protocol]}],
    }
    gateway = world.gateway(
        [{"id": "p", **panel, "timeout_ms": 1000}, {"id": "other", **panel}]
    ).wait_for()
    watcher = world.socket(gateway, "?kinds=progress")
    data = random.Random(1).randbytes(32768)
    with concurrent.futures.ThreadPoolExecutor() as pool:
        upload = pool.submit(gateway.ok, "POST", f"p/upload/upload?{query}&request_id=u1", data)
        assert watcher.until(type="progress", panel="p", request_id="u1")["total"] == len(data)
        gateway.put("other/var/v", 1)
        gateway.call("PUT", "p/var/v", {"value": 7})
        assert upload.result()["request_id"] == "u1"
    wait_until(lambda: gateway.get("p/var/v") == {"value": 7})
    assert gateway.act("p", "status")["files"][name] == {"size": len(data), "sum": sum(data)}


def test_the_simulator_answers_as_the_manual_says(world):
    sim = world.sim("topway", tcp=True)
    assert is_listening(sim.port)
    with (
        socket.create_connection(("127.0.0.1", sim.port), TIMEOUT) as line,
        line.makefile("rb") as replies,
    ):
        write = bytes.fromhex("AA3D0008003C0190") + TAIL
        read = bytes.fromhex("AA3E0008003C") + TAIL
        unknown = b"\xAA\x01" + TAIL
        line.sendall(write + read + unknown)
        assert replies.read(14) == b":>\xAA\x3E\x01\x90" + TAIL + b":>!>"
        assert sim.say("enter str 80 two words")["ok"]
        assert replies.read(20) == bytes.fromhex("AA7700000080") + b"two words\0" + TAIL
    assert 'did you mean "touch"' in sim.say("tuoch 1 2")["error"]["message"]
