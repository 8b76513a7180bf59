import os
import re
import signal
import subprocess
import sys

import pytest
from django.conf import settings

from sessions.services.rehearsal.tally import tally
from tests.drill.backends import available_backends
from tests.drill.safeguards import defeat
from tests.factories import make_study
from tests.rooms import Sitting, give_clips
from tests.servers import ROOT


@pytest.mark.slow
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
    assert re.fullmatch(r"\d{3,} votes cast, 0 lost, 0 doubled, 1[34] faults survived", told.splitlines()[-1])


@pytest.mark.parametrize(
    ("safeguard", "lost", "doubled"), [(None, 0, 0), ("vote-ids", 0, 10), ("commit-before-receipt", 1, 0)]
)
def test_a_defeated_safeguard_shows_in_the_tally(db, clock, safeguard, lost, doubled):
    study = make_study()
    give_clips(study)
    sitting = Sitting(study, clock)
    sitting.command("start")
    sitting.play()
    if safeguard:
        defeat(safeguard)
    taps = [sitting.ballot(1, 0, 4, sequence=number) for number in range(1, 11)]
    assert {sitting.send(tap).status_code for tap in taps * 2} == {200}
    counted = tally(study, taps)
    assert (counted.lost, counted.doubled) == (lost, doubled)
