"""The demo's alarm and its composed text, on a panel of each family."""
import json

import pytest
from conftest import LONG_TIMEOUT
from harness import ROOT, hmtgw, wait_until

SUMMARY_ADDRESSES = {"demo": "0x000100", "demo-dgus": "0x5200"}


@pytest.mark.parametrize("name", ["demo", "demo-dgus", "demo-ta"])
def test_the_alarm_comes_above_30_and_goes_below_28(world, name):
    panels = json.loads(hmtgw("check", "--config", ROOT / "config/demo.json").stdout)["panels"]
    broker = world.broker()
    client = world.client(broker)
    client.publish("devices/thermostat", {"setpoint": 20}, retain=True)
    panel = next({**each, **LONG_TIMEOUT} for each in panels if each["id"] == name)
    gateway = world.gateway([panel], broker).wait_for()

    def sense(temperature):
        client.publish("sensors/kitchen", {"temperature": temperature}, retain=True)
        summary = f"{temperature:.1f} °C, set to 20.0"
        client.wait_for(f"hmt/{name}/state/var/summary", summary)

    def page_and_beeps():
        status = gateway.act(name, "status")
        return status["page"], status["beeps"]

    def texts_on_the_panel():
        if name in SUMMARY_ADDRESSES:
            return gateway.act(name, "peek", type="str", address=SUMMARY_ADDRESSES[name])["value"]
        return json.dumps(gateway.act(name, "status"))

    sense(29)
    assert page_and_beeps() == (0, 0)
    sense(35)
    wait_until(lambda: page_and_beeps() == (2, 1), "the alarm")
    wait_until(lambda: "C, set to 20.0" in texts_on_the_panel(), "the composed text")
    for temperature in (29, 31, 28):
        sense(temperature)
        assert page_and_beeps() == (2, 1)
    sense(27.5)
    wait_until(lambda: page_and_beeps() == (0, 1), "the end of the alarm")
