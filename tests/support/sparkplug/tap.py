"""A relay that records each connection's packets."""
import asyncio

from brokers import packets
from brokers.relay import Relay


class Tap(Relay):
    def __init__(self, broker_port):
        super().__init__(broker_port)
        self.connections = []  # each a list of pairs: a packet's kind, and what it says

    async def serve(self, reader, writer):
        broker_reader, broker_writer = await asyncio.open_connection("127.0.0.1", self.broker_port)
        await asyncio.gather(
            self.record(reader, broker_writer),
            self.carry(broker_reader, writer, self.goes_to_gateway),
        )

    async def record(self, reader, writer):
        sent, version = [], None
        try:
            while True:
                kind, body = await packets.read_packet(reader, version)
                data = packets.packet(kind, body.data, body.flags)
                sent.append((kind, self.meaning(kind, body)))
                if kind == packets.CONNECT:
                    version = body.version
                    self.connections.append(sent)
                if self.goes_to_broker(data) and not writer.is_closing():
                    writer.write(data)
        except (OSError, EOFError):
            pass
        finally:
            writer.close()

    @staticmethod
    def meaning(kind, body):
        if kind == packets.CONNECT:
            return body.connect()
        if kind == packets.PUBLISH:
            return body.publish()[1]
        if kind == packets.SUBSCRIBE:
            return dict(body.subscribe()[1])
        return body.number(1) if kind == packets.DISCONNECT else None
