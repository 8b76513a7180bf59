"""Polls and votes are nearly all of the traffic, and use no account, form or message."""

import re
import threading
from collections.abc import Callable

from django.db import connection
from django.http import HttpRequest, HttpResponse
from django.urls import resolve

_BUSY_ROUTES = re.compile(r"/d/[0-9]+/(state|votes)/")
_PAGES_WAIT_SECONDS = 0.15  # at most, for votes that are being stored

View = Callable[[HttpRequest], HttpResponse]


def device_shortcut(get_response: View) -> View:
    """They skip the middleware that follows, as their views check the device's own cookie. Votes go before pages."""
    votes: set[HttpRequest] = set()
    answered = threading.Condition()

    def middleware(request: HttpRequest) -> HttpResponse:
        if not (route := _BUSY_ROUTES.fullmatch(request.path_info)):
            if not request.path_info.startswith("/d/"):
                with answered:
                    answered.wait_for(lambda: not votes, _PAGES_WAIT_SECONDS)
            return get_response(request)
        if route[1] == "state":
            return straight_to_view(request)
        votes.add(request)
        try:
            return straight_to_view(request)
        finally:
            with answered:
                votes.discard(request)
                answered.notify_all()

    def straight_to_view(request: HttpRequest) -> HttpResponse:
        request.get_host()  # refuses a host that is not allowed
        # A device that meets a dead connection just asks again.
        connection.health_check_done = True  # type: ignore[attr-defined]
        request.resolver_match = match = resolve(request.path_info)
        response = match.func(request, **match.kwargs)
        response["X-Frame-Options"] = "DENY"
        return response

    return middleware
