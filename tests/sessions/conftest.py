import pytest

from sessions.design import load_preset
from sessions.services.studies.designs import create_study
from tests.factories import make_study, make_user
from tests.rooms import Sitting, give_clips
from tests.sessions.labs import make_lab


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


@pytest.fixture
def lab(db):
    return make_lab()


@pytest.fixture
def operator(lab, client):
    """Signed in on `client`."""
    user = lab.operators.get()
    client.force_login(user)
    return user


@pytest.fixture
def t1a15(db):
    return create_study(spec=load_preset("t1a15"), coordinator=make_user(is_staff=True))
