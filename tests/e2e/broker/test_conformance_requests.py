"""On every broker: a request is answered, also if it is too large or names a response topic."""
import json
import subprocess

import pytest
from brokers import rules
from brokers.scripted import Scripted
from brokers.site import Site, panel
from harness import TIMEOUT, wait_until

HUGE = (16 << 20) + 1000


def ask(site, path, payload):
    """What mosquitto_rr is answered."""
    command = ["mosquitto_rr", "-h", "127.0.0.1", "-p", str(site.broker.port), "-W", str(TIMEOUT)]
    command += ["-u", "platform", "-t", f"hmt/p/{path}", "-m", payload, "-e", "replies/7"]
    command += ["-D", "publish", "correlation-data", "ticket", "-F", "%D %p"]
    output = subprocess.run(command, capture_output=True, text=True, timeout=2 * TIMEOUT)
    correlation, _, answer = output.stdout.partition(" ")
    assert correlation == "ticket", output.stderr
    return json.loads(answer)


def test_response_topics(site):
    if site.broker.version != 5:
        pytest.skip("3.1.1 has no response topics")
    site.start(panel(variables=[{"name": "level", "address": "5000"}]))
    answer = ask(site, "cmd/page_read", "{}")
    assert answer["result"] == {"page": 0}
    assert site.platform.objects("hmt/p/result") == [answer]
    assert ask(site, "var/level", "5")["ok"]
    assert ask(site, "set", '{"level": 6}')["ok"]
    assert ask(site, "cmd/read", '{"type": "n16", "address": "5000"}')["result"]["value"] == 6
    assert ask(site, "var/level", "many")["error"]["code"] == "bad_value"
    assert ask(site, "cmd/reset", "{}")["error"]["code"] == "forbidden"


def test_a_huge_payload_is_refused_as_too_large(site):
    if site.broker.largest_payload < HUGE:
        pytest.skip("this broker takes no payload of 16 MiB")
    site.start()
    site.platform.publish("hmt/p/n16/0x5000", b"1" * HUGE)
    error = site.platform.objects("hmt/p/error")[0]
    assert (error["topic"], error["error"]["code"]) == ("hmt/p/n16/0x5000", "too_large")
    site.settle()


@pytest.mark.parametrize("forged", ["hmt/_gateway/other/status", "spBv1.0/plant/NDEATH/gw"])
def test_no_response_forges_a_gateways_status(world, forged):
    site = Site(world, Scripted(rules.Rules())).start()
    command = ["mosquitto_pub", "-h", "127.0.0.1", "-p", str(site.broker.port), "-u", "platform"]
    command += ["-V", "5", "-q", "1", "-t", "hmt/p/cmd/beep", "-m", "100"]
    subprocess.run(command + ["-D", "publish", "response-topic", forged], check=True, timeout=60)
    wait_until(lambda: site.results("beep"), "the result")
    assert site.platform.texts(forged) == []
