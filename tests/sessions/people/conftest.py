import pytest

from sessions.design import load_preset
from sessions.services.studies.designs import create_study
from tests.factories import make_user
from tests.sessions.people.labs import make_lab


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
