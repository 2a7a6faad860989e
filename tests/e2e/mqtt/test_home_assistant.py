"""Entities are what Home Assistant takes, by the rules in its MQTT integration's documentation."""
import json

import jinja2
import pytest
from brokers.site import panel
from harness import ROOT, hmtgw, wait_until

ODD_NAME = "a\"b'\\ {{x}} %} é\U0001F600"


def entities_of(client):
    """By id, from the latest message on each topic."""
    latest = {each.topic: each.payload for each in list(client.messages) if "/config" in each.topic}
    devices = [json.loads(payload) for payload in latest.values() if payload]
    return {key: each for device in devices for key, each in device["components"].items()}


def by_name(client):
    return {each["name"]: each for each in wait_until(lambda: entities_of(client)).values()}


def rendered(entity, payload, template="value_template"):
    variables = {"value": payload}
    if payload.startswith("{"):
        variables["value_json"] = json.loads(payload)
    return jinja2.Template(entity.get(template, "{{ value }}")).render(variables).strip()


def fired(entity, client):
    outputs = [rendered(entity, text) for text in client.texts(entity["state_topic"])]
    types = [json.loads(output)["event_type"] for output in outputs if output]
    assert set(types) <= set(entity["event_types"])
    return types


def test_buttons_and_keys_fire_at_each_press(stack):
    buttons = [
        {"name": name, "address": f"08000{2 * i}", "momentary": True}
        for i, name in enumerate([ODD_NAME, "other"])
    ]
    keys = [{"name": "horn", "key": 1}, {"name": "horn", "page": 2, "key": 5}]
    run = stack(panel={"variables": buttons, "keys": keys}, home_assistant=True)
    for value in (1, 1, 1, 0):
        run.sim.enter("n16/080000", value)
    run.sim.enter("n16/080010", 1)
    for key in (1, 2):
        run.sim.act("key", key=key, action="press")
    run.client.objects("hmt/p/event/key", 2)
    entities = by_name(run.client)
    assert entities[ODD_NAME]["platform"] == "event" and "command_topic" not in entities[ODD_NAME]
    assert fired(entities[ODD_NAME], run.client) == ["press", "press", "press", "release"]
    assert fired(entities["other"], run.client) == []
    assert fired(entities["horn"], run.client) == ["press"]


def test_kinds_and_states(stack):
    variables = {
        "heat": {"read_only": True, "unit": "℃"},
        "meter": {"read_only": True, "unit": "kWh"},
        "level": {"read_only": True, "unit": "%"},
        "door": {"read_only": True, "bit": 0},
        "phase": {"read_only": True, "labels": {"1": "run"}},
        "probe": {"read_only": True, "unit": "V", "labels": {"-999": "n/a"}},
        "fixed": {"min": 5, "max": 5},
        "setpoint": {"min": 5, "max": 90.5, "scale": 0.5},
        "mode": {"labels": {"1": "None", "2": "bake", "3": ODD_NAME}},
        "relay": {"min": 0, "max": 1},
        "ratio": {"type": "f32"},
        "pin": {"secret": True},
        "story": {"length": 300},
    }
    entries = [
        {"name": name, "address": f"{0x5000 + 2 * i:X}", **keys}
        for i, (name, keys) in enumerate(variables.items())
    ]
    run = stack("dgus", panel={"variables": entries}, home_assistant=True)
    entities = by_name(run.client)

    def described(name, *keys):
        return [entities[name].get(key) for key in keys]

    classes = ("platform", "device_class", "state_class", "unit_of_measurement", "command_topic")
    assert described("heat", *classes) == ["sensor", "temperature", "measurement", "°C", None]
    assert described("meter", *classes) == ["sensor", "energy", "total_increasing", "kWh", None]
    assert described("level", *classes) == ["sensor", None, "measurement", "%", None]
    assert described("phase", *classes) == ["sensor", "enum", None, None, None]
    assert described("door", "platform") == ["binary_sensor"]
    assert described("fixed", "platform") == ["sensor"]
    assert described("pin", "platform", "optimistic") == ["number", False]
    assert entities["pin"]["state_topic"], "without one, Home Assistant shows what was typed"
    for name, state, shown in [
        ("pin", "1234", ""),
        ("meter", "0", "None"),
        ("meter", "1234.5", "1234.5"),
        ("setpoint", "0", "None"),
        ("setpoint", "90.5", "90.5"),
        ("mode", "0", "None"),
        ("mode", "None", "(None)"),
        ("mode", ODD_NAME, ODD_NAME),
        ("probe", "21.5", "21.5"),
        ("probe", "n/a", "None"),
        ("relay", "1", "1"),
        ("relay", "7", "None"),
        ("ratio", "null", "None"),
        ("ratio", "-1e30", "-1e30"),
        ("story", "x" * 300, "x" * 255),
    ]:
        assert rendered(entities[name], state) == shown
    assert entities["mode"]["options"] == ["(None)", "bake", ODD_NAME]
    assert rendered(entities["mode"], "(None)", "command_template") == "None"
    run.client.publish(entities["Backlight"]["command_topic"], "40")
    run.client.wait_for(entities["Backlight"]["state_topic"], "40")
    assert "backlight" not in run.gateway.get("p/values")


