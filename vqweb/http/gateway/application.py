"""The application that Granian serves. Django decides every request, also those for a file or a socket."""

import asyncio
import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from io import BytesIO
from wsgiref.types import WSGIApplication

from starlette.applications import Starlette
from starlette.requests import ClientDisconnect
from starlette.responses import JSONResponse
from starlette.routing import Mount
from starlette.types import Message, Receive, Scope, Send
from starlette.websockets import WebSocket

from sessions.push.admission import Admission, Ticket
from sessions.push.conversation import converse
from sessions.push.hub import Hub
from vqweb.http.gateway import bodies
from vqweb.http.gateway.django_threads import DjangoThreads
from vqweb.http.gateway.downloads import Downloads

# Every thread may hold a database connection. docs/reliability.md gives the sum, with those of the hub and downloads.
REQUEST_THREADS = 10
UPLOAD_THREADS = 3

_TOO_BUSY = JSONResponse({"error": "The server is too busy just now. Ask again."}, 503)
_BODY_TOO_SLOW = JSONResponse(
    {"error": "The request's body did not arrive. Send it again."}, 408, {"Connection": "close"}
)


class _Lane:
    """For requests that pages repeat by themselves. They take turns, so that votes and commands never wait for them."""

    def __init__(self, paths: str, *, at_once: int, longest_wait_seconds: float) -> None:
        self.paths, self.turns = re.compile(paths), asyncio.Semaphore(at_once)
        self.longest_wait_seconds = longest_wait_seconds  # less than the page's own patience


class Gateway:
    def __init__(self, django: WSGIApplication, hub: Hub) -> None:
        self._requests = DjangoThreads(django, REQUEST_THREADS)
        self._uploads = DjangoThreads(django, UPLOAD_THREADS)
        self._downloads = Downloads()
        self._hub = hub
        self._lanes = [
            # A slow moment sets every device polling. Unchecked, that would keep the server slow.
            _Lane(r"/d/\d+/(ranging/)?state/", at_once=3, longest_wait_seconds=2),
            _Lane(r"/sessions/\d+/(parts|seats)/", at_once=1, longest_wait_seconds=3.5),
        ]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "websocket":
            await self._socket(scope, receive, send)
            return
        lane = next((lane for lane in self._lanes if lane.paths.fullmatch(scope["path"])), None)
        if lane and scope["method"] == "GET" and not bodies.length(scope):
            await self._in_turn(lane, scope, receive, send)
        else:
            await self._request(scope, receive, send)

    async def _in_turn(self, lane: _Lane, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            async with asyncio.timeout(lane.longest_wait_seconds):
                await lane.turns.acquire()
        except TimeoutError:
            await _TOO_BUSY(scope, receive, send)
            return
        try:
            await self._request(scope, receive, send)
        finally:
            lane.turns.release()

    async def _request(self, scope: Scope, receive: Receive, send: Send) -> None:
        if bodies.is_large(scope):
            kept = await self._uploads.answer(scope, bodies.upload_reader(scope, receive), send)
        else:
            try:
                body = await bodies.read_whole(scope, receive)
            except (TimeoutError, ClientDisconnect):
                await _BODY_TOO_SLOW(scope, receive, send)
                return
            kept = await self._requests.answer(scope, BytesIO(body), send)
        if kept:
            await self._downloads.send(kept, scope, receive, send)

    async def _socket(self, scope: Scope, receive: Receive, send: Send) -> None:
        socket = WebSocket(scope, receive, send)
        if ticket := await self._ticket_for(scope):
            await converse(socket, ticket, self._hub, ask_again=lambda: self._ticket_for(scope))
        else:
            await socket.close()  # before it was accepted, this answers 403

    async def _ticket_for(self, handshake: Scope) -> Ticket | None:
        """The handshake passes through the middleware and a view as a GET, so a socket has the routes' own rules."""

        async def discard(message: Message) -> None:
            pass

        scheme = "https" if handshake["scheme"] == "wss" else "http"
        request = {**handshake, "type": "http", "method": "GET", "scheme": scheme}
        kept = await self._requests.answer(request, BytesIO(), discard)
        if kept is None:
            return None
        self._downloads.discard(kept)
        return kept.response.ticket if isinstance(kept.response, Admission) else None


def build_application(django: WSGIApplication, *, only_web_process: bool) -> Starlette:
    hub = Hub(only_web_process=only_web_process)

    @asynccontextmanager
    async def lifespan(_: Starlette) -> AsyncIterator[None]:
        async with hub.running():
            yield

    return Starlette(routes=[Mount("", Gateway(django, hub))], lifespan=lifespan)
