"""The demo's panels on hosts that behave as ThingsBoard's and Eclipse Tahu's own code does."""
import json

import pytest
from harness import ROOT, hmtgw, wait_until
from sparkplug.host import GROUP
from sparkplug.plant import panel
from sparkplug.tahu import Tahu
from sparkplug.thingsboard import ThingsBoard

DEMO = ["demo", "demo-dgus", "demo-ta"]


def demo_panels():
    return json.loads(hmtgw("check", "--config", ROOT / "config/demo.json").stdout)["panels"]


def connect(world, codec, panels, **keys):
    board = world.add(ThingsBoard(codec)).start()
    return board, world.gateway(panels, sparkplug={"group": GROUP, "url": board.url, **keys})


@pytest.mark.parametrize("version", ["5", "3.1.1"])
def test_thingsboard_reads_and_writes_the_demo(world, codec, version):
    variables = [
        {"name": "plain", "address": "5000"},
        {"name": "byte", "address": "5001", "type": "u8", "byte": "low"},
        {"name": "tens", "address": "5002", "type": "n32", "scale": 10},
    ]
    panels = [*demo_panels(), panel("p", "dgus", variables)]
    board, gateway = connect(world, codec, panels, host="thingsboard", version=version)
    wait_until(lambda: {device for device, _ in list(board.types)} >= {*DEMO, "p"}, "the births")
    writes = [("p", "plain", -5), ("p", "byte", 200), ("p", "tens", 1234567890)]
    for device in DEMO:
        writes += [(device, "temperature", 21.5), (device, "message", "Hello")]
    for device, name, value in writes:
        board.set_attribute(device, name, value)
        board.wait_for(device, name, value)
        assert gateway.get(f"{device}/var/{name}")["value"] == value
    gateway.act("demo-ta", "key", key=9)
    gateway.put("demo-ta/var/message", "")
    gateway.put("demo-ta/var/temperature", 3.5)
    board.wait_for("demo-ta", "temperature", 3.5)
    assert board.objections == [] and gateway.log.count("connected to") == 1


@pytest.mark.parametrize("version", ["5", "3.1.1"])
def test_the_log_suggests_the_key(world, codec, version):
    _, gateway = connect(world, codec, [panel()], version=version)
    gateway.wait_for_log('add "host": "thingsboard"')


def test_tahu_takes_each_return_of_a_panel(plant):
    plant.add_broker(kind=Tahu)
    host = plant.start(*demo_panels())
    first_alias = host.living["demo"]["temperature"]["alias"]
    for _ in range(2):
        for is_on, living in ((False, []), (True, DEMO)):
            for device in DEMO:
                plant.gateway.act(device, "cable", plugged=is_on)
            host.wait_for_devices(*living)
    for device in DEMO:
        host.write(device, "temperature", 21.5)
        host.wait_for_value(device, "temperature", 21.5)
    host.send("demo", {"alias": first_alias, "type": "Double", "value": 7})
    host.wait_for_value("demo", "temperature", 7)
    assert (host.rejections, len(host.all("NBIRTH"))) == (0, 1)


def test_tahu_holds_the_current_value_after_a_replay(plant):
    host = plant.add_broker(kind=Tahu)
    plant.launch(sparkplug={"primary_host": "scada"})
    plant.gateway.wait_for()
    plant.enter("0x080000", 5)
    plant.wait_for_outbox(1)
    plant.gateway.put("p/var/level", 9)
    host.announce(True)
    readings = host.wait_for_readings("p", "level", 2)
    assert [each["value"] for each in readings] == [5, 9] and not readings[1].get("isHistorical")
    assert host.living["p"]["level"]["value"] == 9
