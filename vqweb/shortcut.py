"""Polls and votes are nearly all of the traffic, and use no account, form or message."""

import re
from collections.abc import Callable

from django.http import HttpRequest, HttpResponse
from django.urls import resolve

_BUSY_ROUTES = re.compile(r"/d/[0-9]+/(state|votes)/")

View = Callable[[HttpRequest], HttpResponse]


def device_shortcut(get_response: View) -> View:
    """Takes them past the middleware that follows. Their views check the device's own cookie."""

    def middleware(request: HttpRequest) -> HttpResponse:
        if not _BUSY_ROUTES.fullmatch(request.path_info):
            return get_response(request)
        request.get_host()  # refuses a host that is not allowed
        request.resolver_match = match = resolve(request.path_info)
        response = match.func(request, **match.kwargs)
        response["X-Frame-Options"] = "DENY"
        return response

    return middleware
