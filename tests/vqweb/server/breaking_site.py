"""Settings and URLs of a site whose download fails after its first piece."""

from django.http import HttpResponse, StreamingHttpResponse
from django.urls import path

from vqweb.settings import *  # noqa: F403

ROOT_URLCONF = __name__
MIDDLEWARE = []


def pieces():
    yield b"viewer,score\n"
    raise OSError("the database has gone")


urlpatterns = [
    path("", lambda request: HttpResponse()),
    path("votes.csv", lambda request: StreamingHttpResponse(pieces())),
]
