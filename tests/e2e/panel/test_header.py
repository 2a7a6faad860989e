"""DGUS panels whose frames start with other bytes than 5A A5."""
import json
import os

import pytest
from conftest import LONG_TIMEOUT
from harness import hmtgw, wait_until


def check(protocol, header):
    environment = {**os.environ, "HMTGW_HEADER": header}
    return hmtgw("check", "--device", "sim", "--protocol", protocol, env=environment)


@pytest.mark.parametrize("given, shown", [("", "5AA5"), ("a5 5a", "A55A"), ("0x0100", "0100")])
def test_check_shows_the_header(given, shown):
    assert json.loads(check("dgus", given).stdout)["panels"][0]["header"] == shown


@pytest.mark.parametrize(
    "protocol, header", [("dgus", "A5"), ("dgus", "A55A00"), ("dgus", "0000"), ("ta", "A55A")]
)
def test_a_wrong_header_is_refused(protocol, header):
    result = check(protocol, header)
    assert result.returncode == 2 and "header: " in result.stderr


@pytest.mark.parametrize("header, framing", [("A55A", "crc"), ("0100", "basic")])
def test_values_and_raw_frames_pass_both_ways(world, header, framing):
    sim = world.sim("dgus", "--header", header, "--framing", framing)
    gateway = world.gateway(
        [sim.entry(header=header, framing=framing, allow=["raw"], **LONG_TIMEOUT)]
    )
    gateway.wait_for().put("p/n16/0x5000", 0x0100)
    sim.wait_for("n16/0x5000", 0x0100)
    sim.enter("n16/0x5000", 1)
    wait_until(lambda: gateway.get("p/n16/0x5000")["value"] == 1, "the entry")
    whole_frame = f"{header} 04 83 5000 01" if framing == "basic" else "83 5000 01"
    assert gateway.run("p", "raw", hex=whole_frame)["reply"].endswith("00 01")


def test_a_reload_changes_the_header(world):
    sim = world.sim("dgus", "--header", "A55A")
    gateway = world.gateway([sim.entry(**LONG_TIMEOUT)])
    gateway.config["panels"][0]["header"] = "A55A"
    gateway.reload()
    gateway.wait_for().put("p/n16/0x5000", 7)
    sim.wait_for("n16/0x5000", 7)
