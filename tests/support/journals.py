"""Reads a gateway's journal, and fills that of a stopped one with made-up entries."""
import contextlib
import json
import sqlite3
import time
from urllib.parse import urlencode

from harness import wait_until

IDS_PER_MS, OVERHEAD = 100, 80


def read(gateway, **query):
    return gateway.get(f"/api/v1/journal?{urlencode({'limit': 1000, **query})}")["entries"]


def wait_for_entry(gateway, kind, **fields):
    """The newest entry of that kind that has these fields."""

    def found():
        entries = read(gateway, kinds=kind, order="newest")
        return [entry for entry in entries if fields.items() <= entry.items()]

    return wait_until(found, f"a {kind} entry with {fields}")[0]


def now_ms():
    return int(time.time() * 1000)


def row(ms, kind="key", panel="p", polled=False, id=None, **fields):
    text = json.dumps(fields, separators=(",", ":"))
    size = OVERHEAD + 2 * len(panel) + len(text)
    return id or ms * IDS_PER_MS, ms, panel, kind, text, polled, size


def fill(folder, rows):
    """Replaces the journal in that state_dir."""
    with contextlib.closing(sqlite3.connect(folder / "hmtgw.db")) as database, database:
        database.execute("DELETE FROM journal")
        database.executemany("INSERT INTO journal VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
        database.execute("UPDATE journal_state SET size = (SELECT total(size) FROM journal)")
