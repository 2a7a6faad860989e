"""An HTTP server on loopback that keeps its requests, and stands in for a device or a receiver."""
import contextlib
import json
import socket
import threading
import time
import types
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from harness import free_port, wait_until

HANG_UP = object()


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self):
        self.server.owner.connections.append(self.connection)
        with contextlib.suppress(OSError):
            super().handle()

    def serve(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        request = types.SimpleNamespace(
            method=self.command, path=self.path, headers=self.headers, body=body
        )
        request.time = time.monotonic()
        self.server.owner.requests.append(request)
        answer = self.server.owner.answer(request)
        if answer is HANG_UP:
            self.close_connection = True
            return
        status, content = (answer, {}) if isinstance(answer, int) else (200, answer)
        data = json.dumps(content).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(data)))
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(data)

    do_GET = do_POST = do_PUT = serve

    def log_message(self, *_):
        pass


class WebServer:
    """`answer` takes a request, and gives a status, the JSON of a 200, or HANG_UP."""

    def __init__(self, answer=lambda _: 200, tls=None):
        self.port, self.answer, self.tls = free_port(), answer, tls
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.port}"
        self.requests, self.connections, self.server = [], [], None
        self.released = threading.Event()

    def start(self):
        self.server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        self.server.owner = self
        if self.tls:
            self.server.socket = self.tls.wrap_socket(self.server.socket, server_side=True)
        threading.Thread(target=self.server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def stop(self):
        self.released.set()
        if self.server:
            self.server.shutdown()
            self.server.server_close()
        self.server = None
        for connection in self.connections:
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def stall(self, _request):
        """An `answer` that waits until `released` is set."""
        self.released.wait()
        return 200

    def wait_for(self, count):
        wait_until(lambda: len(self.requests) >= count, f"{count} requests")
        return self.requests

    def bodies(self):
        return [request.body for request in self.requests]
