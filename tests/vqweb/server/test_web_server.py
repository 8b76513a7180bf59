import subprocess
import sys

import pytest

from tests.servers import ROOT, free_port, separate_environment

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
