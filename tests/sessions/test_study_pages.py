import pytest

from sessions.services.opening import open_next_session
from tests.factories import make_study, seat_viewers

pytestmark = pytest.mark.django_db


def test_the_first_pages_lead_to_the_open_sessions_of_ones_own_labs(client):
    study = make_study()
    oslo, lyon = study.labs.order_by("pk")
    subteam = oslo.subteams.first()
    seat_viewers(subteam)
    session = open_next_session(subteam=subteam, room=oslo.rooms.get(), operator=oslo.operators.get(), player="manual")

    for user, led in ((study.coordinators.get(), True), (oslo.operators.get(), True), (lyon.operators.get(), False)):
        client.force_login(user)
        for address in ("/", f"/studies/{study.pk}/"):
            assert (f'href="/sessions/{session.pk}/"' in client.get(address).text) is led
