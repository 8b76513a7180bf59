import os
import re
import signal
import subprocess
import sys

import pytest
from django.conf import settings

from tests.drill.backends import available_backends
from tests.drill.safeguards import SAFEGUARDS
from tests.servers import ROOT

pytestmark = pytest.mark.slow


def test_the_short_drill_loses_and_doubles_nothing():
    on_postgresql = settings.DATABASES["default"]["ENGINE"].endswith("postgresql")
    backend = available_backends()[-1] if on_postgresql else "embedded"
    command = [sys.executable, "-m", "tests.drill", "--short", "--backend", backend]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, start_new_session=True) as drill:
        try:
            told = drill.communicate()[0]
        except BaseException:  # the test's time is up, and the drill must stop its servers
            os.killpg(drill.pid, signal.SIGINT)
            raise
    assert drill.returncode == 0, told
    assert re.fullmatch(r"\d{3,} votes cast, 0 lost, 0 doubled, 1[12] faults survived", told.splitlines()[-1])


def test_each_safeguard_can_still_be_found_in_the_source():
    assert [(ROOT / file).read_text().count(piece) for file, piece, _ in SAFEGUARDS.values()] == [1] * len(SAFEGUARDS)
