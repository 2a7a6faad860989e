"""A TCP server on loopback that runs in a thread of the test."""
import asyncio
import contextlib
import threading

from harness import TIMEOUT, free_port


class Server:
    """A subclass has the coroutine `serve(reader, writer)`. A fault in it fails the test."""

    def __init__(self, tls=None):
        self.port, self.tls = free_port(), tls
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.listener, self.writers, self.faults = None, set(), []
        self.loop = asyncio.new_event_loop()
        self.thread = threading.Thread(target=self.loop.run_forever, daemon=True)

    def run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self.loop).result(TIMEOUT)

    def start(self):
        self.thread.start()
        self.run(self.listen())
        return self

    def stop(self):
        self.run(self.end_tasks())
        self.loop.call_soon_threadsafe(self.loop.stop)
        self.thread.join(TIMEOUT)
        self.loop.close()
        assert not self.faults

    async def listen(self):
        self.listener = await asyncio.start_server(
            self.attend, "127.0.0.1", self.port, ssl=self.tls
        )

    async def attend(self, reader, writer):
        self.writers.add(writer)
        try:
            await self.serve(reader, writer)
        except (OSError, EOFError, asyncio.CancelledError):
            pass
        except Exception as fault:
            self.faults.append(fault)
        finally:
            self.writers.discard(writer)
            writer.close()

    async def hang_up(self):
        """Ends every connection, and refuses new ones."""
        self.listener.close()
        for writer in list(self.writers):
            with contextlib.suppress(AttributeError):  # from a TLS transport that is already gone
                writer.transport.abort()

    async def end_tasks(self):
        await self.hang_up()
        tasks = asyncio.all_tasks() - {asyncio.current_task()}
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
