"""No client stops a real server from answering, and none gets a part for the whole."""

import hashlib
import random
import select
import socket
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import psutil
import pytest
import requests
from django.db import connection

from tests.servers import ROOT, free_port, separate_environment, wait_until

pytestmark = pytest.mark.slow

CLIP = random.Random(1).randbytes(20_000_000)


class Site:
    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.url = f"http://127.0.0.1:{self.port}"

    def get(self, path, **options):
        return requests.get(self.url + path, timeout=60, **options)

    def answers(self):
        with suppress(requests.ConnectionError):
            return self.get("/").ok

    def begin(self, line, headers="", body=b""):
        """Sends that much of a request, and reads nothing."""
        client = socket.socket()
        client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        client.settimeout(60)
        client.connect(("127.0.0.1", self.port))
        client.sendall(f"{line} HTTP/1.1\r\nHost: lab\r\n{headers}\r\n".encode() + body)
        return client


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("site"))
    (site.folder / "park_low.mp4").write_bytes(CLIP)
    own = {"DJANGO_SETTINGS_MODULE": "tests.vqweb.http.gateway.small_site", "VQWEB_BODY_SECONDS": "1"}
    environment = separate_environment(site.folder)
    command = [sys.executable, "-m", "vqweb.server.web_server", "127.0.0.1", str(site.port), "1"]
    with subprocess.Popen(command, cwd=ROOT, env=environment | own) as server:
        try:
            wait_until(site.answers, what="the server")
            yield site
        finally:
            server.terminate()


@pytest.mark.parametrize(
    ("path", "headers", "count"),
    [("/clip", "", 200), ("/clip", "Range: bytes=5-\r\n", 40), ("/endless/paused", "", 40)],
)
def test_paused_downloads_hold_no_thread(site, path, headers, count):
    with ExitStack() as clients:
        for client in [clients.enter_context(site.begin(f"GET {path}", headers)) for _ in range(count)]:
            assert client.recv(10) == b"HTTP/1.1 2"
        assert site.answers()
        assert site.get("/clip").content == CLIP


def test_a_crowd_of_slow_polls_leaves_threads_for_votes_and_does_not_pile_up(site):
    with ExitStack() as clients:
        polls = [clients.enter_context(site.begin("GET /d/1/state/?until=polls-may-end")) for _ in range(40)]
        wait_until(lambda: len(select.select(polls, [], [], 0)[0]) == 37, what="all but three to be refused")
        assert requests.post(f"{site.url}/digest", b"vote", timeout=60).ok
        (site.folder / "polls-may-end").touch()
        assert Counter(poll.recv(12) for poll in polls) == {b"HTTP/1.1 200": 3, b"HTTP/1.1 503": 37}
    assert site.get("/d/1/state/").ok


def test_while_the_database_hangs_votes_and_health_are_refused_and_scripts_are_served(site):
    with ExitStack() as clients:
        votes, pages, checks = (
            [clients.enter_context(site.begin(f"GET {path}?until=database-is-back")) for _ in range(12)]
            for path in ("/d/1/votes/", "/page", "/healthz")
        )
        wait_until(lambda: len(select.select(votes + checks, [], [], 0)[0]) == 21, what="the refusals")
        assert [site.get(path).status_code for path in ("/healthz", "/static/app.css")] == [503, 200]
        (site.folder / "database-is-back").touch()
        assert Counter(vote.recv(12) for vote in votes) == {b"HTTP/1.1 200": 2, b"HTTP/1.1 503": 10}
        assert {page.recv(12) for page in pages} == {b"HTTP/1.1 200"}


def test_a_body_without_a_length_is_not_taken_for_empty(site):
    with site.begin("POST /digest", "Transfer-Encoding: chunked\r\n", b"4\r\nvote\r\n0\r\n\r\n") as client:
        assert client.recv(12) == b"HTTP/1.1 411"


def test_a_download_that_its_client_leaves_is_closed(site):
    with site.begin("GET /endless/left") as client:
        client.recv(10)
    wait_until((site.folder / "closed-left").exists)


