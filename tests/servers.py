"""Real `vqweb` processes for tests."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

from django.db import connection

ROOT = Path(__file__).resolve().parent.parent
# Not localhost, so that browsers withhold what they withhold from tablets on a LAN.
HOST = "lab.vqweb.test"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, *, seconds=60, what="the condition"):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"Waited {seconds} s for {what}")
        time.sleep(0.1)
    return value


def shared_environment():
    """Points a subprocess at the test's own database, data folder and queue."""
    environment = dict(os.environ)
    environment.pop("DJANGO_SETTINGS_MODULE", None)
    if connection.vendor == "postgresql":
        parts = urlsplit(environment["DATABASE_URL"])
        query = f"?{parts.query}" if parts.query else ""
        environment["DATABASE_URL"] = f"{parts.scheme}://{parts.netloc}/{connection.settings_dict['NAME']}{query}"
    return environment


def separate_environment(folder):
    """An embedded installation of its own."""
    dropped = ("DJANGO_SETTINGS_MODULE", "DJANGO_ALLOW_ASYNC_UNSAFE", "DATABASE_URL", "REDIS_URL")
    return {name: value for name, value in os.environ.items() if name not in dropped} | {"VQWEB_DATA": str(folder)}


class Server:
    def __init__(self, log, *, words=("serve",), environment=None, folder=ROOT):
        self.port = free_port()
        self.url = f"http://{HOST}:{self.port}"  # for browsers
        self.loopback_url = f"http://127.0.0.1:{self.port}"
        self._log, self._folder = Path(log), folder
        self._command = [sys.executable, "-m", "vqweb", *words, "--port", str(self.port)]
        self._environment = environment or shared_environment()
        self.process, self._forgotten = None, 0

    @property
    def output(self):
        return self._log.read_text()[self._forgotten :]

    def forget_output(self):
        self._forgotten += len(self.output)

    def start(self):
        self._forgotten = 0
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                self._command, cwd=self._folder, env=self._environment, stdout=log, stderr=log, start_new_session=True
            )
        wait_until(lambda: "Ctrl+C" in self.output or self.process.poll() is not None, seconds=180, what="the server")
        assert self.process.poll() is None, self.output
        return self

    def kill(self):
        """As a power cut would: the server and its workers, with no goodbye."""
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        wait_until(self._port_is_closed, what="the port to close")

    def _port_is_closed(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) != 0
