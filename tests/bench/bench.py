"""Measures hmtgw, two Node-RED flows and the wire's limit.

WORDS choose the cases whose names contain them. The result is a Markdown table on stdout.
"""
import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

sys.path += [
    str(Path(__file__).resolve().parents[2] / each) for each in ("tests/support", "scripts")
]
import dgus_project as dgus  # noqa: E402
import disk  # noqa: E402
import growth  # noqa: E402
import journal  # noqa: E402
import node_red  # noqa: E402
import secure_socket  # noqa: E402
import topway_project as topway  # noqa: E402
from harness import BUILD, World, free_port  # noqa: E402
from processes import cpu_seconds, peak_mb  # noqa: E402

BYTE_MS = 10 / 115200 * 1000
KEY_FRAME_MS = 9 * BYTE_MS
FLOOD = {
    "protocol": "topway",
    "panels": 1,
    "values": 200,
    "stride": 1,
    "hz": 25,
    "seconds": 4,
    "acks": True,
    "delay_us": 500,
}
SCATTERED = {"stride": 40}
USB = {"delay_us": 16000}
FEW_CHANGE = {**SCATTERED, "hz": 10, "watched_every": 20, "others_repeat": True}
PAGES = {"values": 1000, "stride": 20, "hz": 4, "seconds": 8, "watched_every": 40, "project": True}
FLEET = {"panels": 100, "values": 20, "hz": 10, "seconds": 10, "sockets": 50}
RESTORE = {"values": 1000, "hz": 1, "seconds": 1, "burst": True, "restore": True}
DGUS, NO_ACKS = {"protocol": "dgus"}, {"acks": False}
ONE_BURST = {**DGUS, **SCATTERED, "hz": 1, "seconds": 1, "burst": True, "inputs": True}
RS485_FIRMWARE = {**ONE_BURST, "idle_us": 5000, "write_us": 200, "delay_us": 0}
OPEN_FIRMWARE = {**ONE_BURST, **NO_ACKS, "idle_us": 5000, "write_us": 20000, "delay_us": 0}
POINTERS = {"source": {"pointer": "/level"}}
EXPRESSIONS = {"source": {"expr": "round(msg.tenths / 10)"}}
ALARM = {**SCATTERED, "seconds": 8, "alarm": ["beep", "backlight", "page"]}
PAGE_FIRST = {"alarm": ["page", "beep", "backlight"]}
ALARM_PAGES = {**ALARM, "watched_every": 20, "project": True}
# Name, how it differs from the flood, and the Node-RED flows that run it too.
CASES = [
    ("adjacent", {}, ["careful", "plain"]),
    ("scattered", SCATTERED, ["careful", "plain"]),
    ("16 ms adjacent", USB, ["careful"]),
    ("16 ms scattered", {**USB, **SCATTERED}, ["careful"]),
    ("10 of 200 change", FEW_CHANGE, ["careful"]),
    ("40 pages", PAGES, ["careful"]),
    ("slow panel", {**SCATTERED, "frame_us": 3000, "buffer": 48}, []),
    ("adjacent, no acks", NO_ACKS, []),
    ("dgus adjacent", DGUS, []),
    ("dgus scattered", {**DGUS, **SCATTERED}, []),
    ("RS-485 firmware", RS485_FIRMWARE, []),
    ("open firmware", OPEN_FIRMWARE, []),
    ("ten times the rate", {"hz": 250}, []),
    ("keys under the flood", {"keys": True, "seconds": 10}, ["careful"]),
    ("page under the scattered flood", {**SCATTERED, "pages": True, "seconds": 10}, []),
    ("sources with pointers", POINTERS, []),
    ("sources with expressions", EXPRESSIONS, ["careful"]),
    ("alarm, topway", ALARM, ["careful"]),
    ("alarm, topway, no acks", {**ALARM, **NO_ACKS}, []),
    ("alarm, topway, 20 pages", ALARM_PAGES, []),
    ("alarm, dgus", {**ALARM, **DGUS}, []),
    ("alarm, dgus, no acks", {**ALARM, **DGUS, **NO_ACKS}, []),
    ("alarm, dgus, 20 pages", {**ALARM_PAGES, **DGUS}, []),
    ("idle", {"hz": 0, "seconds": 10}, []),
    ("100 panels, 1 dead", {**FLEET, "dead": 1}, []),
    ("restore", RESTORE, ["careful"]),
]
# These show whether a change has made something slower.
FURTHER_CASES = [
    ("adjacent, in bursts", {"burst": True}, []),
    ("scattered, in bursts", {**SCATTERED, "burst": True}, []),
    ("40 pages, in bursts", {**PAGES, "burst": True}, []),
    ("scattered, window 1", {**SCATTERED, "window": 1}, []),
    ("scattered, window 8", {**SCATTERED, "window": 8}, []),
    ("16 ms adjacent, in batches", {"hold_us": 16000}, []),
    ("16 ms scattered, in batches", {**SCATTERED, "hold_us": 16000}, []),
    ("16 ms dgus adjacent", {**DGUS, **USB}, []),
    ("16 ms dgus scattered", {**DGUS, **USB, **SCATTERED}, []),
    ("scattered, no acks", {**SCATTERED, **NO_ACKS}, []),
    ("dgus adjacent, no acks", {**DGUS, **NO_ACKS}, []),
    ("dgus scattered, no acks", {**DGUS, **SCATTERED, **NO_ACKS}, []),
    ("16 ms RS-485 firmware", {**RS485_FIRMWARE, "hold_us": 16000}, []),
    ("16 ms open firmware", {**OPEN_FIRMWARE, "hold_us": 16000}, []),
    ("16 ms scattered, from the first moment", {**USB, **SCATTERED, "settle_s": 0}, []),
    ("adjacent, no acks, from the first moment", {**NO_ACKS, "settle_s": 0}, []),
    ("ten times as long", {"seconds": 40}, []),
    ("keys, idle", {"hz": 0, "keys": True}, ["plain"]),
    ("page under the adjacent flood", {"pages": True, "seconds": 10}, []),
    ("alarm with the page first, topway", {**ALARM, **PAGE_FIRST}, []),
    ("alarm with the page first, dgus", {**ALARM, **PAGE_FIRST, **DGUS}, []),
    ("100 panels", FLEET, []),
]
PLOT_HZ = [1, 2, 4, 5, 10, 25, 50, 100]
COLUMNS = ["Case", "Subject", "Result", "CPU (s)", "Peak (MB)", "Limited by"]
BUSY_SHARE, LATE_MS = 0.8, 10


