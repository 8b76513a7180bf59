"""Plain Django on a fixed number of threads. They never end, so each keeps its one database connection."""

from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from string import punctuation
from typing import IO, Any
from urllib.parse import quote
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from a2wsgi import WSGIMiddleware
from django.http import HttpResponseBase
from starlette.types import Message, Scope, Send

from sessions.push.admission import Admission
from sessions.views.stored_files import StoredFile

_EXCHANGE = "vqweb.exchange"
_LARGEST_WHOLE_STREAM = 256 * 1024  # scripts and stylesheets are streams too, and should not queue behind exports


@dataclass(frozen=True)
class Kept:
    """A response that would hold its thread for as long as the client liked. Whoever gets it must close it."""

    response: HttpResponseBase
    headers: list[tuple[str, str]]


@dataclass
class _Exchange:
    body: IO[bytes]
    kept: Kept | None = None


class DjangoThreads:
    def __init__(self, django: WSGIApplication, threads: int) -> None:
        self._django = django
        self._adapter: Any = WSGIMiddleware(self._on_thread, workers=threads)  # type: ignore[arg-type]

    async def answer(self, scope: Scope, body: IO[bytes], send: Send) -> Kept | None:
        """Sends Django's response, unless it is one to be kept."""
        exchange = _Exchange(body)

        async def send_unless_kept(message: Message) -> None:
            if exchange.kept is None:
                await send(message)

        request = {
            **scope,
            _EXCHANGE: exchange,
            # In WSGI a client's X_Forwarded_For would be joined to the proxy's X-Forwarded-For.
            "headers": [(name, value) for name, value in scope["headers"] if b"_" not in name],
            "query_string": quote(scope["query_string"], safe=punctuation).encode(),  # a2wsgi takes only ASCII
        }
        await self._adapter(request, None, send_unless_kept)  # it needs no `receive`, as its reader is replaced
        return exchange.kept

    def _on_thread(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        exchange: _Exchange = environ["asgi.scope"][_EXCHANGE]
        head: list[Any] = []
        response: Any = self._django(environ | {"wsgi.input": exchange.body}, lambda *told: head.extend(told))  # type: ignore[arg-type]
        if _would_hold_the_thread(response):
            exchange.kept = Kept(response, head[1])
            return []
        with closing(response):
            content = b"".join(response)
        start_response(*head)
        return [content]


def _would_hold_the_thread(response: HttpResponseBase) -> bool:
    if isinstance(response, Admission | StoredFile):
        return True
    length = 0 if response.status_code == 304 else response.get("Content-Length")
    return response.streaming and (length is None or int(length) > _LARGEST_WHOLE_STREAM)
