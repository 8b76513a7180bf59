"""A tap answers the picture that the room last saw, whatever its tablet knew."""

import re

import pytest

from sessions import steady_clock
from sessions.models import Vote
from sessions.services.votes.analysis_tables import vote_table


def scores(sitting):
    table = vote_table(sitting.study).query("viewer == '1' and kind != 'practice'").dropna(subset="score")
    return dict(zip(table.position, table.score, strict=True))


def tap(sitting, mark, **fields):
    """Made two seconds into the vote, and not yet sent."""
    sitting.clock.shift(2)
    return sitting.ballot(1, None, mark, **fields)


def choices(sitting):
    sitting.clock.shift(2)
    return re.findall(r'Count it for ([^<]+)</button> <span class="small muted">([^<]+)', sitting.page())


def rule(sitting, vote, **choice):
    address = f"/sessions/{sitting.session.pk}/votes/{Vote.objects.get(uid=vote['id']).pk}/"
    return sitting.console.post(address, choice, follow=True).text


def test_through_a_pause_and_a_replay(sitting):
    held = []
    for mark, commands in enumerate([("pause", "resume"), ("replay",), (), ()], 1):
        sitting.play()
        held.append(tap(sitting, mark))
        for command in commands:
            sitting.clock.shift(11)
            sitting.command(command, index=1)
    for vote in held * 2:
        assert sitting.send(vote).json()["id"] == vote["id"]
    assert (scores(sitting), Vote.objects.count(), choices(sitting)) == ({1: 3, 2: 2, 3: 4}, 4, [])


def test_stepped_by_hand(open_sitting):
    sitting, held = open_sitting(player="manual"), []
    sitting.command("start")
    for mark in (1, 2, 3):
        sitting.clock.shift(30)
        sitting.command("step")
        held.append(tap(sitting, mark))
        sitting.command("step")
    for vote in held:
        sitting.send(vote)
    assert scores(sitting) == {1: 2, 2: 3}


def test_a_tap_that_overtakes_two_reports_moves_to_its_trial_and_is_scored_for_its_order(open_sitting):
    sitting = open_sitting(method_key="ccr")
    sitting.session.tape.trials.filter(index=1).update(reference_first=False)
    sitting.command("start")
    first = sitting.report()
    second = first | {"id": sitting.ballot(1, 0)["id"], "index": 1, "ended_at": first["ended_at"] + 32_000}
    sitting.move_to(second["ended_at"])
    sitting.send(tap(sitting, 2))
    for report in (first, second):
        sitting.display.post("showings", report)
    assert (scores(sitting), choices(sitting)) == ({1: -2}, [])


def test_through_an_abort_and_a_reopening_with_the_servers_clock_set_between(sitting):
    old = str(sitting.session.uid)
    ahead = sitting.session.now
    sitting.clock.shift(10)
    sitting.command("abort")
    sitting.clock.set_by(-32)
    sitting.clock.shift(5)
    sitting.open()
    sitting.command("start")
    sitting.play()
    sitting.clock.shift(2)
    vote = sitting.ballot(1, None, 4, session=old, cast_at=ahead().timestamp() * 1000)
    sitting.play()
    assert [sitting.send(vote).status_code for _ in range(2)] == [200, 200]
    assert (scores(sitting), Vote.objects.get().session) == ({1: 4}, sitting.session)


def test_after_a_sleep_the_operator_chooses_between_the_candidates_and_may_think_again(sitting):
    sitting.play()
    sitting.vote(1, 1)
    fell_asleep = sitting.now_ms() + 3000
    sitting.play()
    vote = tap(sitting, 5, cast_at=fell_asleep) | {"cast_by": sitting.now_ms()}
    sitting.send(vote)
    replaces = "The seat has another vote on it; the later tap would count."
    assert choices(sitting) == [
        ("trial 1", "Its vote was open then only if the tablet had not slept all that time. " + replaces),
        ("trial 2", "Its vote was open then, if the tablet had slept, as it seems to have."),
    ]
    assert scores(sitting) == {1: 1}
    assert "cannot have seen that trial" in rule(sitting, vote, count=5)
    for choice, counted in [({"count": 2}, {1: 1, 2: 5}), ({"count": 1}, {1: 5}), ({"leave": ""}, {1: 1})] * 2:
        for _ in range(2):
            rule(sitting, vote, **choice)
            assert scores(sitting) == counted
    assert sitting.study.audit_entries.count() == 6


def test_a_vote_that_names_one_trial_in_the_time_of_another_is_left_to_the_operator(sitting):
    sitting.play()
    sitting.clock.shift(2)
    vote = sitting.ballot(1, 2, 4)
    sitting.play()
    sitting.send(vote)
    assert choices(sitting) == [
        ("trial 1", "Its vote was open then."),
        ("trial 2", "Tapped 30 s before its vote opened. The tablet named this trial."),
    ]
    assert scores(sitting) == {}


@pytest.mark.parametrize("seconds", [120, -120])
@pytest.mark.parametrize("player", ["browser", "timetable"])
def test_a_session_keeps_true_time_when_the_servers_clock_is_set(open_sitting, player, seconds):
    sitting = open_sitting(player=player)
    sitting.command("start")
    for _ in range(2):
        sitting.play() if player == "browser" else sitting.clock.shift(28)
    before = sitting.tablets[0].state()
    sitting.clock.set_by(seconds)
    sitting.clock.shift(1)
    assert sitting.tablets[0].state() == before | {"now": before["now"] + 1000}
    sitting.vote(1, 4)
    sitting.play() if player == "browser" else sitting.clock.shift(32)
    sitting.vote(1, 2)
    assert scores(sitting) == {1: 4, 2: 2}


def test_after_a_reboot_the_session_goes_on_from_where_its_clock_stood(sitting, monkeypatch):
    sitting.clock.set_by(120)
    sitting.command("pause")
    before = sitting.tablets[0].state()["now"]
    sitting.clock.shift(45)
    monkeypatch.setattr(steady_clock, "boot_id", lambda: "another")
    monkeypatch.setattr(steady_clock, "uptime", lambda: 9999.0)
    assert sitting.tablets[0].state()["now"] == before + 45_000
