"""Spreadsheets of variables as people really keep them."""
import io
import json
import os
import subprocess
import zipfile

import pytest
from harness import HMTGW, SANITIZED
from test_config import read_table


def variables_of(folder, table):
    result = read_table(folder, table.encode())
    assert result.returncode == 0, result.stderr
    return {each["name"]: each for each in json.loads(result.stdout)["panels"][0]["variables"]}


@pytest.mark.parametrize(
    "table",
    [
        "#,name,address\n#1,a,0x5000\n# 2,b,0x5001",
        ",name,address\n#1,a,0x5000\n#A2,b,0x5001\n# and more in 2027",
        "name,address\n#1 was here,0x5002\na,0x5000\nNAME,Address\nb,0x5001",
        "Variable;VP;Data type\na;5000h;uint16\nb;5001H;float",
        'name,address,comment\na,0x5000,"two\nlines, 12"\nb,0x5001,7"',
        'name,address,comment\na,0x5000,"Modes:\nidle,0,off"\nb,0x5001,',
        "comment,name,address\n#old1,c,0x5002\n,a,0x5000\n,b,0x5001",
        'comment,name,address\n"two\nlines",a,0x5000\n7",b,0x5001',
        "\n" * 100 + "name,address\ra,0x5000\r\r\rb,0x5001",
    ],
)
def test_no_row_is_lost(tmp_path, table):
    assert set(variables_of(tmp_path, table)) == {"a", "b"}


def test_a_variable_may_look_like_the_header(tmp_path):
    assert "name" in variables_of(tmp_path, "name,address,comment\nname,0x5000,field for it")


@pytest.mark.parametrize("table", [b"#,name,address\n#,a,0x5000", b"address,name\n#5000,a"])
def test_rows_that_are_left_out_are_named(tmp_path, table):
    result = read_table(tmp_path, table)
    assert result.returncode == 0
    assert "row 2 is left out" in result.stderr and "no variables" in result.stderr


@pytest.mark.parametrize(
    "cell, labels",
    [
        ("0=off 1=on", {"0": "off", "1": "on"}),
        ("0 = all off  -1 = fault / 0x10 = on", {"0": "all off", "-1": "fault", "16": "on"}),
        ("0=off,1=on|2=auto", {"0": "off", "1": "on", "2": "auto"}),
        ("0:Zone 1: heat|5:Off", {"0": "Zone 1: heat", "5": "Off"}),
        ("off=0|on=1", {"0": "off", "1": "on"}),
        ("0=>off|1=>50 bar", {"0": "off", "1": ">50 bar"}),
        ("0=关；1=开，快、−1=错", {"0": "关", "1": "开，快", "-1": "错"}),
        ("0:off 1:on", {"0": "off", "1": "on"}),
        ("0:at 8:00|1:at 9:00", {"0": "at 8:00", "1": "at 9:00"}),
        ("1=step 1|2=ratio 1:2, fast", {"1": "step 1", "2": "ratio 1:2, fast"}),
    ],
)
def test_labels(tmp_path, cell, labels):
    assert variables_of(tmp_path, f"name;address;labels\na;5000;{cell}")["a"]["labels"] == labels


@pytest.mark.parametrize(
    "table, words",
    [
        ("name;address;labels\na;5000;0=off|0=on", ["row 2", "both"]),
        ("name;address;labels\na;5000;1=off 01=on", ["row 2", "both"]),
        ("name;address;scale;max\na;5000;0.1;\nb;5001;0,5;12.000", ["row 3", "thousands"]),
        ("name;address;scale;max\na;5000;0,5;12,000\nb;5001;0.1;", ["row 2", "thousands"]),
        ("name;address;scale;min\na;5000;0,5;−12.000", ["row 2", "thousands"]),
        ("name;field_x\na;1.000", ["row 2", "thousands"]),
        ('name,address,comment\na,0x5000,"big\nb,0x5001,7"', ["row 2", "quote"]),
        ('name,address,comment\na,0x5000,"big\nb,0x5001,7" screen', ["row 2", "quote"]),
        ('name,address,comment\na,0x5000,"big\nb,0x5001\nc,0x5002,7"', ["row 2", "quote"]),
        ('comment,name,address\n"big,a,0x5000\n7",b,0x5001', ["row 2", "quote"]),
        ('name,address,comment\n# first,,"big\nb,0x5001,7"', ["row 2", "quote"]),
        ('name,address,comment\n\na,0x5000,"big', ["row 3", "quote"]),
        ("name,address,min,max\na,5000,1,2\nname,address,max,min\nb,5001,2,3", ["row 3"]),
    ],
)
def test_what_is_in_doubt_is_refused(tmp_path, table, words):
    refused = read_table(tmp_path, table.encode())
    assert refused.returncode == 2 and all(word in refused.stderr for word in words), refused.stderr


def test_a_workbook_is_told_to_become_csv(tmp_path):
    workbook = io.BytesIO()
    with zipfile.ZipFile(workbook, "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")
    for content in (workbook.getvalue(), bytes.fromhex("D0CF11E0A1B11AE1") + bytes(512)):
        refused = read_table(tmp_path, content)
        assert refused.returncode == 2 and "workbook" in refused.stderr and "CSV" in refused.stderr


def check_within(folder, megabytes):
    command = ["prlimit", f"--data={megabytes * 1024 * 1024:.0f}", HMTGW, "check"]
    environment = {**os.environ, "HMTGW_CONFIG": str(folder / "config.json")}
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)


@pytest.mark.skipif(SANITIZED, reason="sanitizers need more memory than the cap")
@pytest.mark.parametrize(
    "filler", [",,\n", ",,,,,,,,,,\r\n", ",", "\r", "\N{NO-BREAK SPACE}", "#\n"], ids=ascii
)
def test_a_million_of_nothing_takes_little_memory(tmp_path, filler):
    assert set(variables_of(tmp_path, "name,address,note\na,5000,\n" + filler * 2**20)) == {"a"}
    assert check_within(tmp_path, 64).returncode == 0


@pytest.mark.skipif(SANITIZED, reason="sanitizers need more memory than the cap")
def test_lack_of_memory_is_called_that(tmp_path):
    variables = [{"name": f"v{i}", "address": f"{0x1000 + i:X}"} for i in range(8000)]
    panel = {"id": "p", "device": "sim", "protocol": "dgus", "variables": variables}
    (tmp_path / "config.json").write_text(json.dumps({"panels": [panel]}))
    results = [check_within(tmp_path, megabytes) for megabytes in range(4, 64, 2)]
    assert {each.returncode for each in results} == {0, 1}
    for each in results:
        assert "out of memory" in each.stderr if each.returncode else json.loads(each.stdout)