def pass_ms(plan):
    """The wire time to send every value once, in the longest frames there are."""
    if plan["protocol"] == "topway":
        frame_overhead, values_per_frame, single_frame = 11, 255, 12
    else:
        frame_overhead, values_per_frame, single_frame = 6, 120, 8
    values = plan["values"]
    if plan["stride"] > 1:
        return BYTE_MS * (values * single_frame)
    frames = math.ceil(values / values_per_frame)
    return BYTE_MS * (frames * frame_overhead + 2 * values)


def firmware_ms(plan):
    """What firmware that waits for silence needs at best: full batches, and no pause between."""
    frame_bytes, ack_bytes, batch_frames = 8, 6, 30
    work = max(plan["write_us"] / 1000, ack_bytes * BYTE_MS if plan["acks"] else 0)
    silences = math.ceil(plan["values"] / batch_frames) * plan["idle_us"] / 1000
    return plan["values"] * (frame_bytes * BYTE_MS + work) + silences


def firmware_finding(plan, result):
    ms = result["lag"]["max"]
    return (
        f"{ms:.0f} ms = {ms / firmware_ms(plan):.2f} times the firmware's own; "
        f"{result['inputs_seen']} of {result['inputs']} inputs; {result['outages']} outages; "
        f"{result['intrusions']} bytes into a running batch"
    )


def processor_name():
    for line in Path("/proc/cpuinfo").read_text().splitlines():
        if line.startswith("model name"):
            return line.partition(":")[2].strip()
    return ""


def addresses_of(plan, count):
    first, step = (0x080000, 2) if plan["protocol"] == "topway" else (0x1000, 1)
    return [f"0x{first + step * plan['stride'] * i:06X}" for i in range(count)]


