"""What keeps a busy or ailing server answering."""

import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from django.db import OperationalError, connection

from sessions.api import device_state
from sessions.models import Vote
from sessions.services import pulse, storage
from tests.servers import wait_until


@contextmanager
def disk_full():
    def refuse(execute, sql, *more):
        if sql.startswith(("INSERT", "UPDATE")):
            raise OperationalError("database or disk is full")
        return execute(sql, *more)

    with connection.execute_wrapper(refuse):
        yield


@pytest.fixture(autouse=True)
def _forget_hints(monkeypatch):
    monkeypatch.setattr(storage, "_failed_at", float("-inf"))
    device_state._seats_in_session.cache_clear()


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
    monkeypatch.setattr(pulse, "_SECONDS_AT_MOST", 1e12)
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
    monkeypatch.setattr(pulse, "_SECONDS_AT_MOST", 1e12)
    parts = f"/sessions/{sitting.session.pk}/parts/"
    version = re.search(r'data-version="(\w+)"', sitting.console.get(parts).text)[1]
    assert sitting.console.get(parts, {"version": version}).status_code == 204
    sitting.clock.shift(2)
    later = sitting.console.get(parts, {"version": version}).text
    assert "Voting is open for 7 s more" in later
    assert re.findall(r' id="(\w+)"', later) == ["moment"]


@pytest.mark.parametrize(("polls_a_second", "poll_ms"), [(120, 200), (6, 500), (1, 2000)])
def test_tablets_poll_as_often_as_the_server_can_afford(open_sitting, monkeypatch, polls_a_second, poll_ms):
    monkeypatch.setattr(device_state, "POLLS_A_SECOND", polls_a_second)
    assert open_sitting(seats=3).tablets[0].state()["poll_ms"] == poll_ms


def test_a_poll_takes_two_queries_and_a_vote_few_more(sitting, django_assert_num_queries):
    sitting.vote(2, 3)
    vote = sitting.ballot(1, 0, 4)
    with django_assert_num_queries(2):
        sitting.tablets[0].state(session=vote["session"])
    with django_assert_num_queries(6):  # two of them are the savepoint of the test's own transaction
        sitting.send(vote)


@pytest.mark.django_db(transaction=True)
def test_votes_that_queue_together_each_get_their_own_answer(sitting):
    first = sitting.ballot(1, 0, 4)
    sitting.send(first)

    def send(vote):
        try:
            return sitting.send(vote).status_code
        finally:
            connection.close()

    def send_together(*votes):
        with ThreadPoolExecutor() as pool:
            with storage.turn_to_write():
                answers = pool.map(send, votes)
                wait_until(lambda: connection.vendor != "sqlite" or len(storage._queue) == len(votes))
            return list(answers)

    assert send_together(*(sitting.ballot(seat, 0, seat) for seat in (1, 2, 3))) == [200] * 3
    assert send_together(first, sitting.ballot(2, 0, 5), sitting.ballot(3, 0, 1, id=first["id"])) == [200, 200, 400]
    assert sorted(Vote.objects.values_list("seat", "score")) == [("1", 1), ("1", 4), ("2", 2), ("2", 5), ("3", 3)]
