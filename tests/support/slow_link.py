"""A network with delay, on loopback and without privileges."""
import asyncio
import socket
import struct
import threading

from harness import TIMEOUT, free_port

SO_MEMINFO = 55


class SlowLink:
    """Forwards TCP to a port. A connect takes a second, and bytes take half the round trip.

    A listener with a backlog of 0 holds one waiting connection, and drops every SYN while it does.
    So an idle connection is kept in that place until the kernel has dropped a SYN, which the caller
    sends again after a second.
    """

    def __init__(self, far_port, round_trip=0.1, slow_connect=True):
        self.port, self.far_port = free_port(), far_port
        self.round_trip, self.slow_connect = round_trip, slow_connect
        self.is_frozen = False  # nothing passes, and nothing is closed
        self.bytes_a_second = None  # in each direction
        self.loop = asyncio.new_event_loop()
        self.thread = threading.Thread(target=self.loop.run_forever, daemon=True)
        self.listener, self.blocker, self.tasks = None, None, set()

    def start(self):
        self.listener = socket.create_server(("127.0.0.1", self.port), backlog=0)
        self.listener.setblocking(False)
        self.block()
        self.thread.start()
        self.loop.call_soon_threadsafe(self.spawn, self.accept_all())
        return self

    def stop(self):
        async def end_tasks():
            for task in self.tasks:
                task.cancel()
            await asyncio.gather(*self.tasks, return_exceptions=True)

        asyncio.run_coroutine_threadsafe(end_tasks(), self.loop).result(TIMEOUT)
        self.loop.call_soon_threadsafe(self.loop.stop)
        self.thread.join(TIMEOUT)
        self.loop.close()
        self.listener.close()
        if self.blocker:
            self.blocker.close()

    def spawn(self, coroutine):
        task = self.loop.create_task(coroutine)
        self.tasks.add(task)
        task.add_done_callback(self.tasks.discard)

    def dropped(self):
        return struct.unpack("9I", self.listener.getsockopt(socket.SOL_SOCKET, SO_MEMINFO, 36))[8]

    def block(self):
        if self.slow_connect:
            self.dropped_before = self.dropped()
            self.blocker = socket.socket()
            self.blocker.setblocking(False)
            self.blocker.connect_ex(("127.0.0.1", self.port))

    async def accept_all(self):
        while True:
            while self.blocker and self.dropped() == self.dropped_before:
                await asyncio.sleep(0.02)
            near, address = await self.loop.sock_accept(self.listener)
            if self.blocker and address == self.blocker.getsockname():
                near.close()
                self.blocker.close()
                self.blocker = None
                continue
            self.spawn(self.forward(near))
            if not self.blocker:
                self.block()

    async def forward(self, near):
        with near, socket.socket() as far:
            far.setblocking(False)
            try:
                await self.loop.sock_connect(far, ("127.0.0.1", self.far_port))
            except OSError:
                return
            await asyncio.gather(self.carry(near, far), self.carry(far, near))

    async def carry(self, source, sink):
        on_the_way = asyncio.Queue(256)
        sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

        async def take():
            data = True
            while data:
                try:
                    data = await self.loop.sock_recv(source, 1 << 16)
                except OSError:
                    data = b""
                await on_the_way.put((self.loop.time() + self.round_trip / 2, data))

        async def deliver():
            data = True
            while data:
                due, data = await on_the_way.get()
                await asyncio.sleep(due - self.loop.time())
                if self.bytes_a_second:
                    await asyncio.sleep(len(data) / self.bytes_a_second)
                while self.is_frozen:
                    await asyncio.sleep(0.02)
                try:
                    if data:
                        await self.loop.sock_sendall(sink, data)
                    else:
                        sink.shutdown(socket.SHUT_WR)
                except OSError:
                    pass

        await asyncio.gather(take(), deliver())