def test_a_file_is_sent_in_the_ranges_asked_for_and_without_its_name(site):
    def get(asked, **more):
        answer = site.get("/clip", headers={"Range": asked, **more})
        return answer.status_code, answer.content

    whole = site.get("/clip")
    assert (whole.headers["Content-Length"], whole.headers["Content-Type"]) == (str(len(CLIP)), "video/mp4")
    assert "park" not in str(whole.headers)
    assert get("bytes=5-9") == (206, CLIP[5:10])
    assert get("bytes=-7", **{"If-Range": whole.headers["ETag"]}) == (206, CLIP[-7:])
    assert get("bytes=-7", **{"If-Range": '"another file"'}) == get("lines=1") == (200, CLIP)
    assert get(f"bytes={len(CLIP)}-")[0] == 416


def test_a_download_that_fails_midway_does_not_end_as_if_whole(site):
    # The connection is cut either before or after the headers have gone out.
    with pytest.raises((requests.exceptions.ChunkedEncodingError, requests.ConnectionError)):
        site.get("/breaking")
    assert site.answers()


def test_half_sent_votes_and_uploads_leave_the_server_answering_and_are_given_up(site):
    with ExitStack() as clients:
        votes, uploads = (
            [clients.enter_context(site.begin("POST /digest", f"Content-Length: {size}\r\n", b"{")) for _ in range(30)]
            for size in (200, 10**7)
        )
        answer = requests.post(f"{site.url}/digest", b"vote", timeout=60)
        assert answer.text == hashlib.sha256(b"vote").hexdigest()
        assert {client.recv(12) for client in votes} == {b"HTTP/1.1 408"}
        given_up = select.select(uploads, [], [], 60)[0]  # the server takes them in no fixed order
        assert {client.recv(12) for client in given_up} == {b"HTTP/1.1 500"}
        assert len(given_up) < len(uploads) / 2  # so the vote did not merely wait until all of them were given up
    assert requests.post(f"{site.url}/digest", CLIP, timeout=60).text == hashlib.sha256(CLIP).hexdigest()


@pytest.mark.parametrize("size", [200, 10**7])
def test_a_body_that_is_cut_short_is_not_taken_for_whole(site, size):
    with site.begin("POST /digest", f"Content-Length: {size}\r\n", b"half") as client:
        client.shutdown(socket.SHUT_WR)
        assert client.recv(12) != b"HTTP/1.1 200"


def test_a_header_cannot_pose_as_the_proxys_and_a_query_may_be_raw_utf8(site):
    headers = "X-Forwarded-For: 192.0.2.1\r\nX_Forwarded_For: 192.0.2.2\r\nConnection: close\r\n"
    with site.begin("GET /?q=é%C3%A9", headers) as client:
        assert "\n192.0.2.1éé" in client.makefile(encoding="utf-8").read()


def test_bursts_of_requests_leave_no_more_database_connections_than_the_manual_says(start_server):
    server, paths = start_server("--no-worker"), ["", "state/", "votes/", "showings/"]

    def held_after_a_burst():
        with ThreadPoolExecutor(60) as pool:
            answers = pool.map(lambda path: requests.get(f"{server.loopback_url}/d/1/{path}", timeout=60), 60 * paths)
            assert {answer.status_code for answer in answers} - {503} == {404}
        if connection.vendor == "sqlite":
            files = [file for child in psutil.Process(server.process.pid).children(True) for file in child.open_files()]
            return {file.fd for file in files if file.path.endswith(".sqlite3")}
        with connection.cursor() as cursor:
            others = "pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
            cursor.execute(f"SELECT pid FROM {others} AND query LIKE '%studies_device%'")
            return set(cursor.fetchall())

    ever_held = held_after_a_burst() | held_after_a_burst() | held_after_a_burst()
    assert 1 < len(ever_held) <= 5 + 3 + 2 + 2 + 3  # their threads, and those of /healthz, heartbeats and deadlines
