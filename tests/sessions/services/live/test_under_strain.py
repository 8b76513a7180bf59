"""What keeps a busy or ailing server answering."""

import re
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event, get_ident

import pytest
from django.db import OperationalError, connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from features.models import Job
from sessions.models import Device, Session, Vote
from sessions.services.live import console_version, poll_rates
from sessions.services.rooms import presence
from sessions.services.studies.stale_results import schedule_refresh
from tests.factories import make_study
from tests.rooms import now_ms
from tests.servers import wait_until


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
        return 'id="grid"' in answer.text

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


def test_while_only_the_seconds_change_a_console_is_sent_only_those(sitting, monkeypatch):
    monkeypatch.setattr(console_version, "REDRAW_SECONDS", 1e12)
    parts = f"/sessions/{sitting.session.pk}/parts/"
    version = re.search(r'data-version="(\w+)"', sitting.console.get(parts).text)[1]
    assert sitting.console.get(parts, {"version": version}).status_code == 204
    sitting.clock.shift(2)
    later = sitting.console.get(parts, {"version": version}).text
    assert "Voting is open for 7 s more" in later
    assert re.findall(r' id="(\w+)"', later) == ["moment"]


def test_a_console_is_sent_the_seats_cards_only_when_one_has_changed(sitting, monkeypatch):
    monkeypatch.setattr(console_version, "REDRAW_SECONDS", 1e12)
    parts = f"/sessions/{sitting.session.pk}/parts/"
    sitting.timetable()
    version = re.search(r'data-version="(\w+)"', sitting.console.get(parts).text)[1]
    sitting.vote(1, 4)
    after_vote = sitting.console.get(parts, {"version": version}).text
    assert ('id="grid"' in after_vote, 'id="station-2"' in after_vote) == (True, False)
    sitting.tablets[1].state(waiting=2)
    assert "Sending 2 votes" in sitting.console.get(parts, {"version": version}).text


@pytest.mark.parametrize("period", [0.5, 1, 2, 4])
def test_tablets_that_keep_asking_stay_present(open_sitting, period):
    sitting = open_sitting()
    for _ in range(round(16 / period)):
        for tablet in sitting.tablets:
            tablet.state()
        sitting.clock.shift(period)
        assert all(map(presence.is_present, Device.objects.filter(station__number__gt=0)))


@pytest.fixture
def busy_sitting(open_sitting):
    """Polls are coming thick and fast, and each tablet's next one is due to be noted."""
    sitting = open_sitting()
    for tablet in sitting.tablets:
        tablet.state()
    sitting.clock.shift(3)
    for _ in range(8):
        sitting.display.state()
    return sitting


def test_tablets_that_are_heard_together_are_noted_with_one_write(busy_sitting):
    heard_at = timezone.now()
    with CaptureQueriesContext(connection) as queries:
        for tablet in busy_sitting.tablets * 3:
            tablet.state()
            busy_sitting.clock.shift(0.1)
    assert sum(query["sql"].startswith("UPDATE") for query in queries) == 1
    assert [device.seen_at for device in Device.objects.filter(station__number__gt=0)] == [heard_at] * 3


def test_a_tablet_that_has_left_is_not_brought_back_by_a_note_that_was_still_to_be_written(busy_sitting):
    for tablet in busy_sitting.tablets:
        tablet.state()
    busy_sitting.tablets[0].post("leave", {})
    busy_sitting.clock.shift(1)
    busy_sitting.display.state()
    busy_sitting.clock.shift(4)
    devices = presence.devices_in(busy_sitting.room)
    assert [presence.is_present(devices[seat]) for seat in (1, 2, 3)] == [False, True, True]


def test_a_note_from_before_the_clock_was_set_back_does_not_keep_a_tablet_present(busy_sitting):
    busy_sitting.tablets[0].state()
    busy_sitting.clock.shift(-1)
    busy_sitting.display.state()
    assert not Device.objects.filter(station__number=1, seen_at__gt=timezone.now()).exists()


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


@pytest.mark.parametrize(
    ("polls_a_second", "display_tablet_console"),
    [(120, (200, 200, 700)), (6, (400, 500, 700)), (1, (400, 3000, 1500)), (0.5, (400, 4000, 2000))],
)
def test_screens_poll_as_often_as_the_server_can_afford(
    open_sitting, monkeypatch, polls_a_second, display_tablet_console
):
    monkeypatch.setattr(poll_rates, "POLLS_A_SECOND", polls_a_second)
    sitting = open_sitting(seats=3)
    console = int(sitting.console.get(f"/sessions/{sitting.session.pk}/parts/")["Poll-Ms"])
    assert (
        sitting.display.state()["poll_ms"],
        sitting.tablets[0].state()["poll_ms"],
        console,
    ) == display_tablet_console


def test_however_busy_the_server_a_tablet_hears_of_a_start_before_its_vote_opens(open_sitting, monkeypatch):
    monkeypatch.setattr(poll_rates, "POLLS_A_SECOND", 0.5)
    sitting = open_sitting(presentation={"announce_seconds": 0.3, "picture_seconds": 0.4, "grey_seconds": 0.2})
    next_poll = now_ms() + sitting.tablets[0].state()["poll_ms"]
    sitting.command("start")
    assert next_poll < sitting.play()["ended_at"]


def test_a_poll_takes_two_queries_and_a_vote_few_more(sitting, django_assert_num_queries):
    sitting.vote(2, 3)
    vote = sitting.ballot(1, 0, 4)
    with django_assert_num_queries(2):
        sitting.tablets[0].state(session=vote["session"])
    with django_assert_num_queries(5):  # two of them are the savepoint of the test's own transaction
        sitting.send(vote)


@pytest.mark.slow
@pytest.mark.django_db(transaction=True)
def test_votes_that_queue_together_each_get_their_own_answer(sitting):
    first = sitting.ballot(1, 0, 4)
    sitting.send(first)

    inserts = []

    def send(vote, watch):
        try:
            with connection.execute_wrapper(watch):
                return sitting.send(vote).status_code
        finally:
            connection.close()

    def send_together(*votes):
        """They arrive while a slow disk holds up a vote that was sent again."""
        disk_is_busy, disk_is_free, arrived = Event(), Event(), set()

        def slow_disk(execute, sql, *more):
            if sql.startswith('INSERT INTO "studies_vote"'):
                disk_is_busy.set()
                disk_is_free.wait(60)
            return execute(sql, *more)

        def note(execute, sql, *more):
            if sql.startswith('INSERT INTO "studies_vote"'):
                inserts.append(sql)
            rows = execute(sql, *more)
            arrived.add(get_ident())
            return rows

        with ThreadPoolExecutor(len(votes) + 1) as pool:
            held_up = pool.submit(send, first, slow_disk)
            try:
                assert disk_is_busy.wait(60)
                answers = [pool.submit(send, vote, note) for vote in votes]
                wait_until(lambda: len(arrived) == len(votes))
                time.sleep(0.5)  # from a request's first query to its place in the queue
            finally:
                disk_is_free.set()
        assert held_up.result() == 200
        return [answer.result() for answer in answers]

    assert send_together(*(sitting.ballot(seat, 0, seat) for seat in (1, 2, 3))) == [200] * 3
    assert len(inserts) == 1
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
