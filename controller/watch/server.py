"""Serving the live page, to this computer alone."""

import json
import os
import sys
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from socketserver import ThreadingTCPServer
from typing import Any

from ...configs.errors import InputError
from .follower import Follower

LOOPBACK = "127.0.0.1"
FILES = {"/": ("page.html", "text/html"), "/page.js": ("page.js", "text/javascript")}
HEADERS = {
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'",
}


class WatchServer(ThreadingTCPServer):
    """Not an `HTTPServer`, which looks its own name up, and may wait long for it offline."""

    daemon_threads = True
    allow_reuse_address = os.name != "nt"  # Windows would let two servers share the port

    def __init__(self, folder: Path, port: int = 0) -> None:
        if not 0 <= port <= 65535:
            raise InputError(f"`--port` is {port}, but should lie from 0 to 65535.")
        self._follower, self._lock = Follower(folder), threading.Lock()
        try:
            super().__init__((LOOPBACK, port), _Request)
        except OSError as error:
            raise InputError(
                f"cannot serve on port {port}: {error.strerror}. Leave `--port` out for a free one."
            ) from error
        self.url = f"http://{LOOPBACK}:{self.server_address[1]}/"

    def state_json(self) -> bytes:
        with self._lock:
            return json.dumps(self._follower.state()).encode()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # a browser may leave at any time
            super().handle_error(request, client_address)


class _Request(BaseHTTPRequestHandler):
    timeout = 10

    def do_GET(self) -> None:
        assert isinstance(self.server, WatchServer)
        path = self.path.partition("?")[0]
        # A web site can point a name of its own at this address, and then read what is served.
        if self.headers.get("Host", "").partition(":")[0].lower() not in (LOOPBACK, "localhost"):
            self.send_error(HTTPStatus.FORBIDDEN)
        elif path == "/state":
            self._send(self.server.state_json(), "application/json")
        elif path in FILES:
            name, kind = FILES[path]
            self._send(Path(__file__).with_name(name).read_bytes(), kind)
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def log_message(self, format: str, *args: Any) -> None:
        pass

    def _send(self, body: bytes, kind: str) -> None:
        self.send_response(HTTPStatus.OK)
        about_body = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
        for name, value in (HEADERS | about_body).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
