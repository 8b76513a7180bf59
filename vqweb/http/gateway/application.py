"""The application that Granian serves. Django decides every request, also those for a file or a socket."""

import re
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from io import BytesIO
from wsgiref.types import WSGIApplication

from starlette.applications import Starlette
from starlette.requests import ClientDisconnect
from starlette.responses import JSONResponse, Response
from starlette.routing import Mount
from starlette.types import Receive, Scope, Send
from starlette.websockets import WebSocket

from sessions.push.admission import Admission, Ticket
from sessions.push.conversation import converse
from sessions.push.hub import Hub
from sessions.push.members import Closing
from vqweb.http.gateway import bodies
from vqweb.http.gateway.django_threads import DjangoThreads, Kept
from vqweb.http.gateway.downloads import Downloads

_VOTES = re.compile(r"/d/\d+/(votes|ranging/presses)/")
_REFRESHES = re.compile(r"/sessions/\d+/(parts|seats)/|/labs/\d+/ranging/runs/\d+/parts/")
# Each kind of request has threads of its own, so that a crowd of one kind, or a hung database, stops no other.
# Paths, threads, and the seconds that a request may wait for one, which are fewer than its sender's own patience.
# Every thread may hold a database connection. docs/reliability.md gives the sum.
_LANES = (
    (_VOTES, 2, 3.5),
    (r"/d/\d+/(showings|checks|recoveries|ranging/steps)/|/labs/\d+/ranging/runs/\d+/(state|steps|command)/", 2, 3.5),
    (r"/d/\d+/(ranging/)?state/", 3, 2),  # a slow moment sets every device polling, which would keep the server slow
    (_REFRESHES, 1, 3.5),
    (r"/sessions/\d+/", 1, 20),
    (r"/figures/.*", 1, 60),  # it waits for the process that draws
    (r"/static/.*", 1, 20),
    (r"/healthz", 1, 2),
    (r"(?s).*", 5, 20),
)
UPLOAD_THREADS = 3

_BODY_TOO_SLOW = JSONResponse(
    {"error": "The request's body did not arrive. Send it again."}, 408, {"Connection": "close"}
)
_LENGTH_NEEDED = JSONResponse({"error": "Send the body with a Content-Length."}, 411, {"Connection": "close"})


class Gateway:
    def __init__(self, django: WSGIApplication, hub: Hub) -> None:
        self._lanes = {re.compile(paths): DjangoThreads(django, threads, wait) for paths, threads, wait in _LANES}
        # Beside a thread that draws a console, a vote takes several times as long.
        self._lanes[_REFRESHES].gives_way_to = self._lanes[_VOTES]
        self._uploads = DjangoThreads(django, UPLOAD_THREADS)
        self._downloads = Downloads()
        self._hub = hub

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "websocket":
            await self._socket(scope, receive, send)
        elif isinstance(answer := await self._answer(scope, receive), Kept):
            await self._downloads.send(answer, scope, receive, send)
        else:
            await answer(scope, receive, send)

    async def _answer(self, scope: Scope, receive: Receive) -> Response | Kept:
        if bodies.is_chunked(scope):
            return _LENGTH_NEEDED
        if bodies.is_large(scope):
            return await self._uploads.answer(scope, bodies.upload_reader(scope, receive))
        try:
            body = await bodies.read_whole(scope, receive)
        except (TimeoutError, ClientDisconnect):
            return _BODY_TOO_SLOW
        return await self._lane_for(scope).answer(scope, BytesIO(body))

    def _lane_for(self, scope: Scope) -> DjangoThreads:
        return next(lane for paths, lane in self._lanes.items() if paths.fullmatch(scope["path"]))

    async def _socket(self, scope: Scope, receive: Receive, send: Send) -> None:
        socket = WebSocket(scope, receive, send)
        ticket = await self._ticket_for(scope)
        if isinstance(ticket, Closing):
            await socket.close()  # before it was accepted, this answers 403
        else:
            await converse(socket, ticket, self._hub, ask_again=lambda: self._ticket_for(scope))

    async def _ticket_for(self, handshake: Scope) -> Ticket | Closing:
        """The handshake passes through the middleware and a view as a GET, so a socket has the routes' own rules."""
        scheme = "https" if handshake["scheme"] == "wss" else "http"
        request = {**handshake, "type": "http", "method": "GET", "scheme": scheme}
        answer = await self._lane_for(request).answer(request, BytesIO())
        if not isinstance(answer, Kept):
            return Closing.CANNOT_READ if answer.status_code >= 500 else Closing.SHUT_OUT
        self._downloads.discard(answer)
        return answer.response.ticket if isinstance(answer.response, Admission) else Closing.SHUT_OUT


def build_application(django: WSGIApplication, *, only_web_process: bool) -> Starlette:
    hub = Hub(only_web_process=only_web_process)

    @asynccontextmanager
    async def lifespan(_: Starlette) -> AsyncIterator[None]:
        async with hub.running():
            yield

    return Starlette(routes=[Mount("", Gateway(django, hub))], lifespan=lifespan)
