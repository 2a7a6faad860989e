"""One pass through every part. scripts/arm runs this on the ARM packages."""
import pytest
from conftest import LONG_TIMEOUT


@pytest.mark.parametrize("protocol, path", [("topway", "n64/0x030000"), ("dgus", "n64/0x5000")])
def test_values_events_the_clock_and_the_store(world, protocol, path):
    broker = world.broker()
    client, sim = world.client(broker), world.sim(protocol)
    gateway = world.gateway([sim.entry(**LONG_TIMEOUT)], broker, state_dir="state")
    client.wait_for("hmt/p/status", "online")
    client.publish(f"hmt/p/{path}", str(-(2**62) - 1))
    sim.wait_for(path, -(2**62) - 1)
    peer = world.socket(gateway)
    sim.enter(path, 2**40)
    assert client.objects("hmt/p/event/value")[0]["seq"] == peer.until(type="event")["seq"] > 2**32

    for time in ("2040-02-29T12:00:00", "2040-02-29T12:00:00Z", 2214129600):
        gateway.run("p", "clock_set", time=time)
        assert gateway.run("p", "clock_read")["time"].startswith("2040-0")

    gateway.put(f"p/{path}", 7)
    gateway.stop()
    sim.act("power_cycle")
    gateway.start().wait_for()
    sim.wait_for(path, 7)
