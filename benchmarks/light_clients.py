"""Browsers for `benchmarks.load`. Real ones take none of the server's CPU, so these share one thread and do little."""

import asyncio
import json
import random
import re
import time
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import WebSocketException

Json = dict[str, Any]

BEAT_SECONDS = 1.5
_BEAT_OVERDUE_SECONDS = 1
_TIMEOUT_SECONDS = 4  # as in static/js/device/http.js
_IDLE_SECONDS = 25  # the server closes a connection after 30
_CSRF = "x" * 32


class Answer(NamedTuple):
    status: int
    head: bytes
    body: bytes


class Browser:
    """Plain HTTP/1.1 on kept connections, and one socket. Whatever goes wrong is counted in `faults`."""

    def __init__(self, port: int, cookie: str, faults: Counter[str]) -> None:
        self._port, self._cookie, self._faults = port, f"{cookie}; vqweb_csrf={_CSRF}", faults
        self._idle: list[tuple[asyncio.StreamReader, asyncio.StreamWriter, float]] = []
        self._socket: ClientConnection | None = None
        self._unanswered_since: float | None = None
        self.query: Json = {}

    @property
    def socket_is_up(self) -> bool:
        waited = time.monotonic() - self._unanswered_since if self._unanswered_since else 0
        return self._socket is not None and waited < _BEAT_OVERDUE_SECONDS

    async def ask(
        self, path: str, body: str | None = None, content_type: str = "application/json", header: str = ""
    ) -> Answer:
        """Asks again until it is answered, as the real scripts do."""
        head = f"{'GET' if body is None else 'POST'} {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nCookie: {self._cookie}\r\n"
        if body is not None:
            head += f"Content-Type: {content_type}\r\nContent-Length: {len(body)}\r\nX-CSRFToken: {_CSRF}\r\n"
        head += header and f"{header}\r\n"
        while True:
            try:
                async with asyncio.timeout(_TIMEOUT_SECONDS):
                    answer = await self._exchange(f"{head}\r\n{body or ''}".encode())
                if answer.status >= 400:
                    self._faults[f"HTTP {answer.status}"] += 1
                if answer.status < 500:
                    return answer
            except (OSError, asyncio.IncompleteReadError) as error:
                self._faults[type(error).__name__] += 1
            await asyncio.sleep(0.7)

    async def listen(self, path: str, hear: Callable[[Json], None]) -> None:
        address, options = f"ws://127.0.0.1:{self._port}{path}", {"ping_interval": None, "compression": None}
        while True:
            try:
                async with connect(address, additional_headers={"Cookie": self._cookie}, proxy=None, **options) as ws:
                    self._socket = ws
                    beating = asyncio.create_task(self._keep_beating())
                    try:
                        async for text in ws:
                            message = json.loads(text)
                            if "beat" in message:
                                self._unanswered_since = None
                            hear(message)
                    finally:
                        self._socket = None
                        beating.cancel()
                self._faults["socket closed"] += 1
            except (OSError, WebSocketException) as error:
                self._faults[f"socket {type(error).__name__}"] += 1
            await asyncio.sleep(1)

    async def beat(self, **changes: object) -> None:
        self.query |= changes
        if self._socket:
            self._unanswered_since = self._unanswered_since or time.monotonic()
            await self._socket.send(json.dumps({"beat": time.monotonic(), "query": self.query}))

    async def _keep_beating(self) -> None:
        await self.beat()
        await asyncio.sleep(random.uniform(0, BEAT_SECONDS))  # real devices are not switched on in step
        while True:
            await self.beat()
            await asyncio.sleep(BEAT_SECONDS)

    async def _exchange(self, request: bytes) -> Answer:
        while self._idle and time.monotonic() - self._idle[-1][2] > _IDLE_SECONDS:
            self._idle.pop()[1].close()
        reader, writer = self._idle.pop()[:2] if self._idle else await asyncio.open_connection("127.0.0.1", self._port)
        try:
            writer.write(request)
            head = await reader.readuntil(b"\r\n\r\n")
            length = re.search(rb"\r\ncontent-length: *(\d+)", head)
            body = await reader.readexactly(int(length[1]) if length else 0)
        except BaseException:
            writer.close()
            raise
        self._idle.append((reader, writer, time.monotonic()))
        return Answer(int(head.split()[1]), head, body)
