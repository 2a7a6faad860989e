"""Gateways on a NATS cluster, which supports MQTT 3.1.1 only. Run it with scripts/test-cluster."""
import json
import signal
import time

import pytest
from harness import Process, World, free_port, is_listening, tool, wait_until

GATEWAYS = 3
ROUNDS = 300


class Node(Process):
    def __init__(self, folder, index, routes):
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        config = folder / f"nats-{index}.conf"
        settings = {
            "server_name": f"n{index}",
            "listen": f"127.0.0.1:{free_port()}",
            "jetstream": {"store_dir": str(folder / f"nats-{index}")},
            "cluster": {
                "name": "fleet",
                "listen": f"127.0.0.1:{routes[index]}",
                "routes": [f"nats://127.0.0.1:{port}" for port in routes],
            },
            "mqtt": {
                "listen": f"127.0.0.1:{self.port}",
                "ack_wait": "2s",
                "stream_replicas": 3,
                "consumer_replicas": 3,
            },
        }
        config.write_text(json.dumps(settings, indent=1))
        super().__init__(config.with_suffix(".log"), [tool("nats-server"), "-c", config])


@pytest.fixture
def world(tmp_path):
    world = World(tmp_path)
    yield world
    world.close()


def start_cluster(world):
    routes = [free_port() for _ in range(3)]
    nodes = [world.add(Node(world.folder, index, routes)).start() for index in range(3)]
    wait_until(
        lambda: all(is_listening(node.port) and "metadata leader" in node.log for node in nodes),
        "a leader",
    )
    return nodes


def start_gateway(world, index, nodes):
    urls = [node.url for node in nodes[index:] + nodes[:index]]
    gateway = world.gateway(
        [{"id": f"p{index}", "device": "sim", "protocol": "topway", "timeout_ms": 3000}],
        name=f"gw{index}",
        state_dir=f"state{index}",
        mqtt={"url": urls},
    )
    gateway.wait_for().wait_for_broker()
    return gateway


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_a_node_stops_under_load(world, how):
    nodes = start_cluster(world)
    gateways = [start_gateway(world, index, nodes) for index in range(GATEWAYS)]
    # QoS 0 shows what the cluster was given. For QoS 1, a busy NATS 2.9 skips a message now and
    # then, also with every node up.
    platform = world.client(nodes[2], "hmt/+/event/#", qos=0)

    for number in range(ROUNDS):
        if number == ROUNDS // 3:
            nodes[0].stop(how)
        for index, gateway in enumerate(gateways):
            platform.publish(f"hmt/p{index}/n16/0x080000", number, qos=0)
            gateway.act(f"p{index}", "enter", type="n16", address="0x080002", value=number)
        time.sleep(0.02)  # the rate of the load

    for index, gateway in enumerate(gateways):

        def write_arrives():
            platform.publish(f"hmt/p{index}/n16/0x080000", -1, qos=0)
            return gateway.get(f"p{index}/n16/0x080000?fresh=1")["value"] == -1

        def entered():
            events = map(json.loads, platform.texts(f"hmt/p{index}/event/value"))
            by_seq = {event["seq"]: event["value"] for event in events}
            return [by_seq[seq] for seq in sorted(by_seq)]

        wait_until(write_arrives, "a write after the stop", timeout=90)
        wait_until(lambda: len(entered()) >= ROUNDS, "every event", timeout=90)
        assert entered() == list(range(ROUNDS))
    assert gateways[0].get("/api/v1/gateway")["mqtt"]["url"] != nodes[0].url
