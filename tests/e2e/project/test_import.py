"""Reading the vendors' projects, with `hmtgw import` and with a panel's "project" key."""
import json
import os
import struct
import sys
from pathlib import Path

import pytest
from harness import ROOT, hmtgw

sys.path.insert(0, str(ROOT / "scripts"))
import dgus_project as dgus  # noqa: E402
import topway_project as topway  # noqa: E402, F401

# Other people's projects are not part of this repository; they are read if this names their folder.
SAMPLES = Path(os.environ.get("HMTGW_SAMPLE_PROJECTS", ROOT / "sample-projects"))
TREE = (
    '<Project><TNode name="x">'
    '<TNode name="PG0000"/>'
    '<TNode name="PG0003-Settings"/>'
    '<TNode name="0x000000-BUFF"/>'
    '<TNode name="0x000080-温度"/>'
    '<TNode name="0x080002-Set point"/>'
    '<TNode name="0x080004-Set point"/>'
    '<TNode name="0x020000"/>'
    '<TNode name="0x02FFE0-Timer0"/>'
    '<TNode name="0x040000_(506x242)"/>'
    '<TNode name="0xFFFF21-Backlight"/>'
    "</TNode></Project>"
)


def imported(folder, scratch):
    """The entry, its variables by address and its notes, once the entry has passed `check`."""
    result = hmtgw("import", folder)
    assert result.returncode == 0, result.stderr
    entry = json.loads(result.stdout)
    config = scratch / "config.json"
    config.write_text(json.dumps({"panels": [{**entry, "device": "sim"}]}))
    assert hmtgw("check", "--config", config).stderr == ""
    return entry, by_place(entry["variables"]), result.stderr


def by_place(variables):
    def place(each):
        return each["address"] + each.get("byte", f".{each['bit']}" if "bit" in each else "")

    return {place(each): each for each in variables}


def resolved(folder, scratch, **keys):
    """A panel with this project, as `check` prints it."""
    config = scratch / "config.json"
    panel = {"id": "p", "device": "sim", "project": str(folder), **keys}
    config.write_text(json.dumps({"panels": [panel]}))
    result = hmtgw("check", "--config", config)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)["panels"][0]


def has(entry, **wanted):
    """A wanted None stands for a key that is absent."""
    return {key: entry.get(key) for key in wanted} == wanted


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "DWIN_SET"
    folder.mkdir()
    first_page = [
        dgus.number(0x1000, decimals=1, unit="mm"),
        dgus.number(0x1002, kind=6),
        dgus.number(0x1003),
        dgus.number(0x1010, kind=2),
        dgus.number(0x1010, kind=3),
        dgus.number(0x1020, kind=8),
    ]
    third_page = [
        dgus.text(0x2000, 100, encoding=5),
        dgus.text(0x2010, 9),
        dgus.number(0x1000, kind=1),
    ]
    controls = [
        dgus.data_input(0, 0x1000, decimals=1, limits=(-50, 1200)),
        dgus.increment(0x400 | 2, 0x3000, 1, 0, 9, uploads=False),
        dgus.key(0, 0x0004, 1),
        dgus.plain(0, next_page=2),
    ]
    (folder / "14变量.BIN").write_bytes(dgus.display_file({0: first_page, 2: third_page}))
    (folder / "13Touch.bin").write_bytes(dgus.touch_file(controls))
    (folder / "t5lcfg_a.cfg").write_bytes(dgus.settings_file(baud=9600, crc=True))
    return folder


def test_a_dgus_project(project, tmp_path):
    entry, variables, notes = imported(tmp_path, tmp_path)
    assert (entry["protocol"], entry["baud"], entry["framing"]) == ("dgus", 9600, "crc")
    wanted = {"type": "n16", "scale": 0.1, "unit": "mm", "min": -5, "max": 120}
    assert wanted.items() <= variables["0x1000"].items()
    assert (variables["0x2000"]["length"], variables["0x2000"]["encoding"]) == (32, "utf-16be")
    assert variables["0x2010"]["length"] == 9
    assert variables["0x3000"]["poll_ms"]
    assert "poll_ms" not in variables["0x1000"]
    assert variables["0x0004"]["restore"] is False
    assert set(variables) == {
        "0x0004",
        "0x1000",
        "0x1002",
        "0x1010high",
        "0x1010low",
        "0x1020",
        "0x2000",
        "0x2010",
        "0x3000",
    }
    assert variables["0x1020"]["type"] == "f64"
    assert all(word in notes for word in ("0x1003", "claims 100 bytes", "0x1000 is used as n16"))


