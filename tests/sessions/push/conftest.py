import pytest

from tests.factories import make_study
from tests.rooms import Sitting, give_clips
from tests.sockets import Socket


@pytest.fixture
def sitting(transactional_db):
    """On the real clock, as the server is."""
    study = make_study()
    give_clips(study)
    return Sitting(study, None)


@pytest.fixture
def open_socket():
    sockets = []

    def open_one(*arguments, **options):
        sockets.append(Socket(*arguments, **options))
        return sockets[-1]

    yield open_one
    for socket in sockets:
        socket.connection.socket.close()
