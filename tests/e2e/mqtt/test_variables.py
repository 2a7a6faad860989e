"""Sources, polling and Home Assistant."""
import json

import jinja2
from conftest import LONG_TIMEOUT
from harness import wait_until

SOURCE = {"topic": "sensors/kitchen", "pointer": "/air/0/t"}
PLACES = {
    "topway": {"address": "080000"},
    "dgus": {"address": "1000"},
    "ta": {"field": {"x": 1, "y": 2}},
}


def test_one_sensor_drives_all_three_families(world):
    broker = world.broker()
    client = world.client(broker)
    client.publish("sensors/kitchen", {"air": [{"t": 19.04}]}, retain=True)
    panels = [
        {
            "id": name,
            "device": "sim",
            "protocol": name,
            **LONG_TIMEOUT,
            "variables": [{"name": "t", "scale": 0.1, "unit": "°C", "source": SOURCE, **place}],
        }
        for name, place in PLACES.items()
    ]
    panels[0]["variables"].append(
        {"name": "word", "address": "80", "source": {"topic": "sensors/word"}}
    )
    gateway = world.gateway(panels, broker)
    for name in PLACES:
        client.wait_for(f"hmt/{name}/state/var/t", "19")
    for payload in (
        {"other": 1},
        {"air": [{"t": None}]},
        {"air": [{"t": "unavailable"}]},
        "unavailable",
        {"air": [{"t": "21.5"}]},
    ):
        client.publish("sensors/kitchen", payload)
    client.publish("sensors/word", "{plain")
    for name in PLACES:
        client.wait_for(f"hmt/{name}/state/var/t", "21.5")
        assert client.texts(f"hmt/{name}/state/var/t")[-2:] == ["19", "21.5"]
        assert gateway.get(name)["counters"]["source_unavailable"] == 3
    client.wait_for("hmt/topway/state/var/word", "{plain")
    assert gateway.act("dgus", "peek", type="n16", address="1000") == {"value": 215}
    assert gateway.act("ta", "status")["texts"] == {"1,2": "21.5 °C"}
    assert client.texts("hmt/+/error") == []
    client.publish("sensors/kitchen", {"air": [{"t": 9000}]})
    assert client.objects("hmt/dgus/error")[0]["topic"] == "sensors/kitchen"


def test_labels_bits_and_polls_in_events(stack):
    variables = [
        {"name": "mode", "address": "1000", "labels": {"0": "idle", "2": "bake"}, "poll_ms": 50},
        {"name": "door", "address": "1001", "bit": 0},
        {"name": "lamp", "address": "1001", "bit": 1},
    ]
    run = stack("dgus", panel={"variables": variables})
    run.client.publish("hmt/p/set", {"mode": "bake", "door": True})
    run.client.wait_for("hmt/p/state/var/mode", "bake")
    run.client.wait_for("hmt/p/state/var/door", "1")
    run.sim.enter("n16/1001", 3)
    run.sim.enter("n16/1000", 0, silent=True)
    events = run.client.objects("hmt/p/event/value", 2)
    assert [(event["name"], event["value"]) for event in events] == [("lamp", 1), ("mode", "idle")]


VARIABLES = [
    {"name": "oven °C", "address": "080000", "scale": 0.1, "min": 0, "max": 300, "unit": "°C"},
    {"name": "mode", "address": "080002", "labels": {"0": "idle", "1": "bake"}},
    {"name": "lamp", "address": "080004", "bit": 0},
    {"name": "note", "address": "80"},
    {"name": "fine", "address": "080006", "scale": 0.0001},
]
CONFIG_TOPIC = "homeassistant/device/p/config"


def test_home_assistant_entities_work(stack):
    run = stack(panel={"variables": VARIABLES}, home_assistant=True)
    device = run.client.objects(CONFIG_TOPIC)[0]
    entities = {entity["name"]: entity for entity in device["components"].values()}
    assert device["device"]["identifiers"]
    assert device["origin"]["name"]
    assert device["availability_mode"] == "all"
    assert all(run.client.texts(each["topic"]) == ["online"] for each in device["availability"])
    assert all(
        key.replace("-", "").replace("_", "").isalnum() and key.isascii()
        for key in device["components"]
    )
    assert len({entity["unique_id"] for entity in entities.values()}) == 9
    wanted = {"platform": "number", "min": 0, "max": 300, "step": 0.1, "unit_of_measurement": "°C"}
    assert wanted.items() <= entities["oven °C"].items()
    assert entities["mode"]["options"] == ["idle", "bake"]
    assert entities["note"]["max"] == 127
    assert entities["fine"]["step"] == 0.001
    for name, payload in (
        ("oven °C", "21.5"),
        ("mode", "bake"),
        ("lamp", entities["lamp"]["payload_on"]),
        ("note", "hi"),
        ("Page", "2"),
    ):
        run.client.publish(entities[name]["command_topic"], payload)
        run.client.wait_for(entities[name]["state_topic"], payload)
    run.client.publish(entities["Backlight"]["command_topic"], "40.0")
    wait_until(lambda: run.sim.act("status")["backlight"] == 40)
    run.sim.act("key", key=4)
    key_event = run.client.objects(entities["Key"]["state_topic"])[0]
    rendered = jinja2.Template(entities["Key"]["value_template"]).render(value_json=key_event)
    assert json.loads(rendered)["event_type"] in entities["Key"]["event_types"]
    run.client.publish("homeassistant/status", "online")
    assert run.client.objects(CONFIG_TOPIC, 2) == [device, device]


def test_what_leaves_the_configuration_leaves_home_assistant(stack):
    run = stack(panel={"variables": VARIABLES}, home_assistant=True)
    foreign = {
        "origin": {"name": "hmtgw"},
        "availability": [{"topic": "hmt/_gateway/another/status"}],
    }
    run.client.publish("homeassistant/device/theirs/config", foreign, retain=True)
    run.gateway.stop()
    run.gateway.config["panels"][0]["variables"] = VARIABLES[:1] + VARIABLES[2:]
    run.gateway.start()
    farewell, final = run.client.objects(CONFIG_TOPIC, 4)[-2:]
    assert farewell["components"].pop("var_select_mode") == {"platform": "select"}
    assert farewell == final
    run.gateway.config["home_assistant"] = False
    run.gateway.reload()
    run.client.wait_for(CONFIG_TOPIC, "")
    assert run.client.objects("homeassistant/device/theirs/config") == [foreign]


def test_the_simulator_types_in_the_variables_encoding(world):
    name = {"name": "name", "address": "5000", "length": 20, "encoding": "utf-16be"}
    panel = {"id": "p", "device": "sim", "protocol": "dgus", "variables": [name]}
    gateway = world.gateway([panel]).wait_for()
    gateway.act("p", "enter", type="str", address="0x5000", value="Größe")
    assert gateway.act("p", "peek", type="str", address="0x5000")["value"] == "Größe"
    wait_until(lambda: gateway.get("p/var/name")["value"] == "Größe")
