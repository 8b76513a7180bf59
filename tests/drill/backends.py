"""A database and a broker of the drill's own, in a temporary folder. Nothing here touches the machine's services."""

import os
import pwd
import shutil
import signal
import socket
import sqlite3
import subprocess
import tempfile
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import psutil
import psycopg2

from tests.servers import free_port, wait_until

BACKENDS = {"embedded": "SQLite and the folder queue", "postgresql": "PostgreSQL and Redis"}


def postgres_programs():
    """The folder of `initdb` and `postgres`. Debian keeps them off the PATH."""
    if found := shutil.which("initdb"):
        return Path(found).resolve().parent
    return next((path.parent for path in sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True)), None)


def available_backends():
    return list(BACKENDS) if postgres_programs() and shutil.which("redis-server") else ["embedded"]


@contextmanager
def own_backend(name):
    """Points this process's environment at it, so call this before Django is set up."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for variable in list(os.environ):
        if variable.startswith(("PG", "VQWEB_", "CELERY_", "DATABASE_URL", "REDIS_URL", "DJANGO_")):
            del os.environ[variable]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="vqweb-drill-")))
        os.environ["VQWEB_DATA"] = str(folder / "data")
        yield Embedded(folder) if name == "embedded" else PostgresAndRedis(folder, stack)


class Embedded:
    """Neither is a process, so each is made unusable in the way that a file can be."""

    web_processes = 1
    can_refuse_writes = hasattr(psutil.Process, "rlimit")

    def __init__(self, folder):
        self.folder = folder

    @contextmanager
    def database_down(self):
        with closing(sqlite3.connect(self.folder / "data" / "vqweb.sqlite3", timeout=60)) as other:
            other.execute("BEGIN EXCLUSIVE")
            yield

    @contextmanager
    def broker_down(self):
        queue = self.folder / "data" / "queue"
        shutil.rmtree(queue.rename(self.folder / "lost-queue"))
        queue.touch()  # in the way of a new folder
        yield
        queue.unlink()
        queue.mkdir()

    @contextmanager
    def writes_refused(self, processes):
        """The operating system lets them write no byte to any file, as on a full disk."""
        usual = psutil.Process().rlimit(psutil.RLIMIT_FSIZE)
        for process in processes:
            process.rlimit(psutil.RLIMIT_FSIZE, (0, usual[1]))
        yield
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                process.rlimit(psutil.RLIMIT_FSIZE, usual)


class PostgresAndRedis:
    web_processes = 2  # so that news has to pass through Redis
    can_refuse_writes = True

    def __init__(self, folder, stack):
        self.folder = folder
        cluster, programs, owner = folder / "cluster", postgres_programs(), {}
        cluster.mkdir(mode=0o700)
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            nobody = pwd.getpwnam("nobody")
            owner = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            folder.chmod(0o711)
            os.chown(cluster, nobody.pw_uid, nobody.pw_gid)
        initdb = [programs / "initdb", cluster, "--username=drill", "--auth=trust", "--encoding=UTF8", "--no-locale"]
        subprocess.run([*initdb, "--no-sync"], check=True, stdout=subprocess.DEVNULL, cwd=cluster, **owner)

        database_port, broker_port = free_port(), free_port()
        self._url = os.environ["DATABASE_URL"] = f"postgres://drill@127.0.0.1:{database_port}/postgres"
        os.environ["REDIS_URL"] = f"redis://127.0.0.1:{broker_port}/0"
        # SIGQUIT is PostgreSQL's own crash: no checkpoint, and recovery from its log at the next start.
        self._database = _Service(
            [programs / "postgres", "-D", cluster, "-h", "127.0.0.1", "-p", str(database_port), "-k", ""],
            ends_by=signal.SIGQUIT,
            is_up=lambda: self._execute("SELECT 1"),
            log=folder / "postgres.log",
            options={"cwd": cluster, **owner},
        )
        self._broker = _Service(
            ["redis-server", "--bind", "127.0.0.1", "--port", str(broker_port), "--save", ""],
            ends_by=signal.SIGKILL,
            is_up=lambda: socket.create_connection(("127.0.0.1", broker_port)).close(),
            log=folder / "redis.log",
            options={"cwd": folder},
        )
        for service in (self._database, self._broker):
            stack.callback(service.stop)
            service.start()

    def database_down(self):
        return self._database.stopped()

    def broker_down(self):
        return self._broker.stopped()

    @contextmanager
    def writes_refused(self, processes):
        """As a hosted database does when its disk is full."""
        self._execute("ALTER SYSTEM SET default_transaction_read_only = on", "SELECT pg_reload_conf()")
        yield
        self._execute("ALTER SYSTEM RESET default_transaction_read_only", "SELECT pg_reload_conf()")

    def _execute(self, *statements):
        with closing(psycopg2.connect(self._url, options="-c default_transaction_read_only=off")) as connection:
            connection.autocommit = True
            for statement in statements:
                connection.cursor().execute(statement)


class _Service:
    def __init__(self, command, *, ends_by, is_up, log, options):
        self._command, self._ends_by, self._is_up, self._log, self._options = command, ends_by, is_up, log, options
        self._process = None

    def start(self):
        with self._log.open("a") as log:
            self._process = subprocess.Popen(self._command, stdout=log, stderr=log, **self._options)
        wait_until(self._answers, what=f"{self._command[0]} to start")

    def stop(self):
        if self._process:
            self._process.send_signal(self._ends_by)
            self._process.wait()

    @contextmanager
    def stopped(self):
        self.stop()
        yield
        self.start()

    def _answers(self):
        assert self._process.poll() is None, self._log.read_text()
        with suppress(OSError, psycopg2.OperationalError):
            self._is_up()
            return True
        return False
