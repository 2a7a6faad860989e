"""Expressions in sources, targets and computed variables; virtual variables; what check refuses."""
import json

import pytest
from brokers.site import panel
from harness import hmtgw, wait_until


def number(name="v", address="5000", **keys):
    return {"name": name, "address": address, **keys}


def virtual(name, **keys):
    return {"name": name, "virtual": True, **keys}


def rule(**keys):
    return {"variables": [number()], "rules": [{"name": "r", "when": "true", **keys}]}


REFUSED = [
    ({"variables": [number(expr="1 +")]}, 'variables[0]: "v": expr: syntax error'),
    ({"variables": [number(expr="var.w")]}, 'no variable "w"'),
    ({"variables": [number(expr="msg.x")]}, "msg"),
    ({"variables": [number(expr="os.time()")]}, "os"),
    ({"variables": [number(expr="var.v")]}, "circle"),
    ({"variables": [virtual("a", expr="var.b"), virtual("b", expr="var.a + 1")]}, '"a" feeds "b"'),
    ({"variables": [number(secret=True), virtual("a", expr="var.v")]}, "secret"),
    ({"variables": [number(source={"topic": "t", "expr": "1", "pointer": "/a"})]}, "not both"),
    ({"variables": [number(source={"topic": "a/b+"})]}, "whole level"),
    ({"variables": [number(source={"topic": "#"})]}, "matches the requests"),
    ({"variables": [number(secret=True, target={"topic": "a/{value}"})]}, "payload instead"),
    ({"variables": [virtual("a", address="5000")]}, "address: this is for"),
    (rule(when="var.v >"), 'rules[0] ("r"): when: syntax error'),
    (rule(until="key.stop"), 'until: p has no key "stop"'),
    (rule(then=[{"command": "bep"}]), "beep"),
    (rule(then=[{"command": "page"}]), "then[0]: page"),
    (rule(then=[{"command": "reset"}]), "allow"),
    (rule(then=[{"set": {"v": 1e9}}]), "then[0]: set"),
    (rule(then=[{"set": {"v": 1}, "command": "beep"}]), "give one of"),
    (rule(then={"command": "beep"}), "expected a list"),
]


@pytest.mark.parametrize("keys, words", REFUSED, ids=[words for _, words in REFUSED])
def test_check_names_the_place_and_the_cause(tmp_path, keys, words):
    path = tmp_path / "c.json"
    path.write_text(json.dumps({"mqtt": {"url": "h"}, "panels": [panel(**keys)]}))
    result = hmtgw("check", "--config", path)
    assert result.returncode and words in result.stderr


@pytest.mark.parametrize("when", ["var.v", "1 < var.v < 5", "math.flor(var.v) > 1"])
def test_check_warns_of_a_condition_that_will_fail(tmp_path, when):
    (tmp_path / "c.json").write_text(json.dumps({"panels": [panel(**rule(when=when))]}))
    assert 'the rule "r" of "p" fails' in hmtgw("check", "--config", tmp_path / "c.json").stderr


def test_what_check_prints_is_a_configuration(tmp_path):
    (tmp_path / "v.csv").write_text(
        "name,address,virtual,expr,source_topic,source_expr\n"
        "a,,yes,,t/+,msg.a\n"
        'b,5000,,"round(var.a, 1)",,\n'
    )
    path = tmp_path / "c.json"
    rules = [{"name": "r", "when": "var.b > 1", "then": [{"set": {"a": 0}}]}]
    path.write_text(json.dumps({"panels": [panel(variables="v.csv", rules=rules)]}))
    first = hmtgw("check", "--config", path).stdout
    path.write_text(first)
    assert json.loads(hmtgw("check", "--config", path).stdout) == json.loads(first)


@pytest.mark.parametrize(
    "expr",
    ["msg.a.b", "(function() while true do end end)()", "#string.rep('x', 1e9)"],
)
def test_a_failure_is_reported_and_holds_up_nothing(stack, expr):
    variables = [
        number(source={"topic": "t", "expr": f"msg.ok or {expr}"}),
        number("other", "5001", source={"topic": "t", "pointer": "/n"}),
    ]
    run = stack("dgus", panel={"variables": variables})
    run.client.publish("t", {"ok": 5})
    run.client.publish("t", {"n": 7})
    run.client.wait_for("hmt/p/state/var/other", "7")
    assert "var/v: source.expr" in run.client.objects("hmt/p/error")[0]["error"]["message"]
    assert run.sim.peek("n16/0x5000") == 5
    assert run.gateway.metric("expression_errors_total") == 1


def test_a_message_that_matches_two_filters_presses_once(stack):
    variables = [
        number(momentary=True, source={"topic": "bell/front"}),
        number("any", "5001", source={"topic": "bell/#"}),
    ]
    run = stack("dgus", panel={"variables": variables})
    run.client.publish("bell/front", 1)
    run.client.publish("bell/back/door", 2)
    run.client.wait_for("hmt/p/state/var/any", "2")
    assert [each["messages"] for each in run.gateway.get("p/sources")] == [1, 2]


