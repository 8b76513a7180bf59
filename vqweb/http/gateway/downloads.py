"""Sending what a view has allowed, with no thread held while the client is slow or has paused."""

import asyncio
import threading
from collections.abc import AsyncIterator, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import cast

from django.http import HttpResponseBase
from starlette.responses import FileResponse, Response, StreamingResponse
from starlette.types import Receive, Scope, Send

from sessions.views.stored_files import StoredFile
from vqweb.http.gateway.django_threads import Kept

THREADS = 3
_PIECE_BYTES = 256 * 1024


class Downloads:
    """A stored file goes from the disk. A download that is made as it is sent borrows a thread for each piece."""

    def __init__(self) -> None:
        self._threads = ThreadPoolExecutor(THREADS, "download")

    async def send(self, kept: Kept, scope: Scope, receive: Receive, send: Send) -> None:
        source = _Source(kept.response)
        answer: Response
        if isinstance(kept.response, StoredFile):
            headers = {name: value for name, value in kept.headers if name != "Content-Length"}
            answer = FileResponse(kept.response.path, headers=headers)
            scope = {**scope, "headers": [header for header in scope["headers"] if not _is_foreign_range(*header)]}
        else:
            pieces = self._pieces(source) if scope["method"] != "HEAD" else iter(())
            answer = StreamingResponse(pieces, kept.response.status_code)
            for name, value in kept.headers:
                answer.headers.append(name, value.strip())
        try:
            # An error in mid-download passes on to Granian, which cuts the connection instead of ending the body.
            await answer(scope, receive, send)
        finally:
            self._threads.submit(source.close)

    def discard(self, kept: Kept) -> None:
        self._threads.submit(kept.response.close)

    async def _pieces(self, source: "_Source") -> AsyncIterator[bytes]:
        while piece := await asyncio.wrap_future(self._threads.submit(source.next_piece)):
            yield piece


def _is_foreign_range(name: bytes, value: bytes) -> bool:
    """HTTP says to ignore a range in an unknown unit, where Starlette would refuse it."""
    return name == b"range" and not value.lower().startswith(b"bytes=")


class _Source:
    def __init__(self, response: HttpResponseBase) -> None:
        self._response = response
        self._chunks = iter(cast(Iterable[bytes], response))
        self._in_use = threading.Lock()  # the client can leave while a piece is being made

    def next_piece(self) -> bytes:
        piece = bytearray()
        with self._in_use:
            for chunk in self._chunks:
                piece += chunk
                if len(piece) >= _PIECE_BYTES:
                    break
        return bytes(piece)

    def close(self) -> None:
        with self._in_use:
            self._response.close()
