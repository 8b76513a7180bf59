"""Each kind of request has threads of its own, so that a crowd of one kind, or a hung database, stops no other."""

import asyncio
import re
from typing import IO
from wsgiref.types import WSGIApplication

from starlette.responses import JSONResponse
from starlette.types import Receive, Scope, Send

from vqweb.http.gateway.django_threads import DjangoThreads, Kept

# Paths, threads, and the seconds that a request may wait for one, which are fewer than its sender's own patience.
# Every thread may hold a database connection. docs/reliability.md gives the sum.
_LANES = (
    (r"/d/\d+/votes/", 2, 3.5),
    (r"/d/\d+/(ranging/)?state/", 3, 2),  # a slow moment sets every device polling, which would keep the server slow
    (r"/sessions/\d+/(parts|seats)/", 1, 3.5),
    (r"/static/.*", 1, 20),
    (r"/healthz", 1, 2),
    (r"(?s).*", 6, 20),
)
_TOO_BUSY = JSONResponse({"error": "The server is too busy just now, and has done nothing. Ask again."}, 503)


class _Lane:
    def __init__(self, django: WSGIApplication, paths: str, threads: int, longest_wait_seconds: float) -> None:
        self.paths, self.longest_wait_seconds = re.compile(paths), longest_wait_seconds
        self.threads, self.turns = DjangoThreads(django, threads), asyncio.Semaphore(threads)


class Lanes:
    def __init__(self, django: WSGIApplication) -> None:
        self._lanes = [_Lane(django, *lane) for lane in _LANES]

    async def answer(self, scope: Scope, body: IO[bytes], receive: Receive, send: Send) -> Kept | None:
        """As `DjangoThreads.answer`, but sends 503 if the request's turn does not come in time."""
        lane = next(lane for lane in self._lanes if lane.paths.fullmatch(scope["path"]))
        try:
            async with asyncio.timeout(lane.longest_wait_seconds):
                await lane.turns.acquire()
        except TimeoutError:
            await _TOO_BUSY(scope, receive, send)
            return None
        try:
            return await lane.threads.answer(scope, body, send)
        finally:
            lane.turns.release()
