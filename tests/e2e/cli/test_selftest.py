"""`hmtgw selftest` on real ptys. The unit tests have each quirk, on a fake clock."""
import json
import signal
import subprocess

import pytest
from harness import HMTGW, TIMEOUT, Process, hmtgw

SCRATCH = {"topway": "0x08F000", "dgus": "0x6000", "ta": "0x9F00"}


def start(world, sim, *flags):
    command = [HMTGW, "selftest", sim.device, "--scratch", SCRATCH[sim.protocol], *flags]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return world.add(Process(world.folder / f"test-{sim.port}.log", command, **pipes)).start()


def finish(test):
    child, test.child = test.child, None
    try:
        output = child.communicate(timeout=4 * TIMEOUT)[0]
    finally:
        child.kill()
    return child.returncode, json.loads(output)


def filled_sim(world, protocol, *flags, **options):
    sim = world.sim(protocol, *flags, **options)
    if protocol != "ta":
        sim.enter(f"n16/{SCRATCH[protocol]}", 215, silent=True)
    return sim


def is_as_it_was(sim):
    return sim.peek(f"n16/{SCRATCH[sim.protocol]}", count=256) == [215] + [0] * 255


def test_each_family_passes_with_an_entry_that_check_accepts(world):
    firmware = json.dumps({"flash_mb": 8, "clock": "none", "longest_write": 200})
    sims = [
        filled_sim(world, "dgus", "--header", "A55A", "--firmware", firmware),
        filled_sim(world, "topway", "--framing", "crc", "--echo", tcp=True),
        filled_sim(world, "ta"),
    ]
    tests = [start(world, sim) for sim in sims]
    reports = []
    for sim, test in zip(sims, tests):
        status, report = finish(test)
        assert status == 0 and report["ok"] and report["restored"], test.log
        assert "everything reads as it was" in test.log
        assert sim.protocol == "ta" or is_as_it_was(sim)
        path = world.folder / "found.json"
        path.write_text(json.dumps({"panels": [report["panel"]]}))
        assert hmtgw("check", "--config", path).returncode == 0
        reports.append(report)
    assert reports[0]["panel"].items() >= {"header": "A55A", "flash_mb": 8}.items()
    assert reports[0]["findings"]["longest_write"] == 200
    assert reports[1]["panel"].items() >= {"framing": "crc", "duplex": "half"}.items()


def test_a_signal_has_the_words_put_back(world):
    runs = []
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        sim = filled_sim(world, "topway")
        runs.append((number, sim, start(world, sim, "--interactive")))
    for number, sim, test in runs:
        test.wait_for_log("Press a harmless button")
        assert not is_as_it_was(sim)
        test.send(number)
        status, report = finish(test)
        assert status == 1 and report["restored"] and "interrupted" in report["error"]
        assert is_as_it_was(sim)


def test_an_adapter_that_was_away_is_opened_again(world):
    sim = filled_sim(world, "topway")
    test = start(world, sim, "--interactive")
    test.wait_for_log("Press a harmless button")
    sim.stop()
    sim.start()
    test.send(signal.SIGINT)
    assert finish(test)[1]["restored"] and is_as_it_was(sim)


def test_a_person_answers_touches_and_cuts_the_power(world):
    sim = world.sim("ta", "--firmware", '{"swap_touch_codes": true}')
    line = ["--protocol", "ta", "--baud", "115200", "--framing", "basic"]
    test = start(world, sim, "--interactive", *line)
    test.child.stdin.write("y\nYes\nwhat?\nn\n\n")
    test.child.stdin.flush()
    test.wait_for_log("Finding the longest write")
    test.wait_for_log("Press a harmless button")
    sim.act("key", key=1)
    test.wait_for_log("Switch the panel off")
    sim.act("power", on=False)
    test.wait_for_log("the panel is silent")
    sim.act("power", on=True)
    status, report = finish(test)
    answers = {"degree_sign": True, "vertical_text": False, "move_direction": None}
    assert status == 0 and report["findings"].items() >= answers.items()
    assert report["panel"]["swap_touch_codes"] is True and "trying" not in test.log


@pytest.mark.parametrize(
    "protocol, scratch",
    [
        ("dgus", "0x0FFF"),
        ("dgus", "0xFF01"),
        ("topway", "0x080001"),
        ("topway", "0x08FE02"),
        ("topway", "0xFFFF00"),
        ("topway", "0x020000"),
        ("ta", "0x9F01"),
        ("ta", "nonsense"),
    ],
)
def test_a_bad_scratch_area_is_refused_before_the_port_is_opened(tmp_path, protocol, scratch):
    result = hmtgw("selftest", tmp_path / "missing", "--protocol", protocol, "--scratch", scratch)
    assert result.returncode == 2 and "--scratch: " in result.stderr and not result.stdout


def test_the_scratch_area_must_suit_the_panel_that_is_found(world):
    assert "--scratch ADDRESS" in hmtgw("selftest", "x").stderr
    result = hmtgw("selftest", world.sim("topway").device, "--scratch", "0x6000")
    assert result.returncode == 2 and "from 0x80000" in result.stderr
    result = hmtgw("selftest", world.sim("dgus", "--model", "dgus1").device, "--scratch", "0x6F01")
    assert result.returncode == 1 and "to 0x6F00" in result.stderr
