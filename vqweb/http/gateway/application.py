"""The application that Granian serves. Django decides every request, also those for a file or a socket."""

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
from sessions.push.members import Closing
from vqweb.http.gateway import bodies
from vqweb.http.gateway.django_threads import DjangoThreads, Kept
from vqweb.http.gateway.downloads import Downloads
from vqweb.http.gateway.lanes import Lanes

UPLOAD_THREADS = 3

_BODY_TOO_SLOW = JSONResponse(
    {"error": "The request's body did not arrive. Send it again."}, 408, {"Connection": "close"}
)
_LENGTH_NEEDED = JSONResponse({"error": "Send the body with a Content-Length."}, 411, {"Connection": "close"})


class Gateway:
    def __init__(self, django: WSGIApplication, hub: Hub) -> None:
        self._lanes = Lanes(django)
        self._uploads = DjangoThreads(django, UPLOAD_THREADS)
        self._downloads = Downloads()
        self._hub = hub

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "websocket":
            await self._socket(scope, receive, send)
        elif bodies.is_chunked(scope):
            await _LENGTH_NEEDED(scope, receive, send)
        elif kept := await self._request(scope, receive, send):
            await self._downloads.send(kept, scope, receive, send)

    async def _request(self, scope: Scope, receive: Receive, send: Send) -> Kept | None:
        if bodies.is_large(scope):
            return await self._uploads.answer(scope, bodies.upload_reader(scope, receive), send)
        try:
            body = await bodies.read_whole(scope, receive)
        except (TimeoutError, ClientDisconnect):
            await _BODY_TOO_SLOW(scope, receive, send)
            return None
        return await self._lanes.answer(scope, BytesIO(body), receive, send)

    async def _socket(self, scope: Scope, receive: Receive, send: Send) -> None:
        socket = WebSocket(scope, receive, send)
        ticket = await self._ticket_for(scope, receive)
        if isinstance(ticket, Closing):
            await socket.close()  # before it was accepted, this answers 403
        else:
            await converse(socket, ticket, self._hub, ask_again=lambda: self._ticket_for(scope, receive))

    async def _ticket_for(self, handshake: Scope, receive: Receive) -> Ticket | Closing:
        """The handshake passes through the middleware and a view as a GET, so a socket has the routes' own rules."""
        refusal = Closing.SHUT_OUT

        async def note_status(message: Message) -> None:
            nonlocal refusal
            if message.get("status", 0) >= 500:
                refusal = Closing.CANNOT_READ

        scheme = "https" if handshake["scheme"] == "wss" else "http"
        request = {**handshake, "type": "http", "method": "GET", "scheme": scheme}
        kept = await self._lanes.answer(request, BytesIO(), receive, note_status)
        if kept is None:
            return refusal
        self._downloads.discard(kept)
        return kept.response.ticket if isinstance(kept.response, Admission) else refusal


def build_application(django: WSGIApplication, *, only_web_process: bool) -> Starlette:
    hub = Hub(only_web_process=only_web_process)

    @asynccontextmanager
    async def lifespan(_: Starlette) -> AsyncIterator[None]:
        async with hub.running():
            yield

    return Starlette(routes=[Mount("", Gateway(django, hub))], lifespan=lifespan)
