"""A store that is damaged in part, or is in a place that cannot be used."""
import contextlib
import json
import sqlite3
from pathlib import Path

import pytest
from conftest import LONG_TIMEOUT
from harness import TIMEOUT, hmtgw, wait_until

PANELS = [{"id": "p", "device": "sim", "protocol": "topway", **LONG_TIMEOUT}]
FIRST, SECOND = "p/n16/0x080000", "p/n16/0x080002"
LOG_IS_USED = "INSERT INTO records VALUES ('_change_log', 'used', 'true');"


def execute(world, sql):
    path = world.folder / "state/hmtgw.db"
    with contextlib.closing(sqlite3.connect(path, timeout=TIMEOUT)) as database:
        database.executescript(sql)


def store_status(gateway):
    return gateway.get("/api/v1/gateway")["store"]


def wait_for_shown(gateway, values):
    def shown():
        return gateway.act("p", "peek", type="n16", address="080000", count=2)["value"]

    wait_until(lambda: shown() == values, f"{values} on the panel")


def start_with_value(world):
    gateway = world.gateway(PANELS, state_dir="state").wait_for()
    gateway.put(FIRST, 11)
    return gateway


def assert_outlasts_restart(gateway, values):
    """The simulated panel is blank after a restart, so what it shows has come from the store."""
    assert gateway.stop() == 0
    wait_for_shown(gateway.start().wait_for(), values)
    assert store_status(gateway) == {"status": "ok", "reason": None, "damaged_copy": None}


@pytest.mark.parametrize(
    "damage",
    [
        "DROP TABLE events",
        LOG_IS_USED + "UPDATE change_log SET bytes = X'00000004DEADBEEF00000000'",
        LOG_IS_USED + "DROP TABLE change_log",
    ],
    ids=["no table of events", "garbled change log", "no change log"],
)
def test_values_are_rescued_from_a_store_that_is_damaged_elsewhere(world, damage):
    gateway = start_with_value(world)
    gateway.stop()
    execute(world, damage)
    wait_for_shown(gateway.start().wait_for(), [11, 0])
    assert "is damaged" in gateway.log
    assert Path(store_status(gateway)["damaged_copy"]).exists()
    assert_outlasts_restart(gateway, [11, 0])


def test_a_store_that_is_damaged_while_in_use_is_replaced_with_all_values(world):
    gateway = start_with_value(world)
    assert_outlasts_restart(gateway, [11, 0])
    execute(world, "DROP TABLE records")
    gateway.put("p/n16/0x081000", 22)  # far from the first value, so it is in another record
    assert Path(wait_until(lambda: store_status(gateway)["damaged_copy"])).exists()
    assert_outlasts_restart(gateway, [11, 0])
    assert gateway.get("p/n16/0x081000")["value"] == 22


def test_a_newer_store_that_appears_after_the_start_is_not_touched(world):
    """The file is a link to a disk that is mounted late."""
    gateway = start_with_value(world)
    gateway.stop()
    execute(world, "PRAGMA user_version = 99")
    path, unmounted = world.folder / "state/hmtgw.db", world.folder / "unmounted"
    before = path.read_bytes()
    unmounted.mkdir()
    path.rename(unmounted / "hmtgw.db")
    path.symlink_to(world.folder / "disk/hmtgw.db")
    gateway.start().wait_for()
    unmounted.rename(world.folder / "disk")
    wait_until(lambda: "newer format" in store_status(gateway)["reason"])
    gateway.put(SECOND, 22)
    wait_for_shown(gateway, [0, 22])
    assert gateway.stop() == 0
    assert path.read_bytes() == before


@pytest.mark.parametrize("folder", ["file", "file/state"])
def test_a_state_dir_that_is_no_folder_stops_the_start(tmp_path, folder):
    (tmp_path / "file").write_text("something else")
    (tmp_path / "config.json").write_text(json.dumps({"panels": PANELS, "state_dir": folder}))
    refused = hmtgw("run", "--config", tmp_path / "config.json")
    assert refused.returncode == 1 and str(tmp_path / "file") in refused.stderr
    assert (tmp_path / "file").read_text() == "something else"
