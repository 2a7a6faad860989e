"""How long a page of a journal with a million entries takes, and whether it holds up a panel.

The times are those of whole HTTP requests, with the file in the kernel's cache.
"""
import statistics
import tempfile
import threading
import time
from pathlib import Path

import journals
from harness import BUILD, World

ENTRIES, PANELS, STEP_MS, ROUNDS = 1_000_000, 20, 2000, 30
PANEL = {"id": "p0", "device": "sim", "protocol": "topway", "timeout_ms": 3000}


def rows(start):
    for index in range(ENTRIES):
        ms, panel = start + index * STEP_MS, f"p{index % PANELS}"
        if index % 100_000 == 7:
            yield journals.row(ms, "restart", panel)
        elif index % 3:
            fields = {"seq": ms * 10, "type": "n16", "address": "0x080000", "value": index % 999}
            yield journals.row(ms, "value", panel, name="setpoint", **fields)
        else:
            yield journals.row(ms, "key", panel, seq=ms * 10, action="press", key=3, page=1)


def queries(start):
    middle = start + ENTRIES // 2 * STEP_MS
    return [
        ("The oldest 100", ""),
        ("The newest 100", "order=newest"),
        ("After an id in the middle", f"after={middle * journals.IDS_PER_MS}"),
        ("One hour of one panel", f"panel=p3&from={middle}&to={middle + 3600_000}"),
        ("The newest before a time", f"order=newest&to={middle}"),
        ("A kind that has 10 entries", "kinds=restart"),
        ("A panel and kinds that have none", "panel=p3&kinds=restart,status,target"),
        ("16 panels", "panel=" + ",".join(f"p{index}" for index in range(16))),
        ("1,000 entries", "limit=1000&kinds=key,value"),
        ("1,000 entries as CSV", "format=csv&panel=p3"),
    ]


def times_ms(action, rounds=ROUNDS):
    times = []
    for _ in range(rounds):
        begin = time.monotonic()
        action()
        times.append(1000 * (time.monotonic() - begin))
    return times


def print_row(name, times):
    print(f"| {name} | {statistics.median(times):.1f} | {max(times):.1f} |", flush=True)


def print_writes(gateway, client):
    """A write goes over MQTT, so only the panel is measured and not the busy HTTP thread."""
    arrived, done, values = threading.Event(), threading.Event(), iter(range(1, 30000))
    client.paho.on_message = lambda *_: arrived.set()

    def write():
        arrived.clear()
        params = {"type": "n16", "address": "080000", "value": next(values)}
        client.publish("hmt/p0/cmd/fill", params, qos=0)
        assert arrived.wait(10)

    def read_pages():
        while not done.is_set():
            gateway.raw("GET", "/api/v1/journal?limit=1000")

    print_row("A panel's command, alone", times_ms(write, 100))
    reader = threading.Thread(target=read_pages)
    reader.start()
    try:
        print_row("The same while pages are read without a pause", times_ms(write, 100))
    finally:
        done.set()
        reader.join()


def print_table():
    print("\n| A million entries | Median (ms) | Longest (ms) |\n|---|---|---|")
    start = journals.now_ms() - ENTRIES * STEP_MS
    with tempfile.TemporaryDirectory(dir=BUILD) as folder:
        world = World(Path(folder))
        try:
            broker = world.broker("allow_anonymous true\nset_tcp_nodelay true")
            gateway = world.gateway([PANEL], broker, state_dir="state", journal={"max_mb": 500})
            gateway.stop()
            journals.fill(world.folder / "state", rows(start))
            gateway.start().wait_for().wait_for_broker()
            for name, query in queries(start):
                path = f"/api/v1/journal?{query}"
                assert gateway.raw("GET", path).status == 200
                print_row(name, times_ms(lambda: gateway.raw("GET", path)))
            print_writes(gateway, world.client(broker, "hmt/p0/result", qos=0))
            size = (world.folder / "state/hmtgw.db").stat().st_size
            print(f"\nThe file has {size / 1e6:.0f} MB.")
        finally:
            for part in reversed(world.parts):
                part.stop()
