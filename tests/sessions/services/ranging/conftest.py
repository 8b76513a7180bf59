import pytest

from tests.sessions.services.ranging.bench import Bench


@pytest.fixture
def bench(db):
    return Bench()
