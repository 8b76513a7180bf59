import subprocess
import sys
from contextlib import suppress

import pytest
import requests

from tests.servers import ROOT, free_port, separate_environment, wait_until

pytestmark = pytest.mark.slow


def web_server(port):
    return [sys.executable, "-m", "vqweb.server.web_server", "127.0.0.1", str(port), "1"]


def test_a_server_whose_application_cannot_load_ends_and_says_why(tmp_path):
    environment = separate_environment(tmp_path) | {"DJANGO_SETTINGS_MODULE": "no_such_settings"}
    command = web_server(free_port())
    ended = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, timeout=120)
    assert ended.stderr.count("No module named 'no_such_settings'") == 1


def test_a_web_process_that_lost_its_server_and_cannot_load_signals_no_other_process(tmp_path):
    environment = separate_environment(tmp_path) | {"DJANGO_SETTINGS_MODULE": "tests.vqweb.server.orphaning"}
    command = [sys.executable, "-m", "tests.vqweb.server.orphaning", *web_server(free_port())]
    ended = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, timeout=120)
    assert ended.stdout == "0 signals\n"


def test_a_download_that_fails_midway_does_not_end_as_if_whole(tmp_path):
    environment = separate_environment(tmp_path) | {"DJANGO_SETTINGS_MODULE": "tests.vqweb.server.breaking_site"}
    port = free_port()

    def answers():
        with suppress(requests.ConnectionError):
            return requests.get(f"http://127.0.0.1:{port}/", timeout=60).ok

    with subprocess.Popen(web_server(port), cwd=ROOT, env=environment) as server:
        try:
            wait_until(answers, what="the server")
            # The connection is cut either before or after the headers have gone out.
            with pytest.raises((requests.exceptions.ChunkedEncodingError, requests.ConnectionError)):
                requests.get(f"http://127.0.0.1:{port}/votes.csv", timeout=60)
            assert answers()
        finally:
            server.terminate()