@pytest.mark.parametrize("text", ["a/b", "#", "$SYS", "+"])
def test_an_input_cannot_change_the_shape_of_a_topic(stack, text):
    variables = [number(length=8, target={"topic": "{value}/set", "payload": "X"})]
    run = stack("dgus", panel={"variables": variables})
    run.client.command("p", "input", variable="v", value=text)
    assert "nothing is sent" in run.client.objects("hmt/p/error")[0]["error"]["message"]
    run.client.command("p", "input", variable="v", value="fine")
    run.client.wait_for("fine/set", "X")
    assert [each.topic for each in run.client.messages if each.payload == b"X"] == ["fine/set"]


def test_an_input_whose_expression_fails_is_undone(stack):
    target = {"topic": "out", "expr": "value < 5 and {level = value} or value.x"}
    run = stack("dgus", panel={"variables": [number(source={"topic": "in"}, target=target)]})
    run.client.publish("in", 2)
    run.sim.wait_for("n16/0x5000", 2)
    run.sim.enter("n16/0x5000", 9)
    assert "target.expr" in run.client.objects("hmt/p/error")[0]["error"]["message"]
    run.sim.wait_for("n16/0x5000", 2)
    run.sim.enter("n16/0x5000", 3)
    run.client.wait_for("out", '{"level":3}')


@pytest.mark.parametrize("otherwise, sent", [("'STOP'", ["GO", "STOP"]), ("nil", [])])
def test_a_hold_is_sent_only_if_it_can_end(stack, otherwise, sent):
    target = {"topic": "jog", "expr": f"value == 1 and 'GO' or {otherwise}"}
    run = stack("dgus", panel={"variables": [number(momentary=True, hold=True, target=target)]})
    run.client.command("p", "input", variable="v", value=1)
    texts = run.client.texts
    wait_until(lambda: texts("jog") == sent and (sent or texts("hmt/p/error")))


@pytest.mark.parametrize("protocol", ["dgus", "topway", "ta"])
def test_virtual_variables_keep_their_values_and_feed_others(world, tmp_path, protocol):
    place = {"dgus": {"address": "5000"}, "topway": {"address": "000080"}}.get(
        protocol, {"field": {"x": 0, "y": 0}}
    )
    variables = [
        {"name": "text", "length": 20, "expr": "var.word .. var.twice", **place},
        virtual("twice", expr="var.n * 2"),
        virtual("n"),
        virtual("word", source={"topic": "word"}),
    ]
    broker = world.broker()
    client = world.client(broker)
    entry = panel(protocol=protocol, variables=variables)
    gateway = world.gateway([entry], broker, state_dir=str(tmp_path / "state")).wait_for()
    gateway.wait_for_broker()
    assert gateway.call("GET", "p/var/n")[0] == 404
    client.publish("word", "x")
    client.publish("hmt/p/var/n", "21")
    client.wait_for("hmt/p/state/var/text", "x42")
    assert gateway.call("PUT", "p/var/text", {"value": "y"})[0] == 403
    gateway.stop()
    gateway.start().wait_for()
    assert gateway.put("p/var/n", 1.5) == {"accepted": 1, "value": 1.5}
    client.wait_for("hmt/p/state/var/text", "x3")


def test_a_virtual_variable_is_checked_and_goes_stale(stack):
    source = {"topic": "t", "stale_s": 3, "fallback": -1}
    run = stack("dgus", panel={"variables": [virtual("t", max=10, source=source)]})
    assert run.gateway.call("PUT", "p/var/t", {"value": 11})[0] == 400
    run.client.publish("t", "5,5")
    wait_until(lambda: run.client.texts("hmt/p/state/var/t")[-2:] == ["5.5", "-1"])


def test_each_source_tells_what_it_has_last_said(stack):
    variables = [
        number("fine", source={"topic": "t", "pointer": "/a"}),
        number("mistyped", "5001", source={"topic": "t", "pointer": "/A"}),
        number("small", "5002", max=1, source={"topic": "t", "pointer": "/a"}),
        number("silent", "5003", source={"topic": "tt"}),
        number("pin", "5010", secret=True, source={"topic": "s", "pointer": "/pin"}),
        number("beside", "5011", source={"topic": "s", "pointer": "/b"}),
    ]
    run = stack("dgus", panel={"variables": variables})
    for payload in ('{"a": 4}', '{"a": 5}'):
        run.client.publish("t", payload)
    run.client.publish("s", {"pin": 4711, "b": 1})
    run.client.wait_for("hmt/p/state/var/beside", "1")
    sources = {each["name"]: each for each in run.gateway.get("p/sources")}
    fine, mistyped = sources["fine"], sources["mistyped"]
    assert (fine["last_payload"], fine["messages"], fine["error"]) == ('{"a": 5}', 2, None)
    assert mistyped["skipped"] == 2 and "never matched" in mistyped["error"]
    assert "outside" in sources["small"]["error"]
    assert (sources["silent"]["last_time"], sources["silent"]["topic"]) == (None, "tt")
    assert "4711" not in json.dumps(sources)
    assert run.gateway.log.count("has never matched") == 1
