"""The examples in docs/how-to/brokers.md work against the scripted clouds, over TLS."""
import fnmatch
import json
import re
import ssl

import pytest
from brokers import rules
from brokers.scripted import Scripted
from brokers.sessions import matches
from brokers.site import Site, panel
from harness import ROOT

PAGE = (ROOT / "docs/how-to/brokers.md").read_text()
AWS_ACTIONS = {
    "connect": ("iot:Connect", "client"),
    "publish": ("iot:Publish", "topic"),
    "retain": ("iot:RetainPublish", "topic"),
    "subscribe": ("iot:Subscribe", "topicfilter"),
    "receive": ("iot:Receive", "topic"),
}


def block(heading, language):
    section = PAGE.partition(f"## {heading}\n")[2]
    return re.search(f"^```{language}\n(.*?)^```", section, re.M | re.S)[1]


def aws_permits(action, topic):
    name, kind = AWS_ACTIONS[action]
    return any(
        fnmatch.fnmatchcase(f"{kind}/{topic}", resource.rpartition(":")[2])
        for statement in json.loads(block("AWS IoT Core", "json policy"))["Statement"]
        for resource in statement["Resource"]
        if name in statement["Action"]
    )


def azure_permits(action, topic):
    line = re.search("--topic-templates (.*)", block("Azure Event Grid", "sh"))[1]
    templates = re.findall("'(.*?)'", line)
    return action == "connect" or any(matches(template, topic) for template in templates)


@pytest.fixture
def tls(certificates):
    """The server's context, and the gateway's settings for it."""
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=certificates / "ca.crt")
    context.load_cert_chain(certificates / "server.crt", certificates / "server.key")
    context.verify_mode = ssl.CERT_REQUIRED
    context.set_alpn_protocols(["x-amzn-mqtt-ca"])
    files = {"ca_file": "ca.crt", "cert_file": "client.crt", "key_file": "client.key"}
    return context, {key: str(certificates / name) for key, name in files.items()}


@pytest.mark.parametrize(
    "heading, limits, permits",
    [("AWS IoT Core", rules.AWS, aws_permits), ("Azure Event Grid", rules.AZURE, azure_permits)],
    ids=["aws", "azure"],
)
def test_the_documented_setup(world, tls, heading, limits, permits):
    def enforce(*asked):
        if not permits(*asked):
            broker.breaches.append(asked)
        return permits(*asked)

    context, files = tls
    config, broker = json.loads(block(heading, "json hmtgw")), Scripted(limits)
    broker.permits = enforce
    site = Site(world, broker, context)
    mqtt = {**config["mqtt"], **files, "url": f"mqtts://127.0.0.1:{site.relay.port}"}
    site.launch(panel(config["panels"][0]["id"]), mqtt=mqtt, name=config["name"])
    site.platform.wait_for("hmt/oven/status", "online")
    site.gateway.stop()
    site.platform.wait_for("hmt/oven/status", "offline")
    site.platform.publish("hmt/oven/n16/0x5000", "5")
    site.gateway.start()
    site.wait_for_retained({"hmt/oven/status": "online", "hmt/oven/state/n16/0x5000": "5"})
    assert site.platform.command("oven", "beep")["ok"]
    site.gateway.act("oven", "enter", type="n16", address="5001", value=6)
    assert site.platform.objects("hmt/oven/event/value")[0]["value"] == 6
    assert site.relay.application_protocol == mqtt.get("alpn")
    assert (broker.breaches, broker.turned_down) == ([], 0)


def test_ssl_as_the_scheme(world, tls):
    context, files = tls
    site = Site(world, Scripted(rules.Rules()), context)
    site.start(mqtt={**files, "url": f"ssl://127.0.0.1:{site.relay.port}"})
