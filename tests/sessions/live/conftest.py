import pytest
from django.utils import timezone

from tests.factories import make_study
from tests.rooms import Sitting, give_clips


@pytest.fixture
def clock(time_machine):
    time_machine.move_to(timezone.now().replace(microsecond=0), tick=False)
    return time_machine


@pytest.fixture
def open_sitting(db, clock):
    def open_one(*, seats=3, player="browser", **study_fields):
        study = make_study(**study_fields)
        give_clips(study)
        return Sitting(study, clock, seats=seats, player=player)

    return open_one


@pytest.fixture
def sitting(open_sitting):
    """Started, with the practice trial shown and the first real trial next."""
    started = open_sitting()
    started.command("start")
    started.play()
    return started
