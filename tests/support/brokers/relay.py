"""The network between a gateway and its broker, which can fail while the broker stays up."""
import asyncio

from .server import Server


class Relay(Server):
    def __init__(self, broker_port, tls=None):
        super().__init__(tls)
        self.broker_port = broker_port
        self.versions = []  # of each CONNECT: 5, or 4 for 3.1.1
        self.application_protocol = None  # that TLS has agreed on
        self.to_gateway = bytearray()
        self.swallowed = None

    def swallow(self):
        """From now on, what the gateway sends ends in `swallowed`."""
        self.swallowed = bytearray()

    def cut(self):
        self.run(self.hang_up())

    def repair(self):
        self.swallowed = None
        self.run(self.listen())

    async def serve(self, reader, writer):
        greeting = await reader.readuntil(b"MQTT") + await reader.readexactly(1)
        self.versions.append(greeting[-1])
        if self.tls:
            self.application_protocol = writer.get_extra_info("ssl_object").selected_alpn_protocol()
        broker_reader, broker_writer = await asyncio.open_connection("127.0.0.1", self.broker_port)
        broker_writer.write(greeting)
        await asyncio.gather(
            self.carry(reader, broker_writer, self.goes_to_broker),
            self.carry(broker_reader, writer, self.goes_to_gateway),
        )

    def goes_to_broker(self, data):
        swallowed = self.swallowed
        if swallowed is not None:
            swallowed += data
        return swallowed is None

    def goes_to_gateway(self, data):
        self.to_gateway += data
        return True

    @staticmethod
    async def carry(reader, writer, passes):
        try:
            while data := await reader.read(1 << 16):
                if passes(data) and not writer.is_closing():
                    writer.write(data)
        except OSError:
            pass
        finally:
            writer.close()
