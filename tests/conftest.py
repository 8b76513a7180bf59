import gc
import os
import signal
from contextlib import nullcontext
from pathlib import Path

import pytest
import redis
from django.conf import settings as django_settings
from django.core.cache import cache
from django.db import connection
from hypothesis import HealthCheck
from hypothesis import settings as hypothesis_settings

from features.jobs.runner import due_jobs, run_job
from tests import spare_server
from tests.databases import throw_away_postgresql
from tests.rooms import Clock
from tests.servers import Server

pytest_plugins = ["tests.browsers", "tests.players", "tests.tiers"]

hypothesis_settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
hypothesis_settings.load_profile("seeded")

# A shell starts a background job with Ctrl+C ignored, and the commands that tests interrupt would inherit that.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("VQWEB_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"VQWEB_NO_SKIPS is set, but this was skipped: {report.longrepr}"
    return report


def pytest_collection_finish():
    """The garbage collector need not go through every imported module again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(autouse=True)
def _empty_cache():
    cache.clear()


@pytest.fixture(scope="session")
def django_db_modify_db_settings():
    """No suffix for parallel runs: tests/settings.py gives each process a database of its own, and servers share it."""


@pytest.fixture(scope="session")
def django_db_setup(django_db_setup, django_db_blocker):
    with throw_away_postgresql(django_db_blocker) if connection.vendor == "postgresql" else nullcontext():
        yield


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("VQWEB_REFERENCE_DATA")
    if not folder:
        pytest.skip("VQWEB_REFERENCE_DATA is not set, so the real votes and clips are not at hand")
    return Path(folder).resolve()


@pytest.fixture
def clock(time_machine, monkeypatch):
    return Clock(time_machine, monkeypatch)


@pytest.fixture
def run_jobs(db):
    """Call it to do in this process what the workers would, until no job waits."""

    def run():
        while job := due_jobs().first():
            run_job(job.pk)

    return run


@pytest.fixture(scope="session")
def _spare_server():
    spare = spare_server.SpareServer()
    yield spare
    spare.discard()


@pytest.fixture(autouse=True)
def _spare_server_is_for_browsers(request, _spare_server):
    """Other tests count connections, and watch processes start."""
    if "browser" not in request.fixturenames:
        _spare_server.discard()


@pytest.fixture
def start_server(transactional_db, tmp_path, request, _spare_server):
    """Starts `vqweb serve` on the test's database. Pass "--no-worker" where no job has to run."""
    servers = {}  # whether each may serve the next test too

    def start(*flags):
        shared = flags == spare_server.FLAGS and "browser" in request.fixturenames
        spare = shared and _spare_server.take()
        server = spare or Server(tmp_path / f"server-{len(servers)}.log", words=("serve", *flags))
        servers[server] = shared
        return spare or server.start()

    yield start
    for server, shared in servers.items():
        _spare_server.keep(server) if shared else server.kill()
        print(server.output)  # pytest shows it if the test failed


@pytest.fixture
def server(start_server):
    """A real server with real workers."""
    return start_server()


@pytest.fixture(scope="session", autouse=True)
def _leave_redis_clean():
    yield
    if prefix := django_settings.CELERY_BROKER_TRANSPORT_OPTIONS.get("global_keyprefix"):
        client = redis.Redis.from_url(django_settings.CELERY_BROKER_URL)
        for key in client.scan_iter(f"{prefix}*"):
            client.delete(key)
