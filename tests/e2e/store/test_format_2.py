"""A store that an earlier release has written in format 2."""
import contextlib
import sqlite3
from pathlib import Path

from conftest import LONG_TIMEOUT
from harness import wait_until

SAVED_EVENT_SEQ = 17981335167472
PANELS = [
    {
        "id": "p",
        "protocol": "topway",
        "restore_page": True,
        "variables": [{"name": "lamp", "address": "080020", "bit": 2}],
    },
    {
        "id": "d",
        "protocol": "dgus",
        "variables": [
            {"name": "a", "address": "5000", "source": {"topic": "plant/a"}},
            {"name": "b", "address": "6000", "source": {"topic": "plant/b"}},
        ],
    },
    {
        "id": "t",
        "protocol": "ta",
        "variables": [{"name": "level", "scale": 0.5, "field": {"x": 1, "y": 2}}],
    },
]


def test_format_2_opens_whole(world):
    (world.folder / "state").mkdir()
    with contextlib.closing(sqlite3.connect(world.folder / "state/hmtgw.db")) as database:
        database.executescript(Path(__file__).with_name("store-format-2.sql").read_text())
    broker = world.broker()
    client = world.client(broker)
    # The store has this message's fingerprint, and the 256 that the operator gave after it.
    client.publish("hmt/p/n16/0x080002", "9", retain=True)
    panels = [{"device": "sim", **LONG_TIMEOUT, **panel} for panel in PANELS]
    gateway = world.gateway(panels, broker, state_dir="state").wait_for()

    event = client.objects("hmt/p/event/key")[0]
    assert (event["seq"], event["key"], event["page"]) == (SAVED_EVENT_SEQ, 1, 3)
    client.wait_for("hmt/p/state/page", "3")
    client.wait_for("hmt/d/state/var/a", "30000")
    client.wait_for("hmt/d/state/var/b", "30001")
    client.wait_for("hmt/t/state/var/level", "2.5")

    def has_new_message():
        client.publish("hmt/p/n16/0x080004", "1")
        return client.texts("hmt/p/state/n16/0x080004")

    wait_until(has_new_message, "a message that follows the retained one")
    assert gateway.get("p/values") == {
        "n16/0x080000": -2,
        "n16/0x080002": 256,
        "n16/0x080004": 1,
        "f32/0x020000": 1.5,
        "str/0x000080": "Да",
        "var/lamp": 1,
    }
    assert gateway.act("p", "peek", type="n16", address="080000", count=2)["value"] == [-2, 256]
    assert gateway.act("p", "status")["backlight"] == 40
    assert gateway.get("/api/v1/gateway")["store"] == {
        "status": "ok",
        "reason": None,
        "damaged_copy": None,
    }
