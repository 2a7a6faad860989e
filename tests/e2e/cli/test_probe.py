"""`hmtgw probe` with rare settings, and with panels that it can only explain."""
import json
import os
import socket
import threading

import pytest
from harness import TIMEOUT, free_port, hmtgw

REPORT = "06 83 1101 01 0007"


def probe_stand_in(respond, *flags):
    """Probes a device server that sends respond(what it has received)."""

    def serve():
        with server.accept()[0] as line:
            try:
                while question := line.recv(4096):
                    line.sendall(bytes.fromhex(respond(question)))
            except ConnectionError:
                pass

    with socket.create_server(("127.0.0.1", free_port())) as server:
        server.settimeout(TIMEOUT)
        thread = threading.Thread(target=serve)
        thread.start()
        result = hmtgw("probe", f"tcp://127.0.0.1:{server.getsockname()[1]}", *flags)
        thread.join()
    return result


def test_another_header_at_a_rare_rate(world):
    sim = world.sim("dgus", "--header", "A55A", "--baud", 500000)
    probe = hmtgw("probe", sim.device, "--protocol", "dgus", "--framing", "basic")
    assert json.loads(probe.stdout) == sim.entry(
        id="panel", framing="basic", baud=500000, header="A55A"
    )
    assert "trying 250000 baud" in probe.stderr


def test_the_entry_keeps_what_was_given(world):
    sim = world.sim("dgus", "--header", "0100", tcp=True)
    environment = {**os.environ, "HMTGW_DUPLEX": "half", "HMTGW_PROTOCOL": "ta"}
    probe = hmtgw("probe", sim.device, "--header", "01 00", "--parity", "even", env=environment)
    assert json.loads(probe.stdout) == sim.entry(
        id="panel", framing="basic", header="0100", parity="even", duplex="half"
    )
    for flags, hint in ((["--rs485"], "rs485: "), (["--header", "1"], "two bytes")):
        refused = hmtgw("probe", sim.device, *flags)
        assert refused.returncode == 2 and hint in refused.stderr


def test_a_touch_gives_a_rare_header_away():
    def respond(question):
        is_heartbeat = bytes.fromhex("0100 04 83 0014 02") in question
        return "0100 08 83 0014 02 0000 0000" if is_heartbeat else f"0100 {REPORT}"

    assert json.loads(probe_stand_in(respond, "--protocol", "dgus").stdout)["header"] == "0100"


@pytest.mark.parametrize(
    "sent, cause",
    [
        (f"5AA5 {REPORT}", "the wire to the panel's RX"),
        ("5A 69 D0 AA B5 00 F0 FF FF", "Check the baud rate"),
        ("A55A 05 82 2163 0000 A55A 03 80 01 00", "a controller sends"),
        ("AA 00 4F4B CC33C33C", "T5UIC1"),
    ],
)
def test_what_is_no_answer_is_explained(sent, cause):
    probe = probe_stand_in(lambda _: sent, "--protocol", "dgus")
    assert probe.returncode == 1 and cause in probe.stderr


def test_replies_in_another_framing_are_explained(world):
    sim = world.sim("topway", "--framing", "crc", "--firmware", '{"basic_replies": true}')
    assert "takes crc framing but replies with basic" in hmtgw("probe", sim.device).stderr


def test_no_question_holds_a_write_for_any_family():
    questions = []
    probe_stand_in(lambda question: questions.append(question) or "")
    sent = b"".join(questions)

    def after(header, skipped):
        starts = [at for at in range(len(sent)) if sent.startswith(header, at)]
        return {sent[at + skipped] for at in starts}

    assert after(b"\x5a\xa5", 3) == after(b"\xa5\x5a", 3) == {0x83}
    assert after(b"\xaa", 1) == {0x00, 0x32}
