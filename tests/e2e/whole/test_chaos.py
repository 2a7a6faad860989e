"""Every fault at once, under load. CHAOS_SECONDS and CHAOS_SEED choose the run."""
import collections
import contextlib
import json
import os
import queue
import random
import signal
import sqlite3
import threading
import time

from harness import SANITIZED, wait_until

SECONDS = float(os.environ.get("CHAOS_SECONDS", 20))
SEED = int(os.environ.get("CHAOS_SEED", 1))
VALUES = 30
BEEP_STEP_MS = {"topway": 100, "dgus": 8, "ta": 10}
# Only framings with a CRC get a damaged line: without one, a damaged frame can be a valid write.
PANELS = {
    "a": ("topway", ["--framing", "crc"], {"framing": "crc", "window": 4, "canary": "08F000"}),
    "b": ("dgus", ["--framing", "crc", "--no-acks"], {"framing": "crc", "canary": "7F00"}),
    "c": ("topway", ["--no-acks"], {}),
    "d": ("ta", [], {}),
}


def place(protocol, index):
    if protocol == "ta":
        return {"field": {"x": index, "y": 0}}
    cell = index if index < VALUES // 2 else 9 * index
    address = 0x080000 + 2 * cell if protocol == "topway" else 0x1000 + cell
    return {"address": f"{address:X}"}


def event_ids(events):
    return {(event["panel"], event["seq"]) for event in events}


def shown(sim):
    if sim.protocol == "ta":
        texts = sim.act("status")["texts"]
        return [int(texts.get(f"{index},0", 0)) for index in range(VALUES)]
    return [sim.peek("n16/" + place(sim.protocol, index)["address"]) for index in range(VALUES)]


class Chaos:
    def __init__(self, world):
        self.world, self.random = world, random.Random(SEED)
        self.broker = world.broker(
            f"allow_anonymous true\npersistence true\npersistence_location {world.folder}/"
        )
        self.client = world.client(
            self.broker, "hmt/+/event/#", "hmt/+/result", client_id="watcher"
        )
        self.sims = {}
        entries = []
        for name, (protocol, flags, keys) in PANELS.items():
            self.sims[name] = world.sim(protocol, *flags, "--seed", SEED, tcp=name == "c")
            variables = [{"name": f"v{i}", **place(protocol, i)} for i in range(VALUES)]
            entries.append(self.sims[name].entry(id=name, **keys, variables=variables))
        self.gateway = world.gateway(entries, self.broker, state_dir="state").wait_for()
        self.gateway.wait_for_broker()
        self.written = {name: [0] * VALUES for name in PANELS}
        self.beeps = {name: [] for name in PANELS}
        self.committed = set()
        self.loading = True
        self.writes = 0
        self.writing = threading.Lock()
        self.unacknowledged = {}
        self.acknowledged = queue.SimpleQueue()
        self.client.paho.on_publish = lambda _client, _data, mid: self.acknowledged.put(mid)

    def write(self, name, index, value):
        """Returns False, and writes nothing, while the last write there is unacknowledged.

        After a reconnect, paho lets new messages overtake old ones.
        """
        with self.writing:
            if (name, index) in self.unacknowledged.values():
                return False
            self.written[name][index] = value
            receipt = self.client.paho.publish(f"hmt/{name}/var/v{index}", value, qos=1)
            self.unacknowledged[receipt.mid] = (name, index)
            self.writes += 1
            return True

    def note_acknowledgements(self):
        with self.writing:
            while not self.acknowledged.empty():
                self.unacknowledged.pop(self.acknowledged.get(), None)

    def load(self):
        source = random.Random(SEED)
        while self.loading:
            for name in PANELS:
                self.write(name, source.randrange(VALUES), source.randrange(1, 30000))
            time.sleep(0.01)
            self.note_acknowledgements()

    def note_committed_events(self):
        uri = f"file:{self.world.folder}/state/hmtgw.db?mode=ro"
        with contextlib.closing(sqlite3.connect(uri, uri=True)) as database:
            rows = database.execute("SELECT payload FROM events").fetchall()
        self.committed |= event_ids(json.loads(payload) for (payload,) in rows)

    def pause(self, longest):
        time.sleep(self.random.uniform(0, longest))

    def kill_gateway(self):
        self.gateway.stop(signal.SIGKILL)
        self.note_committed_events()
        self.gateway.start()

    def restart_broker(self):
        self.broker.stop()
        self.use_panels()
        self.pause(0.5)
        self.note_committed_events()
        self.broker.start()

    def stall_broker(self):
        self.broker.send(signal.SIGSTOP)
        self.use_panels()
        self.pause(1)
        self.note_committed_events()
        self.broker.send(signal.SIGCONT)

    def cut_power(self):
        name = self.random.choice(list(PANELS))
        _, _, keys = PANELS[name]
        lengths_ms = [0, 700, 2500] if "canary" in keys else [1500, 2500]
        self.sims[name].act("power_cycle", ms=self.random.choice(lengths_ms))

    def pull_cable(self):
        sim = self.random.choice(list(self.sims.values()))
        sim.act("cable", plugged=False)
        time.sleep(self.random.uniform(1, 2))
        sim.act("cable", plugged=True)

    def change_noise(self):
        chance = self.random.choice([0, 0.002])
        self.sims[self.random.choice("ab")].act("faults", loss=chance, damage=chance)

    def use_panels(self):
        for name, sim in self.sims.items():
            sim.say("enter n16 6000 1" if sim.protocol == "dgus" else "key 1")
            length = len(self.beeps[name]) % 255 + 1  # tells the beeps apart
            ms = length * BEEP_STEP_MS[sim.protocol]
            # With QoS 2, the publisher repeats none.
            self.client.paho.publish(f"hmt/{name}/cmd/beep", ms, qos=2)
            self.beeps[name].append(length)

    def descriptors(self):
        return len(os.listdir(f"/proc/{self.gateway.child.pid}/fd"))

    def memory(self):
        with open(f"/proc/{self.gateway.child.pid}/statm") as statm:
            resident_pages = int(statm.read().split()[1])
        return resident_pages * os.sysconf("SC_PAGESIZE")

    def run(self, seconds, with_kills):
        moves = [
            self.restart_broker,
            self.stall_broker,
            self.cut_power,
            self.cut_power,
            self.pull_cable,
            self.change_noise,
            self.use_panels,
            lambda: self.gateway.send(signal.SIGHUP),
        ]
        if with_kills:
            moves += [self.kill_gateway] * 2
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            self.random.choice(moves)()
            self.pause(0.4)

    def calm(self):
        for name in "ab":
            self.sims[name].act("faults", loss=0, damage=0)
        wait_until(lambda: all(sim.act("status")["running"] for sim in self.sims.values()), "power")
        self.gateway.wait_for().wait_for_broker()


