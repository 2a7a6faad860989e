"""Every kind of DGUS display and control, and what "project" supplies with and without details."""
import json

import pytest
from conftest import LONG_TIMEOUT
from harness import hmtgw, wait_until
from test_import import SAMPLES, by_place, dgus, has, imported, resolved

DISPLAYS = [
    dgus.record(0x03, 0x1000, "3H6B", 10, 10, 0, 40, 0, 3, 2, 1, 0),
    dgus.record(0x13, 0x1010, "3H3B", 10, 40, 0xFFFF, 4, 0, 12),
    dgus.record(0x13, 0x1012, "3H3B", 10, 70, 0xFFFF, 1, 0, 12),
    dgus.record(0x16, 0x1100, "9H", 10, 100, 0xFFFF, 0, 10, 100, 200, 130, 20),
    dgus.record(0x15, 0x1020, "2h2B", -50, 500, 2, 1),
    dgus.record(0x23, 0x1030, "7H2h", 0, 0, 99, 9, 0, 0, 0, 80, 10),
    dgus.record(0x23, 0x1031, "7H2h", 0, 0, 99, 9, 0, 0, 0, 80, 10),
    dgus.number(0x1031),
    dgus.record(0x25, 0x1200, "3H", 0, 0, 3),
    dgus.text(0x1400, 5),
    dgus.record(0x00, 0x1040, "6H2B", 0, 0, 0, 1, 0, 1, 40, 0),
    dgus.record(0x03, 0x1040, "3H6B", 10, 10, 0, 40, 0, 3, 1, 0, 0),
    dgus.record(0x14, 0x1500, "18xB", 2),
]
CONTROLS = [
    dgus.key(0, 0x2000, 7, (0, 0, 9, 9)),
    dgus.bit_button(0, 0x2001, 3, 2, (10, 0, 19, 9)),
    dgus.bit_button(0, 0x2001, 4, 3, (20, 0, 29, 9)),
    dgus.hold(0, 0x3000, 0x3001, 0x2003, (30, 0, 39, 9)),
    dgus.knob(0, 0x2002, 2, (0, 100), (100, 100, 200, 200)),
    dgus.text_input(1, 0x1400, 5),
]


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "DWIN_SET"
    folder.mkdir()
    (folder / "14.bin").write_bytes(dgus.display_file({0: DISPLAYS}))
    (folder / "13.bin").write_bytes(dgus.touch_file(CONTROLS))
    (folder / "22.bin").write_bytes(bytes(2 * 0x3000) + b"\0\x09")
    return folder


def test_each_kind_gives_its_variable(folder, tmp_path):
    _, found, _ = imported(folder, tmp_path)
    assert has(found["0x1000"], type="n32", scale=0.01)
    assert has(found["0x1010"], type="u32") and has(found["0x1012high"], type="u8")
    assert has(found["0x1100"], type="str", length=20)
    assert has(found["0x1020"], scale=0.1, min=-5, max=50)
    assert has(found["0x1030"], min=10, max=80) and has(found["0x1031"], max=None)
    assert has(found["0x1200"], type="str", length=458)
    assert has(found["0x1400"], length=10) and has(found["0x1503"], encoding="gbk")
    assert has(found["0x2000"], name="key_2000", momentary=True)
    assert has(found["0x2001.3"], momentary=None) and has(found["0x2001.4"], momentary=True)
    assert has(found["0x2002low"], min=0, max=100) and has(found["0x2003"], momentary=True)
    assert "0x2001" not in found
    assert has(found["0x2001.4"], hold=True) and has(found["0x2000"], hold=None)


def test_a_target_that_cannot_carry_the_release_gets_no_hold(folder, tmp_path):
    own = [{"name": "key_2001_bit4", "target": {"topic": "t", "payload": "TOGGLE"}}]
    found = by_place(resolved(folder, tmp_path, project_details=True, variables=own)["variables"])
    assert has(found["0x2001.4"], momentary=True, hold=None)


def test_without_details_what_was_supplied_keeps_its_meaning(folder, tmp_path):
    basic = by_place(resolved(folder, tmp_path)["variables"])
    assert has(basic["0x1040"], scale=1) and has(basic["0x1400"], length=5)
    assert has(basic["0x2000"], momentary=None, restore=False)
    assert has(basic["0x2001"], name="value_2001", type="n16") and "0x2001.3" not in basic
    assert has(basic["0x2002"], type="n16", max=None) and "0x2002low" not in basic
    assert has(basic["0x1000"], type="n32", scale=0.01)
    detailed = by_place(resolved(folder, tmp_path, project_details=True)["variables"])
    assert has(detailed["0x1040"], scale=0.1) and has(detailed["0x2000"], momentary=True)


