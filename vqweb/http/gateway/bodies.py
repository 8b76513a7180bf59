"""Request bodies, under deadlines: a tablet can leave the Wi-Fi in mid-request without closing its connection."""

import asyncio
from io import BufferedReader, RawIOBase
from typing import IO, Any

from django.conf import settings
from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect, Request
from starlette.types import Receive, Scope

LARGEST_WHOLE_BODY = 256 * 1024


def _length(scope: Scope) -> int:
    return int(Headers(scope=scope).get("content-length", 0))  # Granian has refused one that is not a number


def is_chunked(scope: Scope) -> bool:
    """Django would take such a body to be empty."""
    return scope["method"] not in ("GET", "HEAD") and "transfer-encoding" in Headers(scope=scope)


def is_large(scope: Scope) -> bool:
    return _length(scope) > LARGEST_WHOLE_BODY


async def read_whole(scope: Scope, receive: Receive) -> bytes:
    if not _length(scope):
        return b""
    async with asyncio.timeout(settings.VQWEB_BODY_SECONDS):
        body = await Request(scope, receive).body()
    if len(body) < _length(scope):
        raise ClientDisconnect
    return body


def upload_reader(scope: Scope, receive: Receive) -> IO[bytes]:
    """For a thread to read as the body comes. An upload may take any time, but may not stand still."""
    return BufferedReader(_Upload(receive, _length(scope)))


class _Upload(RawIOBase):
    def __init__(self, receive: Receive, length: int) -> None:
        self._receive, self._loop = receive, asyncio.get_running_loop()
        self._still_to_come = length
        self._unread = memoryview(b"")
        self._ended = False

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while self._still_to_come and not self._unread:
            if self._ended:  # a plain end of file would let Django take half an upload for a whole one
                raise ConnectionError("The upload was broken off, or stood still for too long.")
            self._unread = memoryview(asyncio.run_coroutine_threadsafe(self._next_piece(), self._loop).result())
            self._still_to_come -= len(self._unread)
        size = min(len(buffer), len(self._unread))
        buffer[:size], self._unread = self._unread[:size], self._unread[size:]
        return size

    async def _next_piece(self) -> bytes:
        try:
            message = await asyncio.wait_for(self._receive(), 3 * settings.VQWEB_BODY_SECONDS)
        except TimeoutError:
            message = {}
        self._ended = not message.get("more_body")
        return message.get("body", b"")
