"""A stand-in for ThingsBoard 4.2 and later, which is both the broker and the host of a node."""
from brokers import packets
from brokers.server import Server
from harness import wait_until

from .host import now, topic

OWN_FILTER = "v1/devices/me/attributes"
SERVER_UNAVAILABLE = 0x88


class ThingsBoard(Server):
    def __init__(self, codec):
        super().__init__()
        self.codec, self.writer, self.version = codec, None, None
        self.types, self.stored = {}, {}  # by device and name
        self.objections = []

    async def serve(self, reader, writer):
        hello = (await packets.read_packet(reader, None))[1].connect()
        is_refused = hello.version == 5 and hello.properties.get("session_expiry") != 0
        answer = bytes([0, SERVER_UNAVAILABLE if is_refused else 0])
        answer += packets.encode_properties(hello.version, {})
        writer.write(packets.packet(packets.CONNACK, answer))
        self.writer, self.version = writer, hello.version
        while not is_refused and self.take(*await packets.read_packet(reader, hello.version)):
            pass

    def take(self, kind, body):
        """Returns whether the connection goes on."""
        if kind == packets.SUBSCRIBE:
            packet_id, wanted = body.subscribe()
            codes = bytes(1 for name, _ in wanted if name == OWN_FILTER)
            self.writer.write(packets.encode_ack(self.version, packets.SUBACK, packet_id, codes))
        elif kind == packets.UNSUBSCRIBE:
            packet_id, names = body.unsubscribe()
            codes = bytes(len(names) if self.version == 5 else 0)
            self.writer.write(packets.encode_ack(self.version, packets.UNSUBACK, packet_id, codes))
        elif kind == packets.PINGREQ:
            self.writer.write(packets.packet(packets.PINGRESP))
        elif kind == packets.PUBLISH:
            packet_id, message = body.publish()
            if packet_id:
                self.writer.write(packets.packet(packets.PUBACK, packet_id.to_bytes(2, "big")))
            return self.store(message)
        return kind != packets.DISCONNECT

    def store(self, message):
        device = message.topic.split("/")[-1]
        for metric in self.codec.decode(message.payload)["metrics"]:
            value = metric["value"]
            if value == "" or not metric.get("name"):
                self.objections.append(metric)
                return False
            self.types[device, metric["name"]] = metric["type"]
            if value is not None:
                cut = int(value) if metric["type"] == "Double" else value
                self.stored[device, metric["name"]] = cut
        return True

    def wait_for(self, device, name, value):
        wait_until(lambda: self.stored.get((device, name)) == value, f"{value!r} in {name}")

    def set_attribute(self, device, name, value):
        kind = self.types[device, name]
        assert kind not in ("Int16", "UInt8"), "ThingsBoard throws at this type"
        metrics = [{"name": name, "type": kind, "value": value}]
        payload = self.codec.encode({"timestamp": now(), "metrics": metrics})
        message = packets.Message(topic("DCMD", device), payload, 0, False, {})
        packet = packets.encode_publish(self.version, message, 0)
        self.loop.call_soon_threadsafe(self.writer.write, packet)
