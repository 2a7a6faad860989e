"""Rules: when they act, and what restarts, reloads and loops do to them."""
import signal

import pytest
from brokers.site import panel
from harness import wait_until

TEMPERATURE = {"name": "t", "address": "5000", "source": {"topic": "t"}}


def horn(payload):
    return {"target": {"topic": "horn", "payload": payload}}


def page(number):
    return {"command": "page", "params": {"page": number}}


def alarm(**keys):
    rule = {"name": "hot", "when": "var.t > 80", "until": "var.t < 75"}
    then = [page(3), {"command": "beep"}, horn("ON")]
    return {**rule, "then": then, "else": [horn("OFF")], **keys}


def wait_for_rule(gateway, state, index=0):
    wait_until(lambda: gateway.get("p/rules")[index]["state"] == state, f"a rule to be {state}")


def settle(run, value):
    """Returns once the rules have seen all that came before this temperature."""
    run.client.publish("t", value)
    run.client.wait_for("hmt/p/state/var/copy", str(value))


def start(stack, *rules, variables=(), **keys):
    copy = {"name": "copy", "virtual": True, "expr": "var.t"}
    entry = {"variables": [dict(TEMPERATURE), copy, *variables], "rules": list(rules)}
    run = stack("dgus", panel=entry, **keys)
    run.entry = run.gateway.config["panels"][0]
    wait_for_rule(run.gateway, "inactive")
    return run


def test_it_acts_once_with_hysteresis(stack):
    run = start(stack, alarm())
    for value in (81, 79, 85, 76):
        settle(run, value)
    run.client.wait_for("hmt/p/state/page", "3")
    settle(run, 74)
    run.client.wait_for("horn", "OFF")
    assert run.client.texts("horn") == ["ON", "OFF"]
    wait_until(lambda: run.sim.act("status")["beeps"] == 1)
    entries = run.gateway.get("/api/v1/journal?kinds=rule")["entries"]
    assert [each["action"] for each in entries] == ["else", "then", "else"]


def test_a_condition_that_does_not_last_does_nothing(stack):
    run = start(stack, alarm(for_s=3600))
    run.client.publish("t", 90)
    wait_for_rule(run.gateway, "pending")
    run.client.publish("t", 80)
    wait_for_rule(run.gateway, "inactive")
    assert run.client.texts("horn") == []


def test_until_acknowledges_an_alarm_whose_cause_stays(stack):
    ack = {"name": "ack", "address": "5001", "momentary": True}
    run = start(stack, alarm(until="var.ack == 1"), variables=[ack])
    settle(run, 90)
    run.sim.enter("n16/0x5001", 1)
    run.sim.enter("n16/0x5001", 0)
    wait_for_rule(run.gateway, "ended")
    for value in (91, 20, 92):
        settle(run, value)
    wait_until(lambda: run.client.texts("horn") == ["ON", "OFF", "ON"])


@pytest.mark.parametrize("how", ["reload", "stop", "kill", "no store"])
def test_a_restart_or_a_reload_switches_nothing(stack, tmp_path, how):
    keys = {} if how == "no store" else {"state_dir": str(tmp_path / "state")}
    run = start(stack, alarm(), **keys)
    run.client.publish("t", 90, retain=True)
    run.client.wait_for("horn", "ON")
    wait_until(lambda: run.sim.act("status")["beeps"] == 1)
    if how == "reload":
        run.entry["pages"] = {"3": "alarm"}
        run.gateway.reload()
    else:
        run.gateway.stop(signal.SIGKILL if how == "kill" else signal.SIGTERM)
        run.gateway.start().wait_for().wait_for_broker()
    wait_for_rule(run.gateway, "active")
    settle(run, 91)
    settle(run, 20)
    run.client.wait_for("horn", "OFF")
    assert run.client.texts("horn") == ["ON", "OFF"]
    wait_until(lambda: run.sim.act("status")["beeps"] == (2 if how == "no store" else 1))


def test_an_edited_condition_switches_nothing(stack):
    run = start(stack, alarm())
    settle(run, 78)
    run.entry["rules"] = [alarm(when="var.t > 77")]
    run.gateway.reload()
    run.client.wait_for("hmt/p/state/page", "3")
    settle(run, 20)
    run.client.wait_for("horn", "OFF")
    assert run.client.texts("horn") == ["OFF"] and "switches nothing" in run.gateway.log
    assert '"then" is run without its message to horn' in run.gateway.log


