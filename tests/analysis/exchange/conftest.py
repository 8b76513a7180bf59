import pytest

from tests.factories import make_study, make_user, seat_viewers, sit_tape


@pytest.fixture
def coordinator(db, client):
    user = make_user(is_staff=True)
    client.force_login(user)
    return user


@pytest.fixture
def study(coordinator):
    """Oslo votes 5 and Lyon votes 4, and each viewer in seat 3 misses trial 1."""
    study = make_study(coordinator=coordinator)
    for lab, score in zip(study.labs.all(), (5, 4), strict=True):
        viewers = seat_viewers(lab.subteams.get())
        tape = study.teams.get().tapes.get()
        sit_tape(
            viewers, tape, lambda viewer, trial, score=score: None if (viewer.seat, trial.index) == (3, 1) else score
        )
    return study
