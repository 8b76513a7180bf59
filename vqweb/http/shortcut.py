"""Polls and votes are nearly all of the traffic, and use no account, form or message."""

import re
import threading
import time
from collections.abc import Callable
from functools import lru_cache
from typing import Any

from django.core.handlers.wsgi import WSGIHandler, WSGIRequest
from django.db import DEFAULT_DB_ALIAS, connections
from django.http import HttpRequest, HttpResponse
from django.urls import resolve

from vqweb.http.content_security import View

_BUSY_ROUTES = re.compile(r"/d/[0-9]+/(state|votes)/")
_PAGES_WAIT_SECONDS = 0.15  # at most, in all, for votes that are being stored
_POLLS_WAIT_SECONDS = 0.05

_resolved = lru_cache(maxsize=4096)(resolve)


class Application(WSGIHandler):
    """They skip Django's signals, and its test of the connection: a device that meets a dead one just asks again."""

    def __call__(self, environ: dict[str, Any], start_response: Any) -> Any:
        if not _BUSY_ROUTES.fullmatch(environ.get("PATH_INFO", "")):
            return super().__call__(environ, start_response)
        connection: Any = connections[DEFAULT_DB_ALIAS]
        connection.health_check_done = True
        response: Any = self._middleware_chain(WSGIRequest(environ))  # type: ignore[attr-defined]
        if connection.errors_occurred:
            connection.close_if_unusable_or_obsolete()
        start_response(f"{response.status_code} {response.reason_phrase}", list(response.items()))
        return [response.content]


def device_shortcut(get_response: View) -> View:
    """They skip the middleware that follows, as their views check the device's own cookie. Votes go first."""
    votes: set[HttpRequest] = set()
    answered = threading.Condition()

    def middleware(request: HttpRequest) -> HttpResponse:
        if not (route := _BUSY_ROUTES.fullmatch(request.path_info)):
            return get_response(request) if request.path_info.startswith("/d/") else behind_votes(request)
        if route[1] == "state":
            wait_for_votes(_POLLS_WAIT_SECONDS)
            return straight_to_view(request)
        votes.add(request)
        try:
            return straight_to_view(request)
        finally:
            with answered:
                votes.discard(request)
                if not votes:
                    answered.notify_all()

    def wait_for_votes(seconds: float) -> None:
        if votes:
            with answered:
                answered.wait_for(lambda: not votes, seconds)

    def behind_votes(request: HttpRequest) -> HttpResponse:
        connection, patience = connections[DEFAULT_DB_ALIAS], _PAGES_WAIT_SECONDS

        def give_way() -> None:
            nonlocal patience
            if votes and patience > 0 and not connection.in_atomic_block:  # or it might hold what they wait for
                began = time.monotonic()
                wait_for_votes(patience)
                patience -= time.monotonic() - began

        def around_query(execute: Callable[..., Any], *arguments: Any) -> Any:
            give_way()
            result = execute(*arguments)
            give_way()
            return result

        give_way()
        with connection.execute_wrapper(around_query):
            return get_response(request)

    def straight_to_view(request: HttpRequest) -> HttpResponse:
        request.get_host()  # refuses a host that is not allowed
        request.resolver_match = match = _resolved(request.path_info)
        response = match.func(request, **match.kwargs)
        response["X-Frame-Options"] = "DENY"
        return response

    return middleware
