"""The emulator's HTTP side: bytes in, bytes out."""

import socketserver
from collections.abc import Callable
from contextlib import suppress
from http.server import BaseHTTPRequestHandler

# Takes the method, path, Authorization header and body. None closes the connection unanswered.
Responder = Callable[[str, str, str, bytes], tuple[int, bytes] | None]

_LARGEST_BODY = 15 * 2**20


class LoopbackServer(socketserver.ThreadingTCPServer):
    """Serves on a free port of 127.0.0.1. Unlike ``HTTPServer``, it looks up no host name."""

    daemon_threads = True
    request_queue_size = 128  # qci-client opens eight connections at once.

    def __init__(self, respond: Responder) -> None:
        super().__init__(("127.0.0.1", 0), _Handler)
        self.respond = respond


class _Handler(BaseHTTPRequestHandler):
    server: LoopbackServer
    timeout = 60
    disable_nagle_algorithm = True

    def _answer(self) -> None:
        length = self.headers.get("Content-Length", "0")
        if not length.isdecimal() or int(length) > _LARGEST_BODY:
            self.send_error(413)
            return
        body = self.rfile.read(int(length))
        authorization = self.headers.get("Authorization", "")
        reply = self.server.respond(self.command, self.path, authorization, body)
        if reply is not None:
            status, content = reply
            self.send_response(status)
            self.send_header("Content-Type", "application/json")
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

    do_GET = do_POST = do_PATCH = _answer

    def handle(self) -> None:
        with suppress(ConnectionError):  # A client that gave up is no fault of the server.
            super().handle()

    def log_message(self, format: str, *args: object) -> None:
        """Stay silent."""
