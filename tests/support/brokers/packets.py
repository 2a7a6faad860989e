"""As much of the MQTT 3.1.1 and 5 wire format as a broker without QoS 2 needs."""
import dataclasses
import types

CONNECT, CONNACK, PUBLISH, PUBACK = 1, 2, 3, 4
SUBSCRIBE, SUBACK, UNSUBSCRIBE, UNSUBACK, PINGREQ, PINGRESP, DISCONNECT = range(8, 15)

UNSPECIFIED_ERROR, BAD_LOGIN, NOT_AUTHORIZED, TOPIC_INVALID = 0x80, 0x86, 0x87, 0x90
RECEIVE_MAXIMUM_EXCEEDED, PACKET_TOO_LARGE, QUOTA_EXCEEDED = 0x93, 0x95, 0x97
RETAIN_NOT_SUPPORTED, QOS_NOT_SUPPORTED, IDENTIFIERS_NOT_SUPPORTED = 0x9A, 0x9B, 0xA1

# A property's name, and its width in bytes or its kind.
PROPERTIES = {
    0x01: ("payload_format", 1),
    0x02: ("message_expiry", 4),
    0x03: ("content_type", "blob"),
    0x08: ("response_topic", "blob"),
    0x09: ("correlation_data", "blob"),
    0x0B: ("subscription_id", "varint"),
    0x11: ("session_expiry", 4),
    0x13: ("server_keepalive", 2),
    0x17: ("request_problems", 1),
    0x18: ("will_delay", 4),
    0x19: ("request_responses", 1),
    0x1F: ("reason", "blob"),
    0x21: ("receive_maximum", 2),
    0x22: ("alias_maximum", 2),
    0x24: ("maximum_qos", 1),
    0x25: ("retain_available", 1),
    0x26: ("user_property", "pair"),
    0x27: ("maximum_packet_size", 4),
    0x29: ("identifiers_available", 1),
}


@dataclasses.dataclass(frozen=True)
class Message:
    topic: str
    payload: bytes
    qos: int
    retain: bool
    properties: dict


@dataclasses.dataclass(frozen=True)
class Subscription:
    qos: int
    no_local: bool
    retain_as_published: bool
    retain_handling: int
    identifier: int


def varint(number):
    low, rest = number & 0x7F, number >> 7
    return bytes([low | 0x80]) + varint(rest) if rest else bytes([low])


def blob(data):
    return len(data).to_bytes(2, "big") + data


def packet(kind, body=b"", flags=0):
    return bytes([kind << 4 | flags]) + varint(len(body)) + body


def encode_value(form, value):
    encoders = {"varint": varint, "blob": blob, "pair": lambda pair: b"".join(map(blob, pair))}
    return encoders[form](value) if form in encoders else int(value).to_bytes(form, "big")


def encode_properties(version, properties):
    """Leaves out those that are None."""
    if version != 5:
        return b""
    body = b"".join(
        bytes([code]) + encode_value(form, properties[name])
        for code, (name, form) in PROPERTIES.items()
        if properties.get(name) is not None
    )
    return varint(len(body)) + body


def encode_publish(version, message, packet_id):
    head = blob(message.topic.encode()) + (packet_id.to_bytes(2, "big") if message.qos else b"")
    body = head + encode_properties(version, message.properties) + message.payload
    return packet(PUBLISH, body, message.qos << 1 | message.retain)


def encode_ack(version, kind, packet_id, codes):
    """A SUBACK or an UNSUBACK."""
    return packet(kind, packet_id.to_bytes(2, "big") + encode_properties(version, {}) + codes)


class Reader:
    """Takes the body of one packet apart."""

    def __init__(self, data, version=None, flags=0):
        self.data, self.version, self.flags = data, version, flags
        self.size = 1 + len(varint(len(data))) + len(data)

    def take(self, count):
        taken, self.data = self.data[:count], self.data[count:]
        return taken

    def number(self, width):
        return int.from_bytes(self.take(width), "big")

    def varint(self):
        byte = self.number(1)
        return byte & 0x7F | self.varint() << 7 if byte & 0x80 else byte

    def blob(self):
        return self.take(self.number(2))

    def pair(self):
        return self.blob(), self.blob()

    def text(self):
        return self.blob().decode()

    def properties(self):
        found = {}
        part = Reader(self.take(self.varint()) if self.version == 5 else b"")
        while part.data:
            name, form = PROPERTIES[part.number(1)]
            found[name] = part.number(form) if isinstance(form, int) else getattr(part, form)()
        return found

    def will(self, flags):
        self.properties()
        return Message(self.text(), self.blob(), flags >> 3 & 3, bool(flags & 0x20), {})

    def connect(self):
        self.text()
        self.version, flags = self.number(1), self.number(1)
        return types.SimpleNamespace(
            version=self.version,
            clean=bool(flags & 0x02),
            keepalive=self.number(2),
            properties=self.properties(),
            client_id=self.text(),
            will=self.will(flags) if flags & 0x04 else None,
            username=self.text() if flags & 0x80 else None,
            password=self.text() if flags & 0x40 else None,
        )

    def publish(self):
        """The packet id and the message."""
        topic, qos = self.text(), self.flags >> 1 & 3
        packet_id = self.number(2) if qos else 0
        properties = self.properties()
        return packet_id, Message(topic, self.data, qos, bool(self.flags & 1), properties)

    def subscribe(self):
        """The packet id, and pairs of a filter and its subscription."""
        packet_id, identifier = self.number(2), self.properties().get("subscription_id")
        wanted = []
        while self.data:
            name, bits = self.text(), self.number(1)
            options = bits & 3, bool(bits & 4), bool(bits & 8), bits >> 4 & 3
            wanted.append((name, Subscription(*options, identifier)))
        return packet_id, wanted

    def unsubscribe(self):
        """The packet id and the filters."""
        packet_id, names = self.number(2), []
        self.properties()
        while self.data:
            names.append(self.text())
        return packet_id, names


async def read_packet(stream, version):
    """The kind of the next packet, and a reader of its body."""
    first = (await stream.readexactly(1))[0]
    length = await stream.readexactly(1)
    while length[-1] & 0x80:
        length += await stream.readexactly(1)
    body = await stream.readexactly(Reader(length).varint())
    return first >> 4, Reader(body, version, first & 15)
