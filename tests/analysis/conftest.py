import json
from functools import cache

import pandas as pd
import pytest

from tests.factories import make_study, make_user, seat_viewers, sit_tape


@pytest.fixture(scope="session")
def real_votes(reference_data):
    @cache
    def read(name):
        table = pd.read_csv(reference_data / "votes" / f"{name}.csv", dtype=str, keep_default_na=False)
        return table.assign(score=pd.to_numeric(table["score"]))

    return read


@pytest.fixture(scope="session")
def expected(reference_data):
    return cache(lambda name: json.loads((reference_data / "expected" / f"{name}.json").read_text()))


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
