"""A gateway that reaches a broker through a relay, and the platform that watches it there."""
import json
import ssl

from harness import Gateway, wait_until
from slow_link import SlowLink

from .relay import Relay

GATEWAY_STATUS = "hmt/_gateway/gw/status"


def panel(name="p", protocol="dgus", **keys):
    """A busy test machine must not look like a lost frame, hence the time limit."""
    return {"id": name, "device": "sim", "protocol": protocol, "timeout_ms": 3000, **keys}


class Site:
    def __init__(self, world, broker, tls=None):
        self.world, self.broker = world, world.add(broker).start()
        self.relay = world.add(Relay(broker.port, tls)).start()
        self.platform = self.client("#")
        self.gateway = None

    def client(self, *topics, **options):
        def log_in(paho):
            if self.broker.platform_login:
                paho.username_pw_set(*self.broker.platform_login)

        return self.world.client(self.broker, *topics, prepare=log_in, **options)

    def launch(self, *panels, mqtt=None, **keys):
        """Starts the gateway, and does not wait for it to connect."""
        mqtt = {**self.broker.settings, **(mqtt or {})}
        panels = list(panels) or [panel()]
        gateway = Gateway(self.world.folder, panels, self.relay, mqtt=mqtt, **keys)
        self.gateway = self.world.add(gateway).start()
        return self

    def start(self, *panels, **keys):
        return self.launch(*panels, **keys).wait_until_online()

    def wait_until_online(self):
        self.gateway.wait_for().wait_for_broker()
        self.platform.wait_for(GATEWAY_STATUS, "online")
        self.platform.wait_for("hmt/p/status", "online")
        return self

    def cut(self):
        """Returns once both ends know of the outage."""
        self.relay.cut()
        self.gateway.wait_for_broker("offline")
        self.platform.wait_for(GATEWAY_STATUS, "offline")

    def repair(self):
        self.relay.repair()
        self.wait_until_online()

    def reconnect(self):
        self.cut()
        self.repair()

    def stop_gateway(self):
        assert self.gateway.stop() == 0
        self.platform.wait_for(GATEWAY_STATUS, "offline")

    def start_gateway(self):
        self.gateway.start()
        self.wait_until_online()

    def settle(self):
        """Returns once the panel has done whatever the broker's messages so far made it do."""
        self.broker.wait_for_replay()
        assert self.platform.command("p", "page_read")["ok"]

    def counter(self, name):
        """One of the simulated panel's, such as beeps or boots."""
        return self.gateway.act("p", "status")[name]

    def press(self, keys):
        for key in keys:
            self.gateway.act("p", "key", key=key, action="press")

    def events(self, kind):
        """Those that have arrived, in that order and without repeats."""
        events = map(json.loads, self.platform.texts(f"hmt/p/event/{kind}"))
        return list({event["seq"]: event for event in events}.values())

    def wait_for_events(self, kind, count):
        """The field that is named like the kind, of each."""
        wait_until(lambda: len(self.events(kind)) >= count, f"{count} {kind} events")
        return [event[kind] for event in self.events(kind)]

    def results(self, command):
        results = map(json.loads, self.platform.texts("hmt/p/result"))
        return [result for result in results if result["command"] == command]

    def refused(self, action):
        """The topics that the gateway's status names."""
        refusals = self.gateway.get("/api/v1/gateway")["mqtt"].get("refused") or []
        assert all(each["reason"] for each in refusals)
        return [each["topic"] for each in refusals if each["action"] == action]

    def wait_for_retained(self, wanted):
        """Until the broker has these texts by topic, and gives them to a new subscriber."""

        def newest(client):
            return {each.topic: each.payload.decode() for each in list(client.messages)}

        wait_until(lambda: wanted.items() <= newest(self.platform).items(), "the state")
        newcomer = self.client(*wanted, qos=0)
        wait_until(lambda: wanted.items() <= newest(newcomer).items(), "the retained state")


class FarSite(Site):
    """The gateway reaches the relay over TLS, with a slow connect and a round trip of 100 ms."""

    def __init__(self, world, broker, certificates):
        tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        tls.load_cert_chain(certificates / "server.crt", certificates / "server.key")
        super().__init__(world, broker, tls)
        self.link = world.add(SlowLink(self.relay.port)).start()
        url = f"mqtts://127.0.0.1:{self.link.port}"
        broker.settings = {**broker.settings, "url": url, "ca_file": str(certificates / "ca.crt")}
