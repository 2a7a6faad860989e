"""How much twenty values that change every second write to the disk in a day.

Time runs SPEED times as fast: the values change, are sampled and are saved that much more often, so
each save holds what it would after a real minute. The count is the kernel's, of the bytes that the
process has sent to the disk. It includes the stop, which folds the change log and checkpoints the
WAL. A real gateway does that less often, so the result errs on the high side.
"""
import contextlib
import os
import random
import signal
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness import BUILD, World

SPEED, MINUTES, VALUES = 20, 100, 20
WARM_UP_S = 15  # until the values are known to be restless
# Name, and what differs from neighbouring values on one panel that follow retained sources.
CASES = [
    ("from retained sources", {}),
    ("scattered among 5,000 other values", {"stride": 250}),
    ("on 20 panels", {"panels": 20}),
    ("polled, and scattered", {"stride": 250, "polled": True}),
    ("scattered, each with a graph of noise", {"stride": 250, "graphs": True}),
]


def bytes_written(pid):
    fields = dict(line.split(": ") for line in Path(f"/proc/{pid}/io").read_text().splitlines())
    return int(fields["write_bytes"])


def variable(index, stride=1, polled=False, graphs=False, **_):
    keys = {"name": f"v{index}", "address": f"{0x080000 + 2 * stride * index:06X}"}
    if polled:
        keys["poll_ms"] = 1000 // SPEED
    else:
        keys["source"] = {"topic": f"plant/{index}"}
    if graphs:
        address = f"{0x060000 + 0x400 * index:06X}"
        keys["graph"] = {"every_ms": 1000 // SPEED, "address": address, "size": 400}
    return keys


def start(world, broker, plan):
    count = plan.get("panels", 1)
    panels = [
        {
            "id": f"p{first}",
            "device": "sim",
            "protocol": "topway",
            "baud": 4000000,
            "timeout_ms": 3000,
            "variables": [variable(index, **plan) for index in range(first, VALUES, count)],
        }
        for first in range(count)
    ]
    store = {"save_every_s": 60 // SPEED}
    gateway = world.gateway(panels, broker, state_dir="state", store=store).wait_for()
    if "stride" in plan:
        others = [random.randrange(30000) for _ in range(VALUES * plan["stride"])]
        gateway.put("p0/n16/080000", others)
    gateway.stop()  # so that no checkpoint has the preparations to write
    return gateway.start().wait_for()


def write_back(folder):
    """The kernel does this twice a minute, and what is changed after it counts again."""
    for path in folder.iterdir():
        with contextlib.suppress(FileNotFoundError), open(path) as file:
            os.fsync(file)


def change_values(gateway, client, plan, seconds):
    begin = time.monotonic()
    for step in range(seconds * SPEED):
        if step % 30 == 0:
            write_back(gateway.path.parent / "state")
        for index in range(VALUES):
            value = random.randrange(1, 30000)
            if not plan.get("polled"):
                client.publish(f"plant/{index}", str(value), retain=True, qos=0)
            elif step == 0:
                address = variable(index, **plan)["address"]
                gateway.act("p0", "program", type="n16", address=address, does="count", ms=50)
        time.sleep(max(0, begin + (step + 1) / SPEED - time.monotonic()))


def megabytes_a_day(plan):
    # Not in /tmp, which may be in memory, where nothing is counted.
    with tempfile.TemporaryDirectory(dir=BUILD) as folder:
        world = World(Path(folder))
        try:
            broker = world.broker()
            client = world.client(broker, "nothing")
            # With a broker, the polls' events would be counted too, if it is slow to take them.
            gateway = start(world, None if plan.get("polled") else broker, plan)
            change_values(gateway, client, plan, WARM_UP_S)
            before = bytes_written(gateway.child.pid)
            change_values(gateway, client, plan, MINUTES * 60 // SPEED)
            running = bytes_written(gateway.child.pid) - before
            gateway.send(signal.SIGTERM)
            total = 512 * os.wait4(gateway.child.pid, 0)[2].ru_oublock - before
            return [size / 1e6 * 24 * 60 / MINUTES for size in (running, total)]
        finally:
            for part in reversed(world.parts):
                part.stop()


def print_table():
    print("\n| Twenty values | MB a day | With the stop |\n|---|---|---|")
    with ThreadPoolExecutor(len(CASES)) as pool:
        results = pool.map(megabytes_a_day, [plan for _, plan in CASES])
        for (name, _), (running, total) in zip(CASES, results):
            print(f"| {name} | {running:.1f} | {total:.1f} |", flush=True)
