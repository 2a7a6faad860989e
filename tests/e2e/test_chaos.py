"""Every fault at once, under load. CHAOS_SECONDS and CHAOS_SEED choose the run."""
import contextlib
import json
import os
import random
import signal
import sqlite3
import threading
import time

from harness import SANITIZED, wait_until

SECONDS = float(os.environ.get("CHAOS_SECONDS", 20))
SEED = int(os.environ.get("CHAOS_SEED", 1))
VALUES = 30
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
    return {"address": f"{0x080000 + 2 * cell if protocol == 'topway' else 0x1000 + cell:X}"}


def shown(sim):
    if sim.protocol == "ta":
        texts = sim.act("status")["texts"]
        return [int(texts.get(f"{index},0", 0)) for index in range(VALUES)]
    return [sim.peek("n16/" + place(sim.protocol, index)["address"]) for index in range(VALUES)]


class Chaos:
    def __init__(self, world):
        self.world, self.random = world, random.Random(SEED)
        self.broker = world.broker(f"allow_anonymous true\npersistence true\npersistence_location {world.folder}/")
        self.client = world.client(self.broker, "hmt/+/event/#", "hmt/+/result", client_id="watcher")
        self.sims = {name: world.sim(protocol, *flags, "--seed", SEED, tcp=name == "c") for name, (protocol, flags, _) in PANELS.items()}
        entries = [self.sims[name].entry(id=name, **keys, variables=[{"name": f"v{i}", **place(protocol, i)} for i in range(VALUES)])
                   for name, (protocol, _, keys) in PANELS.items()]
        self.gateway = world.gateway(entries, self.broker, state_dir="state").wait_for()
        self.gateway.wait_for_broker()
        self.written = {name: [0] * VALUES for name in PANELS}
        self.beeps = dict.fromkeys(PANELS, 0)
        self.committed = set()
        self.loading = True
        self.rounds = 0

    def write(self, name, index, value):
        self.written[name][index] = value
        self.client.paho.publish(f"hmt/{name}/var/v{index}", value, qos=1)

    def load(self):
        source = random.Random(SEED)
        while self.loading:
            for name in PANELS:
                self.write(name, source.randrange(VALUES), source.randrange(1, 30000))
            self.rounds += 1
            time.sleep(0.01)

    def note_committed_events(self):
        with contextlib.closing(sqlite3.connect(f"file:{self.world.folder}/state/hmtgw.db?mode=ro", uri=True)) as database:
            events = [json.loads(payload) for payload, in database.execute("SELECT payload FROM events")]
        self.committed |= {(event["panel"], event["seq"]) for event in events}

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
        self.sims[name].act("power_cycle", ms=self.random.choice([0, 700, 2500] if "canary" in PANELS[name][2] else [1500, 2500]))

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
            self.client.paho.publish(f"hmt/{name}/cmd/beep", json.dumps({"request_id": self.beeps[name]}), qos=1)
            self.beeps[name] += 1

    def resources(self):
        with open(f"/proc/{self.gateway.child.pid}/statm") as statm:
            return len(os.listdir(f"/proc/{self.gateway.child.pid}/fd")), int(statm.read().split()[1]) * os.sysconf("SC_PAGESIZE")

    def run(self, seconds, with_kills):
        moves = [self.restart_broker, self.stall_broker, self.cut_power, self.cut_power, self.pull_cable, self.change_noise,
                 self.use_panels, lambda: self.gateway.send(signal.SIGHUP)] + [self.kill_gateway] * 2 * with_kills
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
        # A kill may lose the last second of writes, so each value is written once more after the last.
        for name in PANELS:
            for index in range(VALUES):
                chaos.write(name, index, 1)
        descriptors, memory = chaos.resources()
        chaos.run(SECONDS / 2, with_kills=False)
    finally:
        chaos.loading = False
        loader.join()
    chaos.calm()

    for name, sim in chaos.sims.items():
        wait_until(lambda: shown(sim) == chaos.written[name], f"panel {name} to show the last values", timeout=90)
    wait_until(lambda: chaos.committed <= {(event["panel"], event["seq"]) for event in chaos.client.objects("hmt/+/event/#")},
               "every committed event")
    assert chaos.committed
    for name, sim in chaos.sims.items():
        assert sim.act("status")["beeps"] <= chaos.beeps[name]
    wait_until(lambda: chaos.resources()[0] <= descriptors, "the descriptors to be as many as before")
    print(f"descriptors {descriptors} -> {chaos.resources()[0]}, memory {memory} -> {chaos.resources()[1]}, "
          f"{chaos.rounds * len(PANELS)} writes, {len(chaos.committed)} committed events")
    assert SANITIZED or chaos.resources()[1] < memory + (3 << 20)
