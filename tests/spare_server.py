"""Starting a server takes longer than many a browser test, so one test's server is kept, frozen, for the next."""

import os
import signal

from django.db import connection

from tests.servers import shared_environment

FLAGS = ("--no-worker",)


class SpareServer:
    def __init__(self):
        self._server = self._environment = None

    def take(self):
        """None unless one is kept, and it is just what starting a new one would give."""
        if self._environment != _environment():
            self.discard()
        server, self._server = self._server, None
        if server:
            server.forget_output()
            os.killpg(server.process.pid, signal.SIGCONT)
        return server

    def keep(self, server):
        """Ends it instead, unless PostgreSQL says that it holds no lock: the tables are about to be emptied."""
        self.discard()
        self._server, self._environment = server, _environment()
        if connection.vendor != "postgresql" or server.process.poll() is not None:
            return self.discard()
        os.killpg(server.process.pid, signal.SIGSTOP)
        with connection.cursor() as cursor:
            cursor.execute(
                "SELECT 1 FROM pg_stat_activity "
                "WHERE datname = current_database() AND pid <> pg_backend_pid() AND state <> 'idle'"
            )
            if cursor.fetchone():
                self.discard()

    def discard(self):
        if self._server:
            self._server.kill()
        self._server = None


def _environment():
    return shared_environment() | {"PYTEST_CURRENT_TEST": ""}
