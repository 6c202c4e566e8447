"""Serves the live page to this machine only. Nothing that a request says changes anything."""

import errno
import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib import resources
from socketserver import ThreadingTCPServer
from typing import Any

from pulsegate_models.errors import InputError

from .dashboard import Dashboard

_LOOPBACK = "127.0.0.1"
_FILES = {
    "/": ("node/live/live.html", "text/html"),
    "/live.css": ("node/live/live.css", "text/css"),
    "/live.js": ("node/live/live.js", "text/javascript"),
    "/page.css": ("report/page.css", "text/css"),
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


@contextmanager
def serve(dashboard: Dashboard, port: int = 0) -> Iterator[str]:
    """Gives the page's URL, and serves it until the block ends. Port 0 is any free one."""
    if not 0 <= port <= 65535:
        raise InputError(f"there is no port {port}: choose one up to 65535, or 0 for any free one")
    try:
        server = _Server(dashboard, port)
    except OSError as error:
        cause = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be opened ({error.strerror})"
        raise InputError(f"port {port} {cause}: choose another, or 0 for any free one") from None
    with server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"http://{_LOOPBACK}:{server.server_address[1]}/"
        finally:
            server.shutdown()


class _Server(ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True

    def __init__(self, dashboard: Dashboard, port: int) -> None:
        self.dashboard = dashboard
        super().__init__((_LOOPBACK, port), _Handler)


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 10

    def handle(self) -> None:
        # A tab may close in the middle of an answer.
        with suppress(ConnectionError):
            super().handle()

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        # Another site can point its own name at 127.0.0.1, but cannot hide that name. A tunnel may change the port.
        if self.headers.get("Host", "").lower().rsplit(":", 1)[0] not in (_LOOPBACK, "localhost"):
            self.send_error(HTTPStatus.FORBIDDEN, f"Open this page at {_LOOPBACK}")
        elif path == "/state.json":
            state = json.dumps(self.server.dashboard.snapshot(), separators=(",", ":"), allow_nan=False)
            self._answer(state.encode(), "application/json")
        elif path in _FILES:
            name, kind = _FILES[path]
            self._answer(resources.files("pulsegate").joinpath(name).read_bytes(), kind)
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def log_message(self, format: str, *args: Any) -> None:
        """The page asks several times a second, which would flood the terminal."""

    def _answer(self, body: bytes, kind: str) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        for name, value in _HEADERS.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)
