"""Settings and URLs of a site with one view for each kind of request and response."""

import hashlib
import itertools
import time

from django.http import HttpResponse, StreamingHttpResponse
from django.urls import path

from sessions.views.stored_files import StoredFile
from vqweb.settings import *  # noqa: F403
from vqweb.settings import VQWEB_DATA

ROOT_URLCONF = __name__
MIDDLEWARE = []


def breaking():
    yield b"viewer,score\n" * 50_000
    raise OSError("the database has gone")


def endless(name):
    try:
        yield from itertools.repeat(b"x" * 2**16)
    finally:
        (VQWEB_DATA / f"closed-{name}").touch()


def digest(request):
    """Of the body, as read by a view that would take a short one for whole."""
    return HttpResponse(hashlib.sha256(request.read()).hexdigest())


def hanging(request):
    """As if on the database, until the file that the query names is there."""
    while "until" in request.GET and not (VQWEB_DATA / request.GET["until"]).exists():
        time.sleep(0.05)
    return HttpResponse()


urlpatterns = [
    *(path(each, hanging) for each in ("d/1/state/", "d/1/votes/", "healthz", "static/app.css", "page")),
    path("", lambda request: HttpResponse(request.headers.get("X-Forwarded-For", "") + request.GET.get("q", ""))),
    path("home", digest, name="home"),  # the error page links to it
    path("breaking", lambda request: StreamingHttpResponse(breaking())),
    path("endless/<name>", lambda request, name: StreamingHttpResponse(endless(name))),
    path("clip", lambda request: StoredFile(VQWEB_DATA / "park_low.mp4", "video/mp4")),
    path("digest", digest),
]