def write_project(folder, plan):
    """The values are dealt out over the pages, so the watched ones are those of the first."""
    addresses = addresses_of(plan, plan["values"])
    count = plan["watched_every"]
    if plan["protocol"] == "dgus":
        numbers = [dgus.number(int(address, 16), 0, 0) for address in addresses]
        displays = dgus.display_file({page: numbers[page::count] for page in range(count)})
        folder.mkdir()
        (folder / "14ShowFile.bin").write_bytes(displays)
        return str(folder)
    numbers = [topway.Element(topway.NUMBER, address=address) for address in addresses]
    pages = [topway.Page(f"PG{page:04}", numbers[page::count]) for page in range(count)]
    topway.write(folder, pages, addresses)
    return str(folder)


def source_keys(plan):
    variables = [
        {
            "name": f"v{address}",
            "address": address,
            "source": {"topic": f"plant/p0/n16/{address}", **plan["source"]},
        }
        for address in addresses_of(plan, plan["values"])
    ]
    return {"variables": variables}


def alarm_keys(plan):
    """The end of the alarm gives the same commands, so that every message of the sensor counts."""

    def actions(page, percent):
        params = {"page": {"page": page}, "beep": {}, "backlight": {"percent": percent}}
        return [{"command": name, "params": params[name]} for name in plan["alarm"]]

    address = addresses_of(plan, plan["values"] + 1)[-1]
    rule = {"name": "hot", "when": "var.t > 80", "until": "var.t < 75"}
    return {
        "variables": [{"name": "t", "address": address, "source": {"topic": "sensor"}}],
        "rules": [{**rule, "then": actions(1, 80), "else": actions(2, 40)}],
    }


def start_gateway(world, broker, plan):
    keys = {key: plan[key] for key in ("protocol", "window") if key in plan}
    if plan.get("project"):
        keys["project"] = write_project(world.folder / "project", plan)
    if plan.get("source"):
        keys.update(source_keys(plan))
    if plan.get("alarm"):
        keys.update(alarm_keys(plan))
    panels = [{"id": f"p{i}", "device": f"tty{i}", **keys} for i in range(plan["panels"])]
    gateway = world.gateway(
        panels, broker, state_dir="state", http={"idle_timeout_s": 600}, port=plan["http_port"]
    )
    gateway.wait_for().wait_for_broker()
    # A panel gets cautious batches until the gateway has found out how it parses.
    time.sleep(plan.get("settle_s", 1))
    return gateway


def run_driver(driver, subject, broker):
    """Starts the load, and returns the driver's result with what each process used."""
    pids = {"cpu": subject.child.pid, "driver_cpu": driver.pid, "broker_cpu": broker.child.pid}
    before = {name: cpu_seconds(pid) for name, pid in pids.items()}
    start = time.monotonic()
    print("go", file=driver.stdin, flush=True)
    result = json.loads(driver.stdout.readline())
    result["seconds"] = time.monotonic() - start
    result["mb"] = peak_mb(subject.child.pid)
    for name, pid in pids.items():
        result[name] = cpu_seconds(pid) - before[name]
    return result