def test_a_swipe_and_a_t5_are_recognised(project, tmp_path):
    (project / "13Touch.bin").write_bytes(dgus.touch_file([dgus.swipe(0, 0x3000)]))
    (project / "t5lcfg_a.cfg").unlink()
    (project / "T5UID1.CFG").write_bytes(b"T5D1".ljust(48, b"\0"))
    entry, variables, notes = imported(project, tmp_path)
    assert variables["0x3001"]["swipe"] is True
    assert entry["model"] == "t5" and "T5UID1.CFG is for a T5" in notes


def test_the_project_key_gives_defaults_that_entries_refine(project, tmp_path):
    config = tmp_path / "config.json"
    entry = {
        "id": "p",
        "device": "sim",
        "project": "DWIN_SET",
        "baud": 19200,
        "variables": [{"name": "depth", "address": "1000", "max": 99}],
    }
    config.write_text(json.dumps({"panels": [entry]}))
    panel = json.loads(hmtgw("check", "--config", config).stdout)["panels"][0]
    assert (panel["protocol"], panel["framing"], panel["baud"]) == ("dgus", "crc", 19200)
    assert len(panel["variables"]) == 9
    wanted = {"name": "depth", "scale": 0.1, "min": -5, "max": 99}
    assert wanted.items() <= panel["variables"][0].items()


@pytest.mark.parametrize(
    "name, damage, cause",
    [
        ("14变量.BIN", lambda data: data[:-1], "truncated"),
        ("14变量.BIN", lambda data: data[:100], "truncated"),
        ("14变量.BIN", lambda data: b"hello", "not a DGUS II"),
        ("14变量.BIN", lambda data: struct.pack("2048s", b"\x5A\x10"), "DGUS I "),
        ("13Touch.bin", lambda data: data[:40], "truncated"),
        ("13Touch.bin", lambda data: b"", "truncated"),
        ("t5lcfg_a.cfg", lambda data: data[:8], "truncated"),
    ],
)
def test_a_bad_file_is_named_with_its_cause(project, name, damage, cause):
    (project / name).write_bytes(damage((project / name).read_bytes()))
    result = hmtgw("import", project)
    assert (result.returncode, result.stdout) == (1, "")
    assert name in result.stderr and cause in result.stderr


@pytest.mark.parametrize("encoding", ["utf-8", "gbk", "utf-16"])
def test_a_topway_project(tmp_path, encoding):
    (tmp_path / "oven.xml").write_bytes(TREE.encode(encoding))
    (tmp_path / "a.xml.bak").write_text("<Project>")
    (tmp_path / "Resource").mkdir()
    (tmp_path / "Resource/Config.ini").write_text(
        "[PROJECT SETTING]\r\nCMD_PROMPT=1\r\nCMD_FORMAT=0\r\n"
    )
    entry, variables, notes = imported(tmp_path, tmp_path)
    assert (entry["protocol"], entry["acks"], entry["pages"]["3"]) == ("topway", True, "Settings")
    assert [(each["name"], each["type"]) for each in variables.values()] == [
        ("温度", "str"),
        ("Set_point", "n16"),
        ("Set_point_080004", "n16"),
        ("n32_020000", "n32"),
    ]
    assert "0x040000_(506x242)" in notes


@pytest.mark.parametrize(
    "text, cause",
    [(TREE[:80], "truncated"), ("<html/>", "not a TOPWAY"), (None, "holds no project")],
)
def test_a_foreign_folder(tmp_path, text, cause):
    if text:
        (tmp_path / "a.xml").write_text(text)
    result = hmtgw("import", tmp_path)
    assert result.returncode == 1 and cause in result.stderr


@pytest.mark.skipif(not SAMPLES.is_dir(), reason="no sample projects")
def test_real_projects(tmp_path):
    _, klipper, notes = imported(SAMPLES / "dgus-seho85-klipper-dgus", tmp_path)
    assert "87 touch controls" in notes and "47 display records" in notes
    assert (klipper["0x1000"]["type"], klipper["0x1000"]["scale"]) == ("n16", 0.1)
    assert {"type": "n16", "scale": 0.001, "unit": "mm"}.items() <= klipper["0x5020"].items()
    assert {"type": "str", "length": 24, "encoding": "gbk"}.items() <= klipper["0x1080"].items()
    entry, soil, notes = imported(SAMPLES / "dgus-mj4w-SENSOIL", tmp_path)
    assert "23 touch controls" in notes and "51 display records" in notes
    assert (entry["baud"], soil["0x5100"]["scale"], soil["0x2000"]["length"]) == (9600, 0.01, 500)
    assert "DGUS I " in hmtgw("import", SAMPLES / "dgus-extesy-i3plus-MK2").stderr
    entry, thermostat, _ = imported(SAMPLES / "topway-fixaj-termostat", tmp_path)
    assert (entry["acks"], len(entry["pages"])) == (False, 3)
    assert [each["type"] for each in thermostat.values()] == ["str"] * 2 + ["n16"] * 7 + ["n32"] * 2