@pytest.mark.parametrize(
    "version, limit",
    [("5", "max_packet_size"), ("3.1.1", "max_packet_size"), ("5", "message_size_limit")],
)
def test_a_large_panel_is_announced_within_the_brokers_limit(world, version, limit):
    def announced():
        return {key for key in entities_of(client) if key.startswith("var_")}

    variables = [{"name": f"v{i}", "address": f"{0x5000 + i:X}"} for i in range(180)]
    broker = world.broker(f"allow_anonymous true\n{limit} 10000")
    client = world.client(broker, "homeassistant/#")
    gateway = world.gateway(
        [panel(variables=variables)], broker, mqtt={"version": version}, home_assistant=True
    )
    wait_until(lambda: announced() == {f"var_number_v{i}" for i in range(180)}, "all entities")
    assert entities_of(client)["var_number_v179"]["unique_id"] == "hmtgw_p_var_number_v179"

    del variables[:170]
    gateway.reload()
    wait_until(lambda: announced() == {f"var_number_v{i}" for i in range(170, 180)}, "the rest")


def test_a_variable_with_a_target_switches_its_device(stack):
    variables = {
        ODD_NAME: ({"labels": {"0": "None", "1": ODD_NAME}}, [ODD_NAME, "(None)"]),
        "relay": ({"bit": 0}, ["1"]),
        "level": ({"scale": 0.5}, [21.5]),
        "note": ({"length": 20}, ['a"b']),
        "bell": ({"momentary": True, "home_assistant": {"platform": "button"}}, ["1"]),
    }
    entries = [
        {"name": name, "address": f"5{i}00", "target": {"topic": "device"}, **keys}
        for i, (name, (keys, _)) in enumerate(variables.items())
    ]
    run = stack("dgus", panel={"variables": entries}, home_assistant=True)
    entities = by_name(run.client)
    run.gateway.wait_for_broker()
    for name, (_, values) in variables.items():
        for value in values:
            count = len(run.client.texts("device"))
            payload = jinja2.Template(entities[name]["command_template"]).render(value=value)
            run.client.publish(entities[name]["command_topic"], payload)
            wait_until(lambda: len(run.client.texts("device")) > count, name)
    assert run.client.texts("device") == [ODD_NAME, "None", "1", "21.5", 'a"b', "1"]
    assert entities["relay"]["unique_id"] == "hmtgw_p_var_switch_relay"