def test_an_edit_that_ends_an_alarm_warns_of_its_device(stack):
    run = start(stack, alarm())
    settle(run, 90)
    run.client.wait_for("horn", "ON")
    run.entry["rules"] = [alarm(when="var.t > 99", until="var.t < 95")]
    run.gateway.reload()
    wait_until(lambda: "check the device" in str(run.gateway.get("p/rules")[0]["error"]))
    wait_until(lambda: "check the device" in "".join(run.client.texts("hmt/p/error")))
    assert run.client.texts("horn") == ["ON"]


def test_a_dropped_message_shows_as_the_rules_error(world):
    entry = panel(variables=[{"name": "t", "address": "5000"}], rules=[alarm()])
    gateway = world.gateway([entry]).wait_for()  # it has no broker
    wait_for_rule(gateway, "inactive")
    gateway.put("p/var/t", 90)
    wait_until(lambda: "message to horn is dropped" in str(gateway.get("p/rules")[0]["error"]))


def test_a_reload_adds_and_removes_rules(stack):
    run = stack("dgus", panel={"variables": [TEMPERATURE]})
    entry = run.gateway.config["panels"][0]
    for value in (90, 20):
        entry["rules"] = [alarm()]
        run.gateway.reload()
        wait_for_rule(run.gateway, "inactive" if value == 90 else "active")
        del entry["rules"]
        run.gateway.reload()
        run.client.publish("t", value)
        run.client.wait_for("hmt/p/state/var/t", str(value))
    assert run.client.texts("horn") == [] and run.gateway.get("p/rules") == []


def test_an_alarm_sounds_without_the_panel_and_shows_when_it_is_back(stack):
    run = start(stack, alarm())
    run.sim.stop()
    run.gateway.wait_for("offline")
    run.client.publish("t", 90)
    run.client.wait_for("horn", "ON")
    wait_until(lambda: "offline" in run.gateway.get("p/rules")[0]["error"])
    run.sim.start()
    run.client.wait_for("hmt/p/state/page", "3")
    assert run.sim.act("status")["beeps"] == 0


@pytest.mark.parametrize("way", ["set", "broker"])
def test_a_loop_is_stopped_and_reported(stack, way):
    def write(value):
        if way == "set":
            return [{"set": {"a": value}}]
        return [{"target": {"topic": "a", "payload": str(value)}}]

    flag = {"name": "a", "address": "5001", "source": {"topic": "a"}}
    rule = {"name": "flip", "when": "var.t == 1 and var.a == 0", "then": write(1), "else": write(0)}
    run = start(stack, rule, variables=[flag])
    run.client.publish("t", 1)
    assert "loop" in run.client.objects("hmt/p/error")[0]["error"]["message"]
    wait_until(lambda: run.gateway.get("p/rules")[0]["failing"])
    assert len(run.client.texts("a")) < 100  # so it was not only the limit on the rate


def test_a_long_row_of_rules_is_no_loop(stack):
    variables = [{"name": f"v{i}", "virtual": True, "source": {"topic": f"v{i}", "fallback": 0}}
                 for i in range(41)]
    rules = [{"name": f"r{i}", "when": f"var.v{i} == 1", "then": [{"set": {f"v{i + 1}": 1}}]}
             for i in range(40)]
    run = start(stack, *rules, variables=variables)
    run.client.publish("v0", 1)
    run.client.wait_for("hmt/p/state/var/v40", "1")
    assert run.client.texts("hmt/p/error") == []


def test_a_condition_must_give_true_or_false(stack):
    run = start(stack, alarm(when="var.t > 80 and var.t", until="var.t < 0"))
    run.client.publish("t", 90)
    error = run.client.objects("hmt/p/error")[0]
    assert error["topic"] == "hmt/p/rules/hot" and "true or false" in error["error"]["message"]
    assert run.gateway.get("p/rules")[0]["state"] == "inactive"
    assert run.gateway.metric("expression_errors_total") == 1


@pytest.mark.parametrize("actions", [["press", "release"], ["release"], ["press"]])
def test_each_click_of_a_key_counts_whatever_it_reports(world, actions):
    broker = world.broker()
    client = world.client(broker)
    rule = {"name": "click", "when": "key.go", "then": [horn("GO")]}
    entry = panel(protocol="topway", keys=[{"name": "go", "key": 1}], rules=[rule])
    gateway = world.gateway([entry], broker).wait_for()
    gateway.wait_for_broker()
    for count in (1, 2):
        for action in actions:
            gateway.act("p", "key", key=1, action=action)
        wait_until(lambda: client.texts("horn") == ["GO"] * count)


