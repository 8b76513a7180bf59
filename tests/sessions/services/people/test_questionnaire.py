import pytest
from django.test import Client

from sessions.api.device_access import COOKIE
from sessions.forms.questionnaire import question_rows
from sessions.services.live.new_sessions import open_next_session
from sessions.services.people.questionnaire import Questionnaire, questionnaire_of, record_answers
from sessions.services.rooms import pairing
from tests.sessions.labs import enrol, text_of


@pytest.fixture
def asked(client, lab, operator):
    """The first seat's tablet, its address and its seat, after the operator has sent the questionnaire."""
    viewer, _ = enrol(lab, 2)
    session = open_next_session(subteam=viewer.subteam, room=lab.rooms.get(), operator=operator, player="manual")
    device, token = pairing.pair(station=session.room.stations.get(number=1))
    client.post(f"/sessions/{session.pk}/seats/change/", {"action": "ask-all"})
    tablet = Client()
    tablet.cookies[COOKIE] = token
    return tablet, f"/d/{device.pk}/questionnaire/", session.seats.get(number=1)


def test_consent_then_answers_then_back_to_the_session(asked):
    tablet, address, seat = asked

    def tap(step, **fields):
        return tablet.post(f"{address}?step={step}", {"seat": seat.pk, **fields}, follow=True)

    assert "I agree to take part" in text_of(tap(0, key="age", answer="20-29"))  # no answers before consent
    assert "How old are you?" in text_of(tap(0, consent="yes"))
    assert "How old are you?" in text_of(tap(0, key="age", answer="<b>old</b>"))
    assert "What is your gender?" in text_of(tap(0, key="age", answer="30-39"))
    tap(1, key="gender", answer="")
    last = tap(4, key="experience", answer="No")

    seat.viewer.refresh_from_db()
    assert seat.viewer.answers == {"age": "30-39", "experience": "No"}
    assert seat.viewer.consent_text == Questionnaire().consent
    assert last.redirect_chain[-1][0] == address.removesuffix("questionnaire/")
    assert list(seat.session.room.stations.values_list("page", flat=True)) == ["", "", "questionnaire/", ""]


def test_a_viewer_who_declines_is_asked_for_no_vote(asked):
    tablet, address, seat = asked
    assert "Please tell the operator" in text_of(tablet.post(address, {"seat": seat.pk, "consent": "no"}, follow=True))
    seat.refresh_from_db()
    assert (seat.absent, seat.viewer.consented_at) == (True, None)
    assert seat.viewer.declined_at


def test_a_tablet_answers_only_for_its_own_seat(asked):
    tablet, address, seat = asked
    tablet.post(address, {"seat": seat.session.seats.get(number=2).pk, "consent": "yes"})
    assert not seat.session.lab.viewers.exclude(consented_at=None).exists()
    assert Client().get(address).status_code == 404


def test_the_coordinator_edits_it_but_cannot_orphan_an_answer(client, lab):
    study = lab.study
    record_answers(viewer=enrol(lab, 1)[0], answers={"gender": "Male"})
    rows = [*question_rows(Questionnaire()), {"text": "Brillen auf?", "options": "Ja\nNein"}]
    form = Questionnaire().model_dump(exclude={"questions"}) | {"form-TOTAL_FORMS": 6, "form-INITIAL_FORMS": 5}
    form |= {f"form-{turn}-{field}": value for turn, row in enumerate(rows) for field, value in row.items()}
    address = f"/studies/{study.pk}/questionnaire/"

    client.force_login(lab.operators.get())
    assert client.post(address, form).status_code == 404
    client.force_login(study.coordinators.get())
    assert "so it has to stay" in text_of(client.post(address, form | {"form-1-DELETE": "on"}))
    assert "Only one question" in text_of(client.post(address, form | {"form-5-options": "Ja *\nNein"}))
    client.post(address, form | {"form-2-DELETE": "on", "form-0-text": "Alter?", "agree": "Ja"})

    study.refresh_from_db()
    saved = questionnaire_of(study)
    assert [question.key for question in saved.questions] == ["age", "gender", "job", "experience", "brillen-auf"]
    assert (saved.agree, saved.questions[0].text) == ("Ja", "Alter?")
    assert saved.experience_question == Questionnaire().experience_question
