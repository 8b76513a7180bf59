import pytest

from sessions.services.live.new_sessions import open_next_session
from tests.factories import make_study, seat_viewers

pytestmark = pytest.mark.django_db


def test_the_first_pages_lead_to_the_open_sessions_of_ones_own_labs(client):
    study = make_study()
    oslo, lyon = study.labs.order_by("pk")
    subteam = oslo.subteams.first()
    seat_viewers(subteam)
    session = open_next_session(subteam=subteam, room=oslo.rooms.get(), operator=oslo.operators.get(), player="manual")

    def leads(user):
        client.force_login(user)
        return [f'href="/sessions/{session.pk}/"' in client.get(page).text for page in ("/", f"/studies/{study.pk}/")]

    assert leads(oslo.operators.get()) == [True, True]
    assert leads(study.coordinators.get()) == [False, True]
    assert leads(lyon.operators.get()) == [False, False]
