"""Real tablets take none of the server's CPU, so simulated ones should take little. `http.client` takes too much."""

import re
import socket
import time
from urllib.parse import urlsplit

from sessions.simulation.wire import Answer, Server, Unreachable, Wire

_LENGTH = re.compile(rb"\r\ncontent-length: *(\d+)", re.IGNORECASE)
_IDLE_SECONDS = 25  # the server closes a connection after 30


class BareWire(Wire):
    """Plain HTTP/1.1, for answers that state their length. It takes no new cookies."""

    def __init__(self, server: Server, cookies: dict[str, str], *, timeout: float = 60) -> None:
        super().__init__(server, cookies)
        self._address, self._timeout = urlsplit(server.url), timeout
        self._socket: socket.socket | None = None
        self.last_head = b""

    def send(self, method: str, path: str, body: bytes | None = None, content_type: str = "") -> Answer:
        cookies = "; ".join(map("=".join, self.cookies.items()))
        head = f"{method} {path} HTTP/1.1\r\nHost: {self._address.netloc}\r\nCookie: {cookies}\r\n"
        if body is not None:
            head += f"Content-Type: {content_type}\r\nContent-Length: {len(body)}\r\n"
        if time.monotonic() - self._used_at > _IDLE_SECONDS:
            self.close()
        self._used_at = time.monotonic()
        try:
            if self._socket is None:
                self._socket = socket.create_connection((self._address.hostname, self._address.port), self._timeout)
            self._socket.sendall(f"{head}\r\n".encode() + (body or b""))
            self.last_head, content = _read_answer(self._socket)
            return Answer(int(self.last_head.split()[1]), content)
        except OSError as error:
            self.close()
            raise Unreachable(f"The server did not answer {method} {path} ({error}).") from None

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None


def _read_answer(connection: socket.socket) -> tuple[bytes, bytes]:
    received = b""
    while more := connection.recv(1 << 16):
        received += more
        head, ended, body = received.partition(b"\r\n\r\n")
        length = _LENGTH.search(head)
        if ended and len(body) >= (int(length[1]) if length else 0):
            return head, body
    raise ConnectionError("it closed the connection")
