"""The live page's HTTP server. It runs on threads of its own and knows the flight only through the board."""

import json
import secrets
import socket
import socketserver
import sys
import threading
from http.server import BaseHTTPRequestHandler
from ipaddress import ip_address
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlsplit

import numpy as np
from pydantic_core import to_json

from .address import listen, page_url, split_address
from .board import Board, Refusal

MOST_BYTES = 4096  # of an action
MOST_CONNECTIONS = 32
_SOCKET_S = 5.0  # for any one read or write
_LOOK_S = 1.0  # a request for a newer state is held this long
_ACT_S = 15.0
_ASSETS = Path(__file__).parent / "assets"
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Server(socketserver.ThreadingTCPServer):
    """Raises BadInput if it cannot listen at the address."""

    daemon_threads, block_on_close = True, False

    def __init__(self, address: str, board: Board, layout: bytes) -> None:
        listening = listen(address)
        super().__init__(listening.getsockname(), _Handler, bind_and_activate=False)
        self.socket.close()
        self.socket = listening
        self.board, self.layout, self.token = board, layout, secrets.token_urlsafe(24)
        self.host, self.port = listening.getsockname()[:2]
        self.names = {"localhost", split_address(address)[0].lower()}
        self.assets = {f"/{file.name}": file for file in _ASSETS.iterdir() if file.suffix in _TYPES}
        self.url = page_url(self.host, self.port, self.token)
        self._room = threading.BoundedSemaphore(MOST_CONNECTIONS)

    def start(self) -> None:
        threading.Thread(target=self.serve_forever, args=[0.1], name="live page", daemon=True).start()

    def process_request(self, request: Any, client_address: Any) -> None:
        if self._room.acquire(blocking=False):
            super().process_request(request, client_address)
        else:
            self.shutdown_request(request)

    def process_request_thread(self, request: Any, client_address: Any) -> None:
        try:
            super().process_request_thread(request, client_address)
        finally:
            self._room.release()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # a browser may leave at any moment
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    server: Server  # type: ignore[assignment]
    timeout = _SOCKET_S
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        try:
            path, query = self._admit()
            if path == "/state":
                self._state(query)
            elif path == "/layout":
                self._send(200, "application/json", self.server.layout)
            elif file := self.server.assets.get("/live.html" if path == "/" else path):
                self._send(200, _TYPES[file.suffix], file.read_bytes())
            else:
                raise Refusal("there is no such page", 404)
        except Refusal as refusal:
            self._refuse(refusal)

    def do_POST(self) -> None:
        try:
            body = self._body()  # first, since closing on unread data would lose the answer
            if self._admit()[0] != "/act":
                raise Refusal("actions go to /act", 404)
            if self.headers.get_content_type() != "application/json":
                raise Refusal("an action's Content-Type is application/json", 415)
            try:
                request = json.loads(body)
            except (ValueError, RecursionError):
                raise Refusal('an action is JSON, as in {"action": "pause"}') from None
            self._send(200, "application/json", to_json(self.server.board.ask(request, _ACT_S)))
        except Refusal as refusal:
            self._refuse(refusal)

    def log_message(self, format: str, *args: Any) -> None:
        """Nothing: addresses hold the token."""

    def _admit(self) -> tuple[str, dict[str, str]]:
        """The path and the query of a request that may go on. Only scripts and styles need no token."""
        host = self.headers.get("Host", "")
        if not self._is_ours(host):
            raise Refusal("open the page by the address that formflight printed, or as localhost", 403)
        if self.headers.get("Origin", f"http://{host}") != f"http://{host}":
            raise Refusal("requests from other sites are refused", 403)
        path, _, text = self.path.partition("?")
        query = dict(parse_qsl(text))
        given = self.headers.get("Authorization", "").removeprefix("Bearer ") or query.get("token", "")
        is_code = path in self.server.assets and not path.endswith(".html")
        if not (is_code or secrets.compare_digest(given.encode(errors="replace"), self.server.token.encode())):
            raise Refusal("this needs the token in the address that formflight printed; each run has its own", 403)
        return path, query

    def _is_ours(self, host: str) -> bool:
        """Another site can point a name of its own at this machine, but it cannot be an IP address."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
            return name in self.server.names or bool(ip_address(name))
        except ValueError:
            return False

    def _body(self) -> bytes:
        length = self.headers.get("Content-Length", "")
        if not length.isdecimal():
            raise Refusal("an action needs a Content-Length", 411)
        if len(length) > 9 or int(length) > MOST_BYTES:
            raise Refusal(f"an action may have {MOST_BYTES} bytes", 413)
        return self.rfile.read(int(length))

    def _state(self, query: dict[str, str]) -> None:
        try:
            after, bin_ticks, bins = (max(0, int(query.get(key, 0))) for key in ("after", "bin_ticks", "bins"))
        except ValueError:
            raise Refusal("after, bin_ticks and bins are whole numbers") from None
        page = query.get("page", "")[:40]
        serial, picture, is_last = self.server.board.look(page, after, _LOOK_S)
        # The page's last bin may have been still filling, so it is sent again.
        first = min(max(0, bins - 1), len(picture.peaks_m)) if bin_ticks == picture.bin_ticks else 0
        with np.errstate(all="ignore"):
            log10_m = np.log10(picture.peaks_m[first:]).round(3).tolist()
        errors = to_json({"bin_ticks": picture.bin_ticks, "first": first, "log10_m": log10_m}, inf_nan_mode="null")
        self._send(200, "application/json", b'{"serial":%d,"errors":%b,"state":%b}' % (serial, errors, picture.state))
        if is_last:
            self.connection.shutdown(socket.SHUT_WR)
            self.server.board.saw_the_end(page)

    def _refuse(self, refusal: Refusal) -> None:
        self._send(refusal.status, "application/json", json.dumps({"error": str(refusal)}).encode())

    def _send(self, status: int, kind: str, body: bytes) -> None:
        self.send_response(status)
        for name, value in (_HEADERS | {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": len(body)}).items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(body)
