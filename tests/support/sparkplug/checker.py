"""Checks all that an edge node has sent on one connection against the specification."""
import collections
import re

from brokers import packets

from .host import GROUP, NODE, REBIRTH, now, topic

TOPIC = re.compile(rf"spBv1\.0/{GROUP}/(?:(N(?:BIRTH|DEATH))/{NODE}|(D[A-Z]+)/{NODE}/([^/+#]+))")
TYPES = "Int16 Int32 Int64 UInt8 UInt16 UInt32 Float Double Boolean String".split()
HOUR = 3600_000

# Field numbers: of a payload, of a metric and of a property set.
METRICS = 2
IS_NULL, PROPERTIES, VALUES = 7, 9, range(10, 20)
PROPERTY_KEYS, PROPERTY_VALUES = 1, 2


def fields(data):
    """The values of a protobuf message, as a list for each field number."""
    found, reader = collections.defaultdict(list), packets.Reader(data)
    while reader.data:
        number, form = divmod(reader.varint(), 8)
        size = reader.varint() if form == 2 else {0: None, 1: 8, 5: 4}[form]
        found[number].append(reader.varint() if size is None else reader.take(size))
    return found


class Checker:
    def __init__(self, codec):
        self.codec = codec
        self.filters, self.aliases, self.devices = {}, {}, {}
        self.seq = self.birth_number = self.version = None
        self.is_dead = False

    def check_packets(self, sent):
        assert sent[0][0] == packets.CONNECT
        for kind, what in sent:
            if kind == packets.CONNECT:
                self.check_connect(what)
            elif kind == packets.SUBSCRIBE:
                self.filters.update(what)
            elif kind == packets.PUBLISH:
                self.check_publish(what)
            elif kind == packets.DISCONNECT:
                self.check_disconnect(what)

    def check_connect(self, hello):
        assert hello.clean and not hello.properties.get("session_expiry")
        self.version = hello.version
        self.birth_number = self.check_node_death(hello.will)

    def check_node_death(self, message):
        assert (message.topic, message.qos, message.retain) == (topic("NDEATH"), 1, False)
        payload = self.codec.decode(message.payload)
        (metric,) = payload["metrics"]
        assert "seq" not in payload
        assert (metric["name"], metric["type"]) == ("bdSeq", "Int64") and 0 <= metric["value"] < 256
        return metric["value"]

    def check_disconnect(self, code):
        assert self.is_dead or self.seq is None
        assert code == (4 if self.version == 5 else 0)

    def check_publish(self, message):
        assert not self.is_dead
        node_verb, device_verb, device = TOPIC.fullmatch(message.topic).groups()
        if node_verb == "NDEATH":
            assert self.check_node_death(message) == self.birth_number
            self.is_dead = True
            return
        assert (message.qos, message.retain) == (0, False)
        payload = self.codec.decode(message.payload)
        self.check_seq(node_verb, payload)
        self.check_times(payload)
        self.check_fields(message.payload)
        if node_verb:
            self.check_node_birth(payload["metrics"])
            return
        checks = {"DBIRTH": self.check_birth, "DDATA": self.check_data, "DDEATH": self.check_death}
        checks[device_verb](device, payload["metrics"])

    def check_seq(self, node_verb, payload):
        assert node_verb or self.seq is not None, "a message before the NBIRTH"
        self.seq = 0 if node_verb else (self.seq + 1) % 256
        assert payload["seq"] == self.seq

    @staticmethod
    def check_times(payload):
        for stamped in [payload, *payload["metrics"]]:
            assert abs(stamped["timestamp"] - now()) < HOUR
        newest = {}
        for metric in payload["metrics"]:
            key = metric.get("alias") or metric["name"]
            assert metric["timestamp"] > newest.get(key, 0)
            newest[key] = metric["timestamp"]
        live = [each["timestamp"] for each in payload["metrics"] if not each.get("isHistorical")]
        assert live == sorted(live)

    @staticmethod
    def check_fields(data):
        """The codec hides these faults: it makes up a missing value, and skips a spare one."""
        for metric in map(fields, fields(data)[METRICS]):
            values = [value for number in VALUES for value in metric[number]]
            assert len(values) == (0 if any(metric[IS_NULL]) else 1)
            for properties in map(fields, metric[PROPERTIES]):
                assert len(properties[PROPERTY_KEYS]) == len(properties[PROPERTY_VALUES])

    def check_node_birth(self, metrics):
        assert self.filters[topic("NCMD")].qos == self.filters[topic("DCMD", "+")].qos == 1
        told = [(each["name"], each["type"], each["value"], "alias" in each) for each in metrics]
        number = ("bdSeq", "Int64", self.birth_number, False)
        assert told == [number, (REBIRTH, "Boolean", False, False)]
        self.aliases, self.devices = {}, {}

    def check_birth(self, device, metrics):
        self.devices[device] = {each.get("alias") or each["name"]: each["type"] for each in metrics}
        assert len({each["name"] for each in metrics}) == len(metrics) == len(self.devices[device])
        assert len({"alias" in each for each in metrics}) == 1
        for metric in metrics:
            owner = device, metric["name"]
            assert self.aliases.setdefault(metric.get("alias", owner), owner) == owner
            assert metric["type"] in TYPES and "Quality" not in metric["properties"]
            assert all(each["type"] in TYPES for each in metric["properties"].values())

    def check_data(self, device, metrics):
        assert metrics
        for metric in metrics:
            assert ("alias" in metric) != ("name" in metric)
            assert self.devices[device][metric.get("alias") or metric["name"]] == metric["type"]

    def check_death(self, device, metrics):
        assert not metrics
        self.devices.pop(device, None)