def test_what_only_the_project_names_is_disabled_and_options_apply(world):
    (world.folder / "v.csv").write_text(
        "name,address,labels,home_assistant_platform,home_assistant_icon,home_assistant\n"
        "lamp,080014,0=OFF;1=ON,switch,mdi:lamp,yes\nmode,080012,,,mdi:x,no\n"
        "message,000080,,,,\n"
    )
    options = {"name": "Horn", "platform": "binary_sensor", "enabled_by_default": False}
    keys = [{"name": "horn", "key": 9, "home_assistant": options}]
    entry = {"id": "p", "device": "sim", "project": str(ROOT / "config/demo-topway")}
    broker = world.broker()
    client = world.client(broker, "ha/#")
    panels = [{**entry, "variables": "v.csv", "keys": keys}]
    world.gateway(panels, broker, home_assistant={"discovery_prefix": "ha"})
    entities = by_name(client)
    enabled = {name for name, each in entities.items() if each.get("enabled_by_default", True)}
    assert enabled == {"lamp", "message", "Page", "Backlight", "Key", "Touch"}
    assert set(entities) - enabled == {"temperature", "thermostat", "open_Trend_0_4", "Horn"}
    assert (entities["lamp"]["platform"], entities["lamp"]["icon"]) == ("switch", "mdi:lamp")
    assert [rendered(entities["lamp"], state) for state in ("ON", "OFF")] == ["1", "0"]
    assert rendered(entities["Horn"], '{"name": "horn", "action": "press"}') == "press"


def test_a_platform_that_does_not_fit_is_refused(tmp_path):
    variable = {"name": "v", "address": "5000", "home_assistant": {"platform": "select"}}
    (tmp_path / "c.json").write_text(json.dumps({"panels": [panel(variables=[variable])]}))
    assert '"select" needs labels' in hmtgw("check", "--config", tmp_path / "c.json").stderr


@pytest.mark.parametrize("how", ["reload", "restart"])
def test_a_rename_removes_the_old_entity_first_in_its_message(world, how):
    variables = [{"name": "old", "address": "5000"}]
    broker = world.broker()
    client = world.client(broker, "homeassistant/#")
    gateway = world.gateway([panel(variables=variables)], broker, home_assistant=True)
    by_name(client)
    variables[0]["name"] = "new"
    if how == "reload":
        gateway.reload()
    else:
        gateway.stop()
        gateway.start()

    def first_entities():
        devices = client.objects("homeassistant/device/+/config")
        return [next(iter(each["components"].items())) for each in devices]

    wait_until(lambda: ("var_number_old", {"platform": "number"}) in first_entities())
    wait_until(lambda: "var_number_old" not in entities_of(client))
    assert "var_number_new" in entities_of(client)


def test_a_new_discovery_prefix_clears_the_old_one(world):
    broker = world.broker()
    client = world.client(broker)
    gateway = world.gateway([panel()], broker, home_assistant=True)
    by_name(client)
    gateway.config["home_assistant"] = {"discovery_prefix": "ha"}
    gateway.reload()
    client.wait_for("homeassistant/device/p/config", "")
    assert client.objects("ha/device/p/config")[0]["components"]


def test_a_class_that_home_assistant_would_reject_is_left_out(world):
    door = {"home_assistant": {"device_class": "door"}, "address": "5000"}
    variables = [
        {"name": "contact", "bit": 0, "read_only": True, **door},
        {"name": "opener", "bit": 1, **door},
        {"name": "last_hour", "address": "5001", "unit": "kWh",
         "home_assistant": {"state_class": "measurement"}},
    ]
    broker = world.broker()
    client = world.client(broker, "homeassistant/#")
    gateway = world.gateway([panel(variables=variables)], broker, home_assistant=True)
    entities = by_name(client)
    classes = [entities[each["name"]].get("device_class") for each in variables]
    assert classes == ["door", None, None]
    assert 'device_class "door" for the switch "opener"' in gateway.log


def test_false_in_a_spreadsheet_wins_over_the_options(tmp_path):
    (tmp_path / "v.csv").write_text(
        "name,address,home_assistant_name,home_assistant,home_assistant_icon\n"
        "a,5000,A,false,mdi:fan\n"
    )
    (tmp_path / "c.json").write_text(json.dumps({"panels": [panel(variables="v.csv")]}))
    checked = json.loads(hmtgw("check", "--config", tmp_path / "c.json").stdout)
    assert checked["panels"][0]["variables"][0]["home_assistant"] is False
