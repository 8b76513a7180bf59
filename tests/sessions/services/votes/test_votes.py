import uuid

import pytest

from sessions.models import Session, Vote
from sessions.services.votes.analysis_tables import vote_table
from tests.rooms import PairedDevice, now_ms


def scores(sitting):
    table = vote_table(sitting.study).query("kind != 'practice'").dropna(subset="score")
    return {(row.viewer, row.position): row.score for row in table.itertuples()}


def test_a_vote_is_stored_once_however_often_it_is_sent_and_locks_the_design(sitting):
    sitting.play()
    vote = sitting.ballot(2, 1, 4)
    answers = [sitting.send(vote).json() for _ in range(3)]
    assert answers == [{"id": vote["id"], "index": 1, "marks": [4], "received_at": now_ms()}] * 3
    stored = Vote.objects.get()
    assert (stored.viewer, stored.scene.name, stored.hrc.name, stored.score) == (
        sitting.viewers[1],
        "harbour",
        "low",
        4,
    )
    assert stored.study.locked_at is not None


def test_the_last_tap_counts_in_whatever_order_the_taps_arrive(sitting):
    sitting.play()
    first, second = sitting.ballot(1, 1, 2), sitting.ballot(1, 1, 5)
    sitting.send(second)
    sitting.send(first)
    assert (Vote.objects.count(), scores(sitting)) == (2, {("1", 1): 5})


def test_a_vote_cast_in_time_counts_however_late_it_arrives(sitting):
    sitting.play()
    vote = sitting.ballot(1, 1, 3)
    sitting.finish()
    sitting.clock.shift(3600)
    sitting.send(vote)
    assert scores(sitting) == {("1", 1): 3}


def test_a_vote_that_overtakes_the_displays_report_counts_once_that_arrives(sitting):
    report = sitting.report()
    sitting.clock.shift(2)
    sitting.send(sitting.ballot(1, 1, 3))
    assert scores(sitting) == {}
    sitting.display.post("showings", report)
    assert scores(sitting) == {("1", 1): 3}


def test_a_vote_dated_before_its_pictures_counts_only_if_the_operator_says_so(sitting):
    sitting.play()
    sitting.vote(1, 3, cast_at=now_ms() - 118_000)
    sitting.clock.shift(2)
    assert scores(sitting) == {}
    assert "Tapped 118 s before its vote opened. The tablet named this trial." in sitting.page()
    sitting.console.post(f"/sessions/{sitting.session.pk}/votes/{Vote.objects.get().pk}/", {"count": 1})
    assert scores(sitting) == {("1", 1): 3}


def test_a_vote_that_version_one_counted_for_arriving_in_its_window_still_counts(sitting):
    sitting.play()
    sitting.vote(1, 3, cast_at=now_ms() - 118_000)
    Vote.objects.update(basis="")
    assert scores(sitting) == {("1", 1): 3}


def test_a_vote_outside_its_window_is_kept_flagged_and_left_to_the_operator(sitting):
    sitting.play()
    sitting.vote(1, 2)
    sitting.clock.shift(12)
    assert sitting.vote(1, 5).status_code == 200
    sitting.clock.shift(2)
    assert scores(sitting) == {("1", 1): 2}
    assert "Undecided" in sitting.page()

    ruling = f"/sessions/{sitting.session.pk}/votes/{Vote.objects.latest('pk').pk}/"
    sitting.console.post(ruling, {"count": ""})
    assert scores(sitting) == {("1", 1): 5}
    sitting.console.post(ruling, {"leave": ""})
    assert scores(sitting) == {("1", 1): 2}
    assert sitting.study.audit_entries.filter(kind="correction").count() == 2


def test_a_swapped_tablet_takes_over_and_the_old_one_may_still_hand_in(sitting):
    sitting.play()
    queued = sitting.ballot(1, 1, 2)
    sitting.play()
    changed = sitting.ballot(1, 2, 1, sequence=10**12)
    old, sitting.tablets[0] = sitting.tablets[0], PairedDevice(sitting.room, 1)
    sitting.vote(1, 4)
    assert (old.state()["replaced"], old.state()["session"]) == (True, None)
    assert [old.post("votes", vote).status_code for vote in (queued, changed)] == [200, 200]
    assert scores(sitting) == {("1", 1): 2, ("1", 2): 4}


def test_a_correction_outranks_the_vote_and_keeps_it(sitting):
    sitting.play()
    sitting.vote(1, 1)
    form = {"seat": sitting.session.seats.first().pk, "trial": Vote.objects.get().trial_id, "mark_0": "5"}
    address = f"/sessions/{sitting.session.pk}/correct/"
    assert "This field is required" in sitting.console.post(address, form).text
    sitting.console.post(address, form | {"reason": "Read the scale upside down"})
    sitting.vote(1, 2)
    assert (Vote.objects.count(), scores(sitting)) == (3, {("1", 1): 5})


@pytest.mark.parametrize(
    ("change", "status", "cause"),
    [
        ({"marks": [6]}, 400, "6 is off the scale, which runs from 1 to 5"),
        ({"marks": [2.5]}, 400, "in whole steps"),
        ({"marks": []}, 400, "has 1 mark"),
        ({"marks": ["4"]}, 400, "marks.0"),
        ({"marks": [True]}, 400, "marks.0"),
        ({"index": 70}, 400, "no trial with index 70"),
        ({"cast_at": 1e30}, 400, "cast_at"),
        ({"id": "seven"}, 400, "id"),
        ({"seat": 2}, 403, "paired to seat 1, so it cannot vote for seat 2"),
        ({"session": str(uuid.uuid4())}, 403, "Nobody sat in seat 1"),
    ],
)
def test_a_bad_vote_is_refused_with_its_cause_and_changes_nothing(sitting, change, status, cause):
    answer = sitting.tablets[0].post("votes", sitting.ballot(1, 0, 4) | change)
    assert answer.status_code == status
    assert cause in answer.json()["error"]
    assert not Vote.objects.exists()


def test_an_id_cannot_be_used_for_another_vote(sitting):
    vote = sitting.ballot(1, 0, 4)
    sitting.send(vote)
    assert "A different vote" in sitting.send(vote | {"marks": [1]}).json()["error"]
    assert "A different vote" in sitting.send(vote | {"seat": 2}).json()["error"]
    assert Vote.objects.get().score == 4


def test_a_tablet_cannot_report_showings_and_a_display_cannot_vote(sitting):
    assert sitting.tablets[0].post("showings", sitting.report()).status_code == 404
    assert sitting.display.post("votes", sitting.ballot(0, 0, 4)).status_code == 403
    assert (Session.objects.get().index, Vote.objects.count()) == (1, 0)
