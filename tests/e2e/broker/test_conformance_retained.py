"""On every broker: a retained message is not taken for a new request."""
import pytest
from brokers.site import panel
from harness import wait_until

NO_RETAINED_REPLAY = "this broker hands over no retained message for a wildcard filter"
VARIABLES = [
    {"name": "written", "address": "5000"},
    {"name": "followed", "address": "5001", "source": {"topic": "plant/level"}},
]


def test_a_retained_command_is_not_run_at_a_connect(site):
    site.platform.publish("hmt/p/cmd/beep", "100", retain=True)
    site.start().settle()
    assert site.counter("beeps") == 0

    site.platform.publish("hmt/p/cmd/beep", "200", retain=True)
    site.settle()
    beeps = site.counter("beeps")
    site.reconnect()
    site.settle()
    assert site.counter("beeps") == beeps <= 1


def test_clearing_a_retained_command_does_not_run_it(site):
    risky = ["drive_format", "reset"]
    # Where it is not replayed, clearing a harmless one looks just like asking for it.
    commands = risky + ["beep"] * site.broker.retained_for_wildcards
    for command in commands:
        site.platform.publish(f"hmt/p/cmd/{command}", "{}", retain=True)
    site.start(panel(protocol="topway", allow=["storage", "system"])).settle()
    for command in commands:
        site.platform.publish(f"hmt/p/cmd/{command}", "", retain=True)
    site.settle()
    assert [each for name in commands for each in site.results(name) if each["ok"]] == []
    assert (site.counter("beeps"), site.counter("boots")) == (0, 1)
    assert site.platform.command("p", "drive_format")["ok"]


def test_a_retained_write_does_not_undo_an_input(world, site):
    def held():
        return [sim.peek("n16/5000"), sim.peek("n16/5001")]

    sim = world.sim("dgus")
    site.start(panel(device=sim.device, variables=VARIABLES), state_dir="state")
    site.platform.publish("hmt/p/var/written", "1", retain=True)
    site.platform.publish("plant/level", "1", retain=True)
    wait_until(lambda: held() == [1, 1], "the writes")
    site.settle()
    sim.enter("n16/5000", 7)
    sim.enter("n16/5001", 7)
    site.wait_for_events("value", 2)

    site.reconnect()
    site.settle()
    assert held() == [7, 7]
    site.stop_gateway()
    site.start_gateway()
    site.settle()
    assert held() == [7, 7]


@pytest.mark.parametrize(
    "name, topic", [("written", "hmt/p/var/written"), ("followed", "plant/level")]
)
def test_a_retained_value_from_before_the_first_start_is_applied(site, name, topic):
    if topic.startswith("hmt/") and not site.broker.retained_for_wildcards:
        pytest.skip(NO_RETAINED_REPLAY)
    site.platform.publish(topic, "4", retain=True)
    site.start(panel(variables=VARIABLES))
    site.platform.wait_for(f"hmt/p/state/var/{name}", "4")