def test_a_restart_is_no_input(world, tmp_path):
    rule = {"name": "idle", "when": "idle_s >= 3", "then": [horn("IDLE")], "else": [horn("USED")]}
    broker = world.broker()
    client = world.client(broker)
    entry = panel(protocol="topway", rules=[rule])
    gateway = world.gateway([entry], broker, state_dir=str(tmp_path / "state"))
    wait_for_rule(gateway, "active")
    for count in (1, 2):
        gateway.wait_for().wait_for_broker()
        gateway.act("p", "key", key=1)
        wait_until(lambda: client.texts("horn")[-2 * count:] == ["USED", "IDLE"] * count)
        gateway.stop()
        gateway.start()
    gateway.wait_for().wait_for_broker()
    assert gateway.get("p/rules")[0]["since"] is None and client.texts("horn").count("USED") == 2


def test_a_stop_or_a_reload_is_no_outage(world, tmp_path):
    rule = {"name": "up", "when": "connected", "then": [horn("UP")], "else": [horn("DOWN")]}
    broker = world.broker()
    client = world.client(broker)
    gateway = world.gateway([panel(rules=[rule])], broker, state_dir=str(tmp_path / "state"))
    wait_for_rule(gateway, "active")
    gateway.config["mqtt"]["keepalive_s"] = 20
    gateway.reload()
    gateway.wait_for_broker()
    gateway.stop()
    gateway.start().wait_for_broker()
    client.command("p", "beep")
    assert client.texts("horn") == []
    assert len(gateway.get("/api/v1/journal?kinds=rule")["entries"]) == 1


def test_a_kill_right_after_an_alarm_does_not_end_it(stack, tmp_path):
    run = start(stack, alarm(), state_dir=str(tmp_path / "state"))
    settle(run, 21)
    run.client.publish("t", 90)
    run.client.wait_for("horn", "ON")
    run.gateway.stop(signal.SIGKILL)
    run.gateway.start().wait_for().wait_for_broker()
    assert run.gateway.get("p/var/t")["value"] == 90
    assert run.client.texts("horn") == ["ON"]


def simple(when, **keys):
    return {"name": "r", "when": when, "then": [horn("ON")], "else": [horn("OFF")], **keys}


def test_a_button_counts_from_its_first_press_until_the_panel_goes_away(stack):
    button = {"name": "b", "address": "5001", "momentary": True}
    run = stack("dgus", panel={"variables": [button], "rules": [simple("var.b == 1")]})
    for count in (1, 2):
        run.sim.enter("n16/0x5001", 1)
        run.client.wait_for("horn", "ON")
        run.sim.act("power", on=False)
        run.client.wait_for("horn", "OFF")
        run.sim.act("power", on=True)
        run.gateway.wait_for()
        assert run.client.texts("horn") == ["ON", "OFF"] * count


def test_a_page_that_is_restored_has_not_changed(stack):
    keys = {"restore_page": True, "canary": "7F00", "rules": [simple("page == 3")]}
    run = stack("dgus", panel=keys)
    wait_for_rule(run.gateway, "inactive")
    run.gateway.run("p", "page", page=3)
    run.client.wait_for("horn", "ON")
    run.sim.act("power_cycle", ms=700)
    wait_until(lambda: run.gateway.metric("restores_total") and run.sim.act("status")["page"] == 3)
    run.gateway.run("p", "page", page=4)
    run.client.wait_for("horn", "OFF")
    assert run.client.texts("horn") == ["ON", "OFF"]


def test_the_release_after_a_reload_is_no_click(stack):
    keys = [{"name": "k", "key": 1}, {"name": "last", "key": 2}]
    rules = [simple("key.k"), {"name": "last", "when": "key.last", "then": [horn("LAST")]}]
    run = stack("topway", panel={"keys": keys, "rules": rules})
    run.sim.act("key", key=1, action="press")
    run.client.wait_for("horn", "ON")
    run.gateway.config["panels"][0]["pages"] = {"1": "one"}
    run.gateway.reload()
    run.gateway.wait_for()
    run.sim.act("key", key=1, action="release")
    run.sim.act("key", key=2)
    run.client.wait_for("horn", "LAST")
    assert run.client.texts("horn") == ["ON", "OFF", "LAST"]


def test_a_new_rule_switches_nothing_through_another(stack):
    run = start(stack, simple("var.flag == 1"), variables=[{"name": "flag", "address": "5001"}])
    run.entry["rules"].append({"name": "new", "when": "true", "then": [{"set": {"flag": 1}}]})
    run.gateway.reload()
    wait_for_rule(run.gateway, "active")
    run.gateway.put("p/var/flag", 0)
    run.client.wait_for("horn", "OFF")
    assert run.client.texts("horn") == ["OFF"]