def test_a_new_variable_gives_way_to_what_a_set_up_has(folder, tmp_path):
    own = [
        {"name": "mine", "address": "0x1000"},
        {"name": "inside", "address": "0x1102"},
        {"name": "value_1030", "address": "0x6000"},
        {"name": "story", "address": "0x11F0", "type": "str"},
        {"name": "value_1020", "unit": "V"},
    ]
    found = by_place(resolved(folder, tmp_path, variables=own, canary="0x1011")["variables"])
    assert has(found["0x1000"], name="mine", type="n16", scale=1)
    assert has(found["0x11F0"], length=240) and has(found["0x1020"], unit="V", scale=0.1)
    assert not {"0x1010", "0x1100", "0x1030", "0x1200"} & set(found)


def test_the_simulator_works_the_controls(world, folder):
    def peek(address):
        return gateway.act("p", "peek", type="u16", address=address)["value"]

    panel = {"id": "p", "device": "sim", "project": str(folder), "project_details": True}
    gateway = world.gateway([{**panel, **LONG_TIMEOUT}]).wait_for()
    socket = world.socket(gateway)
    gateway.act("p", "touch", x=15, y=5)
    assert socket.until(name="value_2001_bit3")["value"] == 1
    gateway.act("p", "touch", x=25, y=5, action="press")
    assert peek("2001") == 0x18
    gateway.act("p", "touch", x=25, y=5, action="release")
    assert peek("2001") == 0x08
    gateway.act("p", "touch", x=35, y=5)
    assert [socket.until(name="key_2003")["value"] for _ in range(2)] == [9, 0]
    gateway.act("p", "touch", x=150, y=110)
    wait_until(lambda: gateway.get("p/var/value_2002_low") == {"value": 50})


def test_the_files_beside_the_tables(folder, tmp_path):
    (tmp_path / "DWprj.hmi").write_bytes(
        "[INIT]\r\nSCREENDSIZE=320X240\r\n[IMG]\r\n00=00.png\r\n1=01_主页.bmp\r\n"
        "2=image\\2.menu.bmp\r\n3=3-menu.jpg\r\n".encode("gbk")
    )
    (folder / "T5UID1.CFG").write_bytes(b"T5D1\0\0\0\0\x3C\x03\x30")
    (folder / "T5L51.bin").write_bytes(b"\x02")
    entry, found, notes = imported(folder, tmp_path)
    assert entry["pages"] == {"1": "主页", "2": "menu", "3": "menu_3"}
    assert has(entry, baud=9600, model="t5") and found["0x2000"]["poll_ms"]
    assert "its own program, T5L51.bin" in notes
    assert "poll_ms" not in by_place(resolved(tmp_path, tmp_path)["variables"])["0x2000"]


def test_an_odd_record_is_noted_and_many_are_refused(folder, tmp_path):
    numbers = [dgus.number(0x1000 + i) for i in range(4)]
    odd = [b"\x5F" + numbers[0][1:], bytes(32), *numbers[2:]]
    (folder / "14.bin").write_bytes(dgus.display_file({0: odd}))
    _, found, notes = imported(folder, tmp_path)
    assert "0x1000" in found and "starts with 5F" in notes and "starts with 00" in notes
    (folder / "14.bin").write_bytes(dgus.display_file({0: [bytes(32)] * 3 + numbers}))
    assert "damaged" in hmtgw("import", folder).stderr


def test_too_many_variables_are_refused(folder):
    pages = {n: [dgus.number(0x4000 + 250 * n + i) for i in range(250)] for n in range(33)}
    (folder / "14.bin").write_bytes(dgus.display_file(pages))
    imported_result = hmtgw("import", folder)
    panel = {"id": "p", "device": "sim", "project": "."}
    (folder / "config.json").write_text(json.dumps({"panels": [panel]}))
    checked = hmtgw("check", "--config", folder / "config.json")
    for result in (imported_result, checked):
        assert result.returncode and not result.stdout and "at most 8192" in result.stderr


@pytest.mark.skipif(not SAMPLES.is_dir(), reason="no sample projects")
def test_real_projects(world, tmp_path):
    names = ["velobor-winch", "hiprecy-touch-lcd", "randall86-co2", "factory-demo"]
    winch, printer, co2, _ = (imported(SAMPLES / f"dgus-{name}", tmp_path)[1] for name in names)
    assert winch["0x1001"]["scale"] == printer["0x32A0"]["scale"] == 0.01
    assert (printer["0x3060"]["type"], co2["0x2100"]["length"]) == ("n32", 10)
    gateway = world.gateway(
        [{"id": name, "device": "sim", "project": str(SAMPLES / f"dgus-{name}")} for name in names]
    ).wait_for()
    layouts = [gateway.get(f"{name}/layout") for name in names]
    kinds = [[display["kind"] for display in layout["displays"]] for layout in layouts]
    assert (kinds[1].count("icon_number"), kinds[1].count("text")) == (49, 28)
    assert "curve" in kinds[2] and len(set(kinds[3])) == 10
    shown = [each for each in layouts[2]["displays"] if each.get("address") == "0x2100"]
    assert shown[0]["length"] == 5
    for icon in (each for each in layouts[0]["displays"] if "first" in each):
        path = f"{names[0]}/layout/{icon['library']}/{icon['first']}"
        assert gateway.raw("GET", path).data.startswith(b"\xFF\xD8")
