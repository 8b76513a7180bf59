"""One device's connection to a server. It is plain `http.client`, so that hundreds cost less than the server does."""

import http.client
import json
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from http.cookies import SimpleCookie
from typing import Any
from urllib.parse import urlencode, urlsplit

from features.errors import InputError

# After this, the server may have closed the connection.
_IDLE_SECONDS = 4
_PIECE_BYTES = 2**20

Json = dict[str, Any]


class Unreachable(InputError):
    """No answer came. The request may or may not have been carried out."""


class Refused(InputError):
    """The server says why it will not."""


@dataclass(frozen=True)
class Server:
    url: str
    headers: Mapping[str, str] = field(default_factory=dict)  # what a proxy in front would add

    @property
    def origin(self) -> str:
        parts = urlsplit(self.url)
        return f"{self.headers.get('X-Forwarded-Proto', parts.scheme)}://{self.headers.get('Host', parts.netloc)}"


@dataclass(frozen=True)
class Answer:
    status: int
    body: bytes
    location: str = ""

    @property
    def json(self) -> Json:
        try:
            found = json.loads(self.body)
        except ValueError:
            return {}
        return found if isinstance(found, dict) else {}

    @property
    def refusal(self) -> str:
        """Why vqweb itself will not do this, however often it is asked. A proxy's error page is no such word."""
        return str(self.json.get("error", "")) if self.status in (400, 403, 404) else ""


class Wire:
    """For one thread at a time. Wires that are given the same `cookies` are connections of one device."""

    def __init__(self, server: Server, cookies: dict[str, str] | None = None, *, timeout: float = 60) -> None:
        self.server, self.cookies = server, {} if cookies is None else cookies
        parts = urlsplit(server.url)
        kind = http.client.HTTPSConnection if parts.scheme == "https" else http.client.HTTPConnection
        self._connection = kind(parts.netloc, timeout=timeout)
        self._used_at = 0.0

    def get(self, path: str, **query: object) -> Answer:
        return self.send("GET", f"{path}?{urlencode(query)}" if query else path)

    def post_json(self, path: str, body: Mapping[str, Any]) -> Answer:
        return self.send("POST", path, json.dumps(body).encode(), "application/json")

    def post_form(self, path: str, fields: Mapping[str, object]) -> Answer:
        """Some page with a form must have been fetched first, for its CSRF cookie."""
        body = urlencode({**fields, "csrfmiddlewaretoken": self.cookies.get("vqweb_csrf", "")}, doseq=True)
        return self.send("POST", path, body.encode(), "application/x-www-form-urlencoded")

    def send(self, method: str, path: str, body: bytes | None = None, content_type: str = "") -> Answer:
        with self._exchange(method, path, body, content_type) as response:
            return Answer(response.status, response.read(), response.headers.get("Location", ""))

    def download(self, path: str) -> Iterator[bytes]:
        """A file, piece by piece. Raises `Unreachable` if the server hangs up before its end."""
        with self._exchange("GET", path) as response:
            if response.status != 200:
                refusal = Answer(response.status, response.read()).refusal
                raise Refused(refusal) if refusal else Unreachable(f"The server answered HTTP {response.status}.")
            while piece := response.read(_PIECE_BYTES):
                yield piece
            if response.length:
                raise http.client.IncompleteRead(b"", response.length)

    @property
    def cookie_header(self) -> dict[str, str]:
        return {"Cookie": "; ".join(map("=".join, list(self.cookies.items())))}

    def close(self) -> None:
        self._connection.close()

    @contextmanager
    def _exchange(
        self, method: str, path: str, body: bytes | None = None, content_type: str = ""
    ) -> Iterator[http.client.HTTPResponse]:
        headers = {**self.cookie_header, **self.server.headers}
        if body is not None:
            headers |= {"Content-Type": content_type, "Origin": self.server.origin}
        if time.monotonic() - self._used_at > _IDLE_SECONDS:
            self.close()
        self._used_at = time.monotonic()
        try:
            self._connection.request(method, path, body, headers)
            response = self._connection.getresponse()
            yield response
        except (OSError, http.client.HTTPException) as error:
            self.close()
            raise Unreachable(f"The server at {self.server.url} did not answer {method} {path} ({error}).") from None
        for line in response.headers.get_all("Set-Cookie", []):
            self.cookies.update({name: morsel.value for name, morsel in SimpleCookie(line).items()})
