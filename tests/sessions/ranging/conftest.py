import pytest

from tests.sessions.ranging.bench import Bench


@pytest.fixture
def bench(db):
    return Bench()
