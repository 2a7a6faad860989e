"""A message that is larger than the gateway's memory is refused, and costs nothing else."""
import resource

import paho.mqtt.client as paho
import pytest
from brokers.mosquitto import Mosquitto
from brokers.site import Site, panel
from harness import SANITIZED, TIMEOUT, wait_until
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from slow_link import SlowLink

HUGE = b"7" * (40 << 20)


def limit_memory(gateway):
    if not SANITIZED:  # sanitizers need more than any cap
        resource.prlimit(gateway.child.pid, resource.RLIMIT_DATA, (32 << 20, 32 << 20))


def publish(port, topic, payload, **options):
    """From a client that subscribes to nothing, so that Python never has to read it."""
    sender = paho.Client(protocol=paho.MQTTv5)
    sender.connect("127.0.0.1", port)
    sender.loop_start()
    sender.publish(topic, payload, 1, **options).wait_for_publish(TIMEOUT)
    sender.disconnect()
    sender.loop_stop()


class QuietSite(Site):
    def client(self, *_topics, **options):
        topics = ["hmt/+/status", "hmt/_gateway/#", "hmt/p/state/#", "hmt/p/error", "replies"]
        return super().client(*topics, **options)


@pytest.mark.parametrize("version", ["5", "3.1.1"])
@pytest.mark.parametrize("retain", [False, True], ids=["queued", "retained"])
def test_one_that_waited_at_the_broker(world, version, retain):
    site = QuietSite(world, Mosquitto(world.folder, version)).start()
    limit_memory(site.gateway)
    site.cut()
    site.platform.publish("hmt/p/n16/5000", "1")
    publish(site.broker.port, "hmt/p/n16/5001", HUGE, retain=retain)
    site.platform.publish("hmt/p/n16/5002", "3")
    site.repair()
    site.platform.wait_for("hmt/p/state/n16/0x5002", "3")
    assert site.gateway.act("p", "peek", type="n16", address="5000", count=3)["value"] == [1, 0, 3]
    assert site.platform.objects("hmt/p/error")[0]["error"]["code"] == "too_large"
    assert "on hmt/p/n16/5001 is too large" in site.gateway.log
    assert len(site.relay.versions) == 2 and site.refused("subscribe") == []


@pytest.mark.parametrize("bulk", ["payload", "properties"])
def test_its_response_topic_is_kept_if_that_can_be(world, bulk):
    site = QuietSite(world, Mosquitto(world.folder)).start()
    properties = Properties(PacketTypes.PUBLISH)
    properties.ResponseTopic = "replies"
    if bulk == "properties":
        properties.UserProperty = [("padding", "x" * 60000)] * 150
    payload = HUGE[: 9 << 20] if bulk == "payload" else "5"
    publish(site.broker.port, "hmt/p/n16/5000", payload, properties=properties)
    answer = site.platform.objects("replies" if bulk == "payload" else "hmt/p/error")[0]
    assert answer["error"]["code"] == "too_large"
    assert len(site.relay.versions) == 1


def test_a_sparkplug_command(world):
    broker = world.broker()
    gateway = world.gateway([panel()], sparkplug={"url": broker.url, "group": "plant"})
    gateway.wait_for_broker(part="sparkplug")
    limit_memory(gateway)
    publish(broker.port, "spBv1.0/plant/DCMD/gw/p", HUGE)
    wait_until(lambda: gateway.get("/api/v1/gateway")["sparkplug"]["refused_commands"] == 1)
    assert "lost" not in gateway.log


def test_one_that_takes_longer_than_the_keep_alive(world):
    broker = world.broker()
    client = world.client(broker, "hmt/p/status", "hmt/p/state/#", "hmt/p/error")
    link = world.add(SlowLink(broker.port, slow_connect=False)).start()
    world.gateway([panel()], mqtt={"url": f"mqtt://127.0.0.1:{link.port}", "keepalive_s": 5})
    client.wait_for("hmt/p/status", "online")
    link.bytes_a_second = 100_000
    publish(broker.port, "hmt/p/n16/5001", HUGE[:1_300_000], retain=True)
    client.publish("hmt/p/n16/5002", "3")
    client.wait_for("hmt/p/state/n16/0x5002", "3")
    assert broker.log.count(" as hmtgw-gw ") == 1
