"""The MQTT side: bad input, sessions, retained messages, and brokers that fail."""
import json
import signal

import pytest
from harness import wait_until

N16 = "n16/0x080000"


def test_bad_input_is_refused_and_reaches_nothing(stack):
    run = stack()
    run.client.publish(f"hmt/p/{N16}", "1")
    bad = [
        (N16, "40000", "out_of_range"),
        (N16, "1.5", "bad_value"),
        ("n16/0x080001", "2", "bad_address"),
        ("n17/0x080000", "2", "not_found"),
        ("var/nope", "2", "not_found"),
        ("str/80", "x" * 128, "out_of_range"),
        ("str/80", b"\xff\xfe", "bad_value"),
        ("str/80", b"a\0b", "bad_value"),
        ("set", "[1]", "bad_request"),
        ("set", {N16: 2, "n16/080002": "x"}, "bad_value"),
        (N16, "2" * 300000, "too_large"),
        ("u8/FFFF21", "1", "forbidden"),
    ]
    for count, (path, payload, code) in enumerate(bad, 1):
        run.client.publish(f"hmt/p/{path}", payload)
        error = run.client.objects("hmt/p/error", count)[-1]
        assert (error["topic"], error["error"]["code"]) == (f"hmt/p/{path}", code)
    run.client.publish(f"hmt/p/{N16}", "")
    assert 'did you mean "beep"' in run.client.command("p", "bep")["error"]["message"]
    assert run.client.command("p", "page", pgae=1)["error"]["code"] == "bad_request"
    assert run.client.command("p", "reset")["error"]["code"] == "forbidden"
    read = run.client.command("p", "read", type="n16", address="080000", count=2)
    assert read["result"]["value"] == [1, 0]
    assert len(run.client.texts("hmt/p/error")) == len(bad)


def test_error_replies_are_rate_limited(stack):
    run = stack()
    for _ in range(3000):
        run.client.publish(f"hmt/p/{N16}", "x", qos=0)
    assert run.client.command("p", "beep")["ok"]
    replies = len(run.client.texts("hmt/p/error"))
    assert 200 <= replies < 3000
    assert run.gateway.metric("mqtt_dropped_replies_total") == 3000 - replies
    assert run.gateway.log.count("refused") == 10


def test_status_on_a_clean_stop_and_the_last_will(stack):
    run = stack()
    assert run.gateway.stop() == 0
    run.client.wait_for("hmt/p/status", "offline")
    run.client.wait_for("hmt/_gateway/gw/status", "offline")
    run.gateway.start()
    run.client.wait_for("hmt/_gateway/gw/status", "online")
    run.gateway.stop(signal.SIGKILL)
    run.client.wait_for("hmt/_gateway/gw/status", "offline")


def test_the_session_keeps_writes_but_not_risky_commands(stack):
    run = stack()
    run.gateway.stop()
    run.client.publish(f"hmt/p/{N16}", "5")
    run.client.publish("hmt/p/cmd/beep", "100")
    run.client.publish("hmt/p/cmd/page", "2")
    run.gateway.start()
    run.sim.wait_for(N16, 5)
    results = {each["command"]: each for each in run.client.objects("hmt/p/result", 2)}
    assert results["beep"]["error"]["code"] == "stale" and results["page"]["ok"]
    assert run.sim.act("status")["beeps"] == 0


def restart(run):
    """Returns once everything that the broker replays has been processed."""
    run.gateway.stop()
    run.client.wait_for("hmt/p/status", "offline")
    run.gateway.start()
    run.client.wait_for("hmt/p/status", "online")
    assert run.client.command("p", "page_read")["ok"]


def test_retained_messages(stack):
    run = stack(state_dir="state")
    run.client.publish("hmt/p/cmd/beep", "100", retain=True)
    run.client.publish(f"hmt/p/{N16}", "1", retain=True)
    run.client.publish(f"hmt/p/{N16}", "2")
    run.client.wait_for(f"hmt/p/state/{N16}", "2")
    run.sim.enter(N16, 3)
    run.client.wait_for(f"hmt/p/state/{N16}", "3")
    restart(run)
    assert (run.sim.peek(N16), run.sim.act("status")["beeps"]) == (3, 1)

    run.gateway.stop()
    run.client.publish(f"hmt/p/{N16}", "4", retain=True, qos=0)
    run.client.publish("hmt/p/cmd/beep", "", retain=True)
    run.gateway.start()
    run.sim.wait_for(N16, 4)
    assert run.sim.act("status")["beeps"] == 1


def test_a_broker_that_is_late_and_then_loses_its_data(world):
    broker = world.broker()
    broker.stop()
    gateway = world.gateway([{"id": "p", "device": "sim", "protocol": "topway"}], broker).wait_for()
    gateway.put(f"p/{N16}", 6)
    gateway.wait_for_log("Connection refused")
    for _ in range(2):
        broker.start()
        gateway.wait_for_broker()
        client = world.client(broker)
        client.wait_for("hmt/p/status", "online")
        client.wait_for(f"hmt/p/state/{N16}", "6")
        assert client.command("p", "page_read")["ok"]
        broker.stop()
        gateway.wait_for_broker("offline")
    assert gateway.log.split("connected to")[0].count("cannot connect") == 1


def test_a_stalled_broker_is_left_for_the_next_one(world):
    first, second = world.broker(), world.broker()
    client = world.client(second)
    gateway = world.gateway(
        [{"id": "p", "device": "sim", "protocol": "topway"}],
        mqtt={"url": [first.url, second.url], "keepalive_s": 5},
    ).wait_for()
    gateway.wait_for_broker()
    first.send(signal.SIGSTOP)
    for key in range(30):
        gateway.act("p", "key", key=key, action="press")
    assert gateway.put(f"p/{N16}", 1)["value"] == 1
    assert [event["key"] for event in client.objects("hmt/p/event/key", 30)] == list(range(30))


def test_the_outbox_is_bounded_and_counts_its_drops(world):
    broker = world.broker(
        f"allow_anonymous true\npersistence true\npersistence_location {world.folder}/"
    )
    client = world.client(broker, client_id="keeper")
    broker.stop()
    gateway = world.gateway(
        [{"id": "p", "device": "sim", "protocol": "topway"}], broker, mqtt={"outbox": 5}
    ).wait_for()
    for key in range(8):
        gateway.act("p", "key", key=key, action="press")
    wait_until(lambda: gateway.get("/api/v1/gateway")["outbox"] == {"events": 5, "dropped": 3})
    broker.start()
    assert [event["key"] for event in client.objects("hmt/p/event/key", 5)] == [3, 4, 5, 6, 7]


@pytest.mark.parametrize("prefix", ["site/7/hmi"])
def test_a_prefix_with_levels_and_the_simulator_topics(world, prefix):
    broker = world.broker()
    client = world.client(broker)
    world.gateway(
        [{"id": "p", "device": "sim", "protocol": "topway"}], broker, mqtt={"prefix": prefix}
    )
    client.wait_for(f"{prefix}/p/status", "online")
    client.publish(f"{prefix}/p/sim/key", "9")
    events = client.objects(f"{prefix}/p/event/key", 2)
    assert [event["action"] for event in events] == ["press", "release"]
    assert json.loads(client.texts(f"{prefix}/p/result")[0])["ok"]