def measure(plan, flow=None):
    with tempfile.TemporaryDirectory() as folder:
        world = World(Path(folder))
        try:
            broker = world.broker()
            plan = {**plan, "folder": folder, "mqtt_port": broker.port, "http_port": free_port()}
            with subprocess.Popen(
                [BUILD / "tests/bench_driver", json.dumps(plan)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
            ) as driver:
                driver.stdout.readline()
                if flow:
                    subject = node_red.start(world, broker, f"{folder}/tty0", flow, plan)
                else:
                    subject = start_gateway(world, broker, plan)
                result = run_driver(driver, subject, broker)
                assert result["complete"] and result["sockets"] == plan.get("sockets", 0), result
                return result
        finally:
            for part in reversed(world.parts):
                part.stop()


def alarm_finding(plan, alarm):
    parts = []
    for name in plan["alarm"] + (["page request"] if plan["protocol"] == "dgus" else []):
        times = alarm[name]
        assert times and times["count"] == alarm["count"], alarm
        passes = f"{times['median'] / pass_ms(plan):.2f} and {times['max'] / pass_ms(plan):.2f}"
        parts.append(f"{name} {times['median']:.1f} and {times['max']:.1f} ms = {passes} passes")
    if plan.get("project"):
        parts.append(f"{alarm['old_values']} old values shown")
    return f"median and slowest of {alarm['count']}: " + "; ".join(parts)


def finding(plan, result):
    def in_passes(ms):
        return f"{ms:.0f} ms = {ms / pass_ms(plan):.2f} passes"

    if plan.get("restore"):
        if not result["restore"]:
            return "never restored"
        return "restored in " + in_passes(result["restore"])
    if plan.get("idle_us"):
        return firmware_finding(plan, result)
    if plan.get("alarm"):
        return alarm_finding(plan, result["alarm"])
    if plan.get("keys"):
        added = result["key"]["median"] - KEY_FRAME_MS
        return (
            f"median {added:.2f} ms over the wire's {KEY_FRAME_MS:.2f}; "
            f"p99 {result['key']['p99']:.1f} ms in all"
        )
    if plan.get("pages"):
        return f"slowest of {result['page']['count']}: " + in_passes(result["page"]["max"])
    if not plan["hz"]:
        return f"{100 * result['cpu'] / plan['seconds']:.2f} % of a core"
    if plan.get("others_repeat"):
        return "those 10: " + in_passes(result["watched_lag"]["p99"])
    lag = result["lag"]["p99"]
    if plan.get("project"):
        return f"page shown: {in_passes(result['watched_lag']['p99'])}; others: {in_passes(lag)}"
    if plan.get("buffer"):
        return f"{in_passes(lag)}; {result['overruns']} overruns"
    return in_passes(lag) if plan["panels"] == 1 else f"{lag:.0f} ms"


def outside_limits(result):
    """What, other than the subject, was too busy for the result to be the subject's alone."""
    core = BUSY_SHARE * result["seconds"]
    lateness = result["lateness"]["p99"] if result["lateness"] else 0
    shares = result["cpu"] + result["driver_cpu"] + result["broker_cpu"]
    found = {
        "broker": result["broker_cpu"] > core,
        "driver": result["driver_cpu"] > core or lateness > LATE_MS,
        "machine": shares > core * os.cpu_count(),
    }
    return ", ".join(name for name, is_limit in found.items() if is_limit)


def print_cells(cells):
    print("| " + " | ".join(cells) + " |", flush=True)


def print_row(name, subject, plan, result):
    cells = [
        name,
        subject,
        finding(plan, result),
        f"{result['cpu']:.2f}",
        f"{result['mb']:.1f}",
        outside_limits(result),
    ]
    print_cells(cells)


def plot(path):
    import matplotlib.pyplot as pyplot

    figure, axes = pyplot.subplots(figsize=(7, 3.8), layout="constrained")
    for label, flow, rates in (
        ("Node-RED, plain", "plain", PLOT_HZ[:-2]),
        ("Node-RED, careful", "careful", PLOT_HZ),
        ("hmtgw", None, PLOT_HZ),
    ):
        messages_a_second = [200 * hz for hz in rates]
        lags = [measure({**FLOOD, "hz": hz}, flow)["lag"]["p99"] for hz in rates]
        axes.loglog(messages_a_second, lags, "o-", label=label)
    axes.axhline(pass_ms(FLOOD), color="gray", linestyle="--", label="one pass on the wire")
    axes.set(
        xlabel="messages a second, for 4 s",
        ylabel="p99 lag (ms)",
        title="200 adjacent values at 115200 baud",
    )
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", help="also draw lag against message rate into this file")
    parser.add_argument("--alone", action="store_true", help="leave out Node-RED")
    parser.add_argument("--all", action="store_true", help="also run the further cases")
    parser.add_argument("words", nargs="*")
    options = parser.parse_args()
    kernel = os.uname().release.partition("-")[0]
    print(f"{os.cpu_count()} cores, {processor_name()}, Linux {kernel}\n")
    print_cells(COLUMNS)
    print("|---" * len(COLUMNS) + "|")
    for name, changes, flows in CASES + (FURTHER_CASES if options.all else []):
        if options.words and not any(word in name for word in options.words):
            continue
        plan = {**FLOOD, **changes}
        print_row(name, "hmtgw", plan, measure(plan))
        for flow in [] if options.alone else flows:
            print_row("", f"Node-RED, {flow}", plan, measure(plan, flow))
    if not options.words or "growth" in options.words:
        growth.print_table()
    if not options.words or "TLS" in options.words:
        secure_socket.print_table()
    if not options.words or "disk" in options.words:
        disk.print_table()
    if not options.words or "journal" in options.words:
        journal.print_table()
    if options.plot:
        plot(options.plot)


if __name__ == "__main__":
    main()