def test_chaos(world):
    chaos = Chaos(world)
    loader = threading.Thread(target=chaos.load)
    loader.start()
    try:
        chaos.run(SECONDS / 2, with_kills=True)
        chaos.kill_gateway()
        chaos.calm()
        # A kill may lose the last second of writes, so each value is written once more after the
        # last kill.
        for name in PANELS:
            for index in range(VALUES):
                wait_until(lambda: chaos.write(name, index, 1), "the broker to take a write")
        descriptors, memory = chaos.descriptors(), chaos.memory()
        chaos.run(SECONDS / 2, with_kills=False)
    finally:
        chaos.loading = False
        loader.join()
    chaos.calm()

    for name, sim in chaos.sims.items():
        with contextlib.suppress(AssertionError):  # the next line says what differs
            wait_until(lambda: shown(sim) == chaos.written[name], timeout=90)
        assert shown(sim) == chaos.written[name], name
    wait_until(
        lambda: chaos.committed <= event_ids(chaos.client.objects("hmt/+/event/#")),
        "every committed event",
    )
    assert chaos.committed
    beeps_heard = beeps_sent = 0
    for name, sim in chaos.sims.items():
        heard = collections.Counter(dict(sim.act("status")["beeps_by_length"]))
        sent = collections.Counter(chaos.beeps[name])
        assert not heard - sent, f"a command ran twice on {name}"
        beeps_heard += heard.total()
        beeps_sent += sent.total()
    wait_until(
        lambda: chaos.descriptors() <= descriptors, "the descriptors to be as many as before"
    )
    print(
        f"descriptors {descriptors} -> {chaos.descriptors()}, "
        f"memory {memory} -> {chaos.memory()}, "
        f"{chaos.writes} writes, {len(chaos.committed)} committed events, "
        f"{beeps_heard} of {beeps_sent} beeps"
    )
    assert SANITIZED or chaos.memory() < memory + (3 << 20)
