"""Plain Django on a fixed number of threads. They never end, so each keeps its one database connection."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass
from string import punctuation
from typing import IO, Any
from urllib.parse import quote
from wsgiref.types import WSGIApplication

from a2wsgi.wsgi import build_environ
from django.http import HttpResponseBase
from starlette.responses import JSONResponse, Response
from starlette.types import Scope

from sessions.push.admission import Admission
from sessions.views.stored_files import StoredFile

_LARGEST_WHOLE_STREAM = 256 * 1024  # scripts and stylesheets are streams too, and should not queue behind exports
_LONGEST_GIVING_WAY_SECONDS = 1
_TOO_BUSY = JSONResponse({"error": "The server is too busy just now, and has done nothing. Ask again."}, 503)


@dataclass(frozen=True)
class Kept:
    """A response that would hold its thread for as long as the client liked. Whoever gets it must close it."""

    response: HttpResponseBase
    headers: list[tuple[str, str]]


class DjangoThreads:
    """Not a2wsgi's middleware, whose thread waits three times for a busy event loop to send one small answer."""

    def __init__(self, django: WSGIApplication, threads: int, longest_wait_seconds: float | None = None) -> None:
        self._django, self._longest_wait_seconds = django, longest_wait_seconds
        self._threads = ThreadPoolExecutor(threads, "django")
        # Requests queue on the event loop, not in the pool: so the threads rest while the loop is behind.
        self._turns = asyncio.Semaphore(threads)
        self._requests, self._idle = 0, asyncio.Event()
        self._idle.set()
        self.gives_way_to: DjangoThreads | None = None

    async def answer(self, scope: Scope, body: IO[bytes]) -> Response | Kept:
        """Django's response, or 503 if no thread came free in time."""
        self._requests += 1
        self._idle.clear()
        try:
            return await self._answer_in_turn(scope, body)
        finally:
            self._requests -= 1
            if not self._requests:
                self._idle.set()

    async def rests(self, *, until: float) -> None:
        """Returns when it has no request, or at that time by the event loop's clock."""
        with suppress(TimeoutError):
            async with asyncio.timeout_at(until):
                await self._idle.wait()

    async def _answer_in_turn(self, scope: Scope, body: IO[bytes]) -> Response | Kept:
        came_at = asyncio.get_running_loop().time()
        try:
            async with asyncio.timeout(self._longest_wait_seconds):
                await self._turns.acquire()
        except TimeoutError:
            return _TOO_BUSY
        try:
            if self.gives_way_to:
                await self.gives_way_to.rests(until=came_at + _LONGEST_GIVING_WAY_SECONDS)
            return await asyncio.wrap_future(self._threads.submit(self._on_thread, scope, body))
        finally:
            self._turns.release()

    def _on_thread(self, scope: Scope, body: Any) -> Response | Kept:
        request: Any = {
            **scope,
            # In WSGI a client's X_Forwarded_For would be joined to the proxy's X-Forwarded-For.
            "headers": [(name, value) for name, value in scope["headers"] if b"_" not in name],
            "query_string": quote(scope["query_string"], safe=punctuation).encode(),  # a2wsgi takes only ASCII
        }
        head: list[Any] = []
        response: Any = self._django(dict(build_environ(request, body)), lambda *told: head.extend(told))  # type: ignore[arg-type]
        if _would_hold_the_thread(response):
            return Kept(response, head[1])
        with closing(response):
            whole = Response(b"".join(response), response.status_code)
        whole.raw_headers = [(name.lower().encode(), value.strip().encode("latin-1")) for name, value in head[1]]
        return whole


def _would_hold_the_thread(response: HttpResponseBase) -> bool:
    if isinstance(response, Admission | StoredFile):
        return True
    length = 0 if response.status_code == 304 else response.get("Content-Length")
    return response.streaming and (length is None or int(length) > _LARGEST_WHOLE_STREAM)
