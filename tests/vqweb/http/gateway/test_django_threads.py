import asyncio
import threading
from io import BytesIO

import pytest
from django.http import HttpResponse

from vqweb.http.gateway import django_threads
from vqweb.http.gateway.django_threads import DjangoThreads


@pytest.mark.parametrize(("patience", "order"), [(600, ["/vote", "/console"]), (0.01, ["/console", "/vote"])])
def test_a_console_gives_way_to_votes_but_not_for_ever(monkeypatch, patience, order):
    monkeypatch.setattr(django_threads, "_LONGEST_GIVING_WAY_SECONDS", patience)
    answered, vote_may_end = [], threading.Event()

    def site(environ, start_response):
        if environ["PATH_INFO"] == "/vote":
            vote_may_end.wait(60)
        answered.append(environ["PATH_INFO"])
        start_response("200 OK", [])
        return HttpResponse()

    def ask(lane, path):
        scope = {"method": "GET", "path": path, "query_string": b"", "headers": [], "http_version": "1.1"}
        return asyncio.create_task(lane.answer(scope, BytesIO()))

    async def both():
        votes, consoles = DjangoThreads(site, 1), DjangoThreads(site, 1)
        consoles.gives_way_to = votes
        vote, console = ask(votes, "/vote"), ask(consoles, "/console")
        await asyncio.wait([console], timeout=0.2 if patience == 600 else 60)
        vote_may_end.set()
        await asyncio.wait_for(asyncio.gather(vote, console), 60)

    # On a thread of its own, as Playwright may have an event loop running on this one.
    runner = threading.Thread(target=asyncio.run, args=[both()])
    runner.start()
    runner.join()
    assert answered == order
