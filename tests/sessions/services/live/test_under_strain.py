"""What keeps a busy or ailing server answering."""

import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from django.db import OperationalError, connection
from django.utils import timezone

from features.models import Job
from sessions.models import Session, Vote
from sessions.services.live import console_version
from sessions.services.studies.stale_results import schedule_refresh
from tests.factories import make_study


@contextmanager
def disk_full():
    def refuse(execute, sql, *more):
        if sql.startswith(("INSERT", "UPDATE")):
            raise OperationalError("database or disk is full")
        return execute(sql, *more)

    with connection.execute_wrapper(refuse):
        yield


@pytest.mark.django_db(transaction=True)
def test_on_a_full_disk_a_vote_gets_no_receipt_polls_are_answered_and_the_console_says_why(sitting):
    vote = sitting.ballot(1, 0, 4)
    assert "cannot save anything" not in sitting.page()
    with disk_full():
        refused = sitting.send(vote)
        assert (refused.status_code, list(refused.json())) == (503, ["error"])
        assert sitting.tablets[0].state(waiting=1)["session"]["state"] == "running"
        assert "cannot save anything" in sitting.page()
    assert sitting.send(vote).json()["id"] == str(Vote.objects.get().uid)


def test_a_console_is_sent_its_parts_only_when_they_have_changed(sitting, monkeypatch):
    monkeypatch.setattr(console_version, "REDRAW_SECONDS", 1e12)
    version = ""

    def is_news():
        nonlocal version
        answer = sitting.console.get(f"/sessions/{sitting.session.pk}/parts/", {"version": version})
        if answer.status_code == 200:
            version = re.search(r'data-version="(\w+)"', answer.text)[1]
        return answer.status_code == 200

    changes = [
        lambda: sitting.vote(1, 4),
        lambda: sitting.tablets[1].state(waiting=2),
        lambda: sitting.tablets[1].post("leave", {}),
        lambda: sitting.session.seats.filter(number=3).update(on_paper=True),
        lambda: sitting.play(),
        lambda: sitting.command("pause"),
        lambda: sitting.clock.shift(60),
        lambda: sitting.tablets[2].state(),
        lambda: sitting.clock.shift(8),  # that tablet has fallen silent again
    ]
    assert is_news()
    for change in changes:
        assert not is_news()
        change()
        assert is_news()


def test_a_console_is_sent_the_seats_cards_only_when_one_has_changed(sitting, monkeypatch):
    monkeypatch.setattr(console_version, "REDRAW_SECONDS", 1e12)
    parts = f"/sessions/{sitting.session.pk}/parts/"
    sitting.timetable()
    version = re.search(r'data-version="(\w+)"', sitting.console.get(parts).text)[1]
    sitting.vote(1, 4)
    after_vote = sitting.console.get(parts, {"version": version}).text
    assert ('id="grid"' in after_vote, 'id="station-2"' in after_vote) == (True, False)
    sitting.tablets[1].state(waiting=2)
    version = re.search(r'data-version="(\w+)"', after_vote)[1]
    after_status = sitting.console.get(parts, {"version": version}).text
    assert ('id="grid"' in after_status, "Sending 2 votes" in after_status) == (False, True)


@pytest.mark.parametrize(("rooms", "seconds"), [(0, 2), (1, 2), (3, 6), (8, 10)])
def test_results_wait_longer_while_more_rooms_vote(db, clock, rooms, seconds):
    study = make_study()
    lab, tape = study.labs.first(), study.teams.first().tapes.first()
    for number in range(rooms):
        Session.objects.create(lab=lab, room=lab.rooms.create(name=f"Hall {number}"), tape=tape, state="running")
    Job.objects.all().delete()
    for _ in range(2):
        schedule_refresh(study_id=study.pk)
    assert (Job.objects.get().not_before - timezone.now()).total_seconds() == seconds


def test_a_poll_takes_three_queries_and_a_vote_few_more(sitting, django_assert_num_queries):
    sitting.vote(2, 3)
    vote = sitting.ballot(1, 0, 4)
    with django_assert_num_queries(3):
        sitting.tablets[0].state(session=vote["session"])
    with django_assert_num_queries(6):  # two of them are the savepoint of the test's own transaction
        sitting.send(vote)


def test_a_console_is_told_when_the_clock_alone_will_change_it(sitting):
    parts = f"/sessions/{sitting.session.pk}/parts/"
    sitting.clock.shift(7)
    answer = sitting.console.get(parts)
    assert 'Voting is open for <span data-countdown-ms="2000">2 s</span>' in answer.text
    assert answer["Refresh-Ms"] == "2050"


@pytest.mark.slow
@pytest.mark.django_db(transaction=True)
def test_votes_that_come_together_each_get_their_own_answer(sitting):
    first = sitting.ballot(1, 0, 4)
    sitting.send(first)

    def send(vote):
        try:
            return sitting.send(vote).status_code
        finally:
            connection.close()

    def send_together(*votes):
        with ThreadPoolExecutor(len(votes)) as pool:
            return list(pool.map(send, votes))

    assert send_together(*(sitting.ballot(seat, 0, seat) for seat in (1, 2, 3))) == [200] * 3
    assert send_together(first, sitting.ballot(2, 0, 5), sitting.ballot(3, 0, 1, id=first["id"])) == [200, 200, 400]
    assert sorted(Vote.objects.values_list("seat", "score")) == [("1", 1), ("1", 4), ("2", 2), ("2", 5), ("3", 3)]

    # Seat 3 has a substitute, and seat 2 was wrongly marked absent.
    sitting.session.seats.filter(number__gt=1).update(absent=True)
    substitute = sitting.lab.viewers.create(code="S")
    sitting.session.seats.create(number=3, viewer=substitute)
    sound = [sitting.ballot(2, 1, 2), sitting.ballot(3, 1, 3)]
    unsound = [sitting.ballot(1, 1, 9), sitting.ballot(1, 999, 1), sitting.ballot(1, 1, 1, session=first["id"])]
    assert send_together(*sound, *unsound) == [200, 200, 400, 400, 403]
    stored = Vote.objects.filter(trial__index=1).order_by("score").values_list("viewer", "score")
    assert list(stored) == [(sitting.viewers[1].pk, 2), (substitute.pk, 3)]
