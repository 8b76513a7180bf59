"""How simulated devices reach this installation. The address never comes from a request, which anyone can word."""

import os
import socket
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from urllib.parse import urlsplit

from django.conf import settings

from features.errors import InputError
from features.jobs.runner import JobRun
from sessions.player.wire import Server, Unreachable, Wire
from sessions.services.rehearsal.background import sit_in_job
from vqweb.server.processes import WEB_PORT_VARIABLE, stop, web_child


def run_sitting(run: JobRun, *, rehearsal_id: int) -> None:
    sit_in_job(run, rehearsal_id=rehearsal_id, reach_server=reach_this_installation)


@contextmanager
def reach_this_installation() -> Iterator[Server]:
    """The web server that was started with this process; or else one more on the same database, for the while."""
    if port := os.environ.get(WEB_PORT_VARIABLE):
        yield _on_loopback(int(port))
        return
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        free_port = probe.getsockname()[1]
    server, web = _on_loopback(free_port), web_child(host="127.0.0.1", port=free_port, processes=1)
    web.start()
    try:
        while not _answers(server):
            if web.process and web.process.poll() is not None:
                raise InputError("A web server for the rehearsal could not start. Its own message is in the log.")
            time.sleep(0.1)
        yield server
    finally:
        stop([web])


def _on_loopback(port: int) -> Server:
    """With the headers of the proxy that these requests go round."""
    headers = {}
    if settings.VQWEB_URL:
        public = urlsplit(settings.VQWEB_URL)
        headers = {"Host": public.netloc, "X-Forwarded-Proto": public.scheme}
    elif "*" not in settings.ALLOWED_HOSTS:
        headers = {"Host": settings.ALLOWED_HOSTS[0].lstrip(".")}
    return Server(f"http://127.0.0.1:{port}", headers)


def _answers(server: Server) -> bool:
    with closing(Wire(server)) as wire, suppress(Unreachable):
        return bool(wire.get("/healthz"))
    return False
