"""A change that another process makes reaches a socket, whatever becomes of the news."""

import os
import shutil
import signal
import subprocess
from contextlib import suppress

import pytest
from django.db import connection
from redis import Redis, RedisError
from websockets.exceptions import ConnectionClosed

from sessions.models import Station
from sessions.services.rooms.room_news import channel
from tests.servers import free_port, wait_until
from tests.sockets import post


def test_a_change_of_which_nobody_tells_arrives_and_a_state_that_cannot_be_read_is_not_vouched_for(
    sitting, start_server, open_socket
):
    tablet = sitting.tablets[0]
    socket = open_socket(start_server("--no-worker"), tablet.client, f"{tablet.home}socket/")
    socket.hear("state")
    Station.objects.update(page="questionnaire/")
    assert socket.hear("state", lambda state: state["page"])["page"] == "questionnaire/"

    with connection.cursor() as cursor:
        cursor.execute("ALTER TABLE studies_station RENAME TO studies_station_away")
        try:
            with pytest.raises(ConnectionClosed, match="1011"):
                socket.hear("nothing")
        finally:
            cursor.execute("ALTER TABLE studies_station_away RENAME TO studies_station")


@pytest.fixture
def start_redis(tmp_path, monkeypatch):
    port, started = free_port(), []
    monkeypatch.setenv("REDIS_URL", f"redis://127.0.0.1:{port}/0")

    def start():
        command = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
        started.append(subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL))
        return started[-1]

    if not shutil.which("redis-server"):
        pytest.skip("redis-server is not installed")
    yield start
    for process in started:
        process.kill()
        process.wait()


def test_news_passes_between_servers_while_redis_runs_hangs_is_gone_and_is_back(
    sitting, start_redis, start_server, open_socket, monkeypatch
):
    monkeypatch.setenv("VQWEB_RESEND_SECONDS", "3600")  # so a hub that trusts Redis wrongly stays wrong
    redis, tablet = start_redis(), sitting.tablets[0]
    one, other = start_server("--no-worker"), start_server("--no-worker")
    socket = open_socket(one, tablet.client, f"{tablet.home}socket/")
    socket.hear("state")

    def command(name, state):
        form = {"command": name, "epoch": sitting.timetable()["epoch"]}
        assert post(other, sitting.console, f"/sessions/{sitting.session.pk}/command/", data=form).status_code == 302
        socket.session_in(state)

    command("start", "running")
    assert "Redis" not in one.output
    redis.send_signal(signal.SIGSTOP)
    command("pause", "paused")
    redis.kill()
    redis.wait()
    command("resume", "running")
    start_redis()
    client = Redis.from_url(os.environ["REDIS_URL"])

    def listeners():
        with suppress(RedisError):
            return client.pubsub_numsub(channel())[0][1]

    wait_until(lambda: listeners() == 2, what="both servers to listen again")
    command("abort", "aborted")
