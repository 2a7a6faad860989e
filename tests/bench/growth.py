"""How time and memory grow when a job is ten times as large."""
import json
import tempfile
import time
from pathlib import Path

import topway_project as topway
from harness import World, hmtgw, wait_until
from processes import cpu_seconds, peak_mb


def second_type(world, size):
    """The CPU for writing `size` addresses as u16 that are known as n16."""
    panel = {"id": "p", "device": "sim", "protocol": "dgus", "baud": 4000000}
    gateway = world.gateway([panel]).wait_for()
    gateway.put("p/n16/1000", [1] * size)
    before = cpu_seconds(gateway.child.pid)
    gateway.put("p/u16/1000", [2] * size)
    return 1000 * (cpu_seconds(gateway.child.pid) - before)


def naming(world, size):
    """The time that `check` takes for a project whose variables all get a name."""
    addresses = [f"0x{0x080000 + 2 * i:06X}" for i in range(size)]
    topway.write(world.folder / "project", [topway.Page("PG0000")], addresses)
    variables = [{"name": f"v{address}", "address": address} for address in addresses]
    panel = {"id": "p", "device": "sim", "project": "project", "variables": variables}
    (world.folder / "named.json").write_text(json.dumps({"panels": [panel]}))
    start = time.monotonic()
    assert hmtgw("check", "--config", world.folder / "named.json").returncode == 0
    return 1000 * (time.monotonic() - start)


def pointers(world, size):
    """The CPU for one message that feeds so many variables, averaged over ten messages."""
    variables = [
        {
            "name": f"v{i}",
            "address": f"{0x1000 + i:X}",
            "source": {"topic": "plant", "pointer": f"/v{i}"},
        }
        for i in range(size)
    ]
    panel = {"id": "p", "device": "sim", "protocol": "dgus", "baud": 4000000}
    broker = world.broker()
    client = world.client(broker, "hmt/p/status", f"hmt/p/state/var/v{size - 1}")
    gateway = world.gateway([{**panel, "variables": variables}], broker)
    client.wait_for("hmt/p/status", "online")
    for value in range(1, 12):
        if value == 2:  # The first message also waits for the reads after the start.
            before = cpu_seconds(gateway.child.pid)
        client.publish("plant", {f"v{i}": value for i in range(size)})
        client.wait_for(f"hmt/p/state/var/v{size - 1}", str(value))
    return 100 * (cpu_seconds(gateway.child.pid) - before)


def start_rules(world, size):
    """Each rule reads a variable of its own, and sets another one."""
    variables, rules = [], []
    for i in range(size):
        source = {"topic": "plant", "pointer": f"/v{i}"}
        variables.append({"name": f"v{i}", "address": f"{0x1000 + i:X}", "source": source})
        variables.append({"name": f"high{i}", "address": f"{0x4000 + i:X}"})
        branches = {"then": [{"set": {f"high{i}": 1}}], "else": [{"set": {f"high{i}": 0}}]}
        rules.append({"name": f"r{i}", "when": f"var.v{i} > 50", **branches})
    panel = {"id": "p", "device": "sim", "protocol": "dgus", "baud": 4000000}
    broker = world.broker()
    client = world.client(broker, "hmt/p/status", f"hmt/p/state/var/high{size - 1}")
    gateway = world.gateway([{**panel, "variables": variables, "rules": rules}], broker)
    client.wait_for("hmt/p/status", "online")
    return gateway, client


def all_rules(world, size):
    """The CPU for one message that makes so many rules act, averaged over ten messages."""
    gateway, client = start_rules(world, size)
    for turn in range(1, 12):
        if turn == 2:
            before = cpu_seconds(gateway.child.pid)
        client.publish("plant", {f"v{i}": turn % 2 * 100 for i in range(size)})
        client.wait_for(f"hmt/p/state/var/high{size - 1}", str(turn % 2))
    return 100 * (cpu_seconds(gateway.child.pid) - before)


def one_rule(world, size):
    """The CPU for 20 writes that each make one of so many rules act."""
    gateway, client = start_rules(world, size)
    client.publish("plant", {f"v{i}": 100 for i in range(size)})
    client.wait_for(f"hmt/p/state/var/high{size - 1}", "1")
    for turn in range(22):
        if turn == 2:
            before = cpu_seconds(gateway.child.pid)
        client.publish(f"hmt/p/var/v{size - 1}", str(turn % 2 * 100))
        client.wait_for(f"hmt/p/state/var/high{size - 1}", str(turn % 2))
    return 1000 * (cpu_seconds(gateway.child.pid) - before)


def simulated_panels(world, size):
    """The memory for so many simulated panels with 20 variables each."""
    variables = [{"name": f"v{i}", "address": f"{0x080000 + 2 * i:X}"} for i in range(20)]
    panel = {"device": "sim", "protocol": "topway", "variables": variables}
    gateway = world.gateway([{"id": f"p{i}", **panel} for i in range(size)]).wait_for()
    wait_until(lambda: len(gateway.get(f"p{size - 1}/values")) == 40, "the first reads")
    return peak_mb(gateway.child.pid)


JOBS = [
    ("a second type on the same addresses", second_type, 3000, "ms"),
    ("naming a project's variables", naming, 800, "ms"),
    ("one message that feeds as many pointers", pointers, 800, "ms"),
    ("one message that makes as many rules act", all_rules, 100, "ms"),
    ("20 writes that each make one of as many rules act", one_rule, 100, "ms"),
    ("simulated panels of 20 variables", simulated_panels, 100, "MB"),
]


def measure(job, size):
    with tempfile.TemporaryDirectory() as folder:
        world = World(Path(folder))
        try:
            return job(world, size)
        finally:
            for part in reversed(world.parts):
                part.stop()


def print_table():
    print("\n| Job | Size | Cost | At ten times the size | Factor |\n|---|---|---|---|---|")
    for name, job, size, unit in JOBS:
        small, large = measure(job, size), measure(job, 10 * size)
        costs = f"{small:.1f} {unit} | {large:.1f} {unit}"
        print(f"| {name} | {size} | {costs} | {large / small:.1f} |")
