import threading

import pytest
from django.db import connection

from features.errors import InputError
from sessions.models import Session, Showing, Stimulus, Trial
from sessions.services.live import control
from sessions.services.live.new_sessions import open_next_session
from sessions.services.votes.analysis_tables import viewer_table, vote_table
from tests.factories import TAPE, make_study, seat_viewers
from tests.rooms import now_ms

pytestmark = pytest.mark.slow


def test_voting_opens_from_the_displays_report_not_from_the_clock(open_sitting):
    sitting = open_sitting()
    sitting.command("start")
    report = sitting.report(late_ms=4000)
    assert sitting.timetable()["window"] is None
    sitting.display.post("showings", report)
    at = sitting.timetable()
    assert at["window"] == {"index": 0, "opens_at": now_ms(), "closes_at": now_ms() + 9000}
    assert (at["index"], at["starts_at"]) == (1, now_ms() + 9000)


def test_small_delays_do_not_add_up_so_an_offline_tablet_stays_in_step(sitting):
    first = sitting.timetable()["starts_at"]
    for _ in range(4):
        sitting.play(late_ms=300)
    assert sitting.timetable()["starts_at"] == first + 4 * (2000 + 30_000)


def test_a_break_follows_its_trial(open_sitting):
    sitting = open_sitting()
    sitting.command("abort")
    Trial.objects.filter(index=0).update(break_after_seconds=120)
    sitting.open()
    sitting.command("start")
    sitting.play()
    assert sitting.timetable()["starts_at"] == now_ms() + 9000 + 120_000


def test_a_report_sent_twice_advances_once(sitting):
    report = sitting.play(dropped_frames=3, frames=270, stalls=1)
    sitting.display.post("showings", report)
    assert sitting.timetable()["index"] == 2
    assert list(Showing.objects.values_list("dropped_frames", "stalls")) == [(None, 0), (3, 1)]
    assert "3 of 270" in sitting.page()


def test_a_second_click_changes_nothing(sitting):
    epoch = sitting.timetable()["epoch"]
    sitting.command("pause", epoch=epoch)
    sitting.command("resume", epoch=epoch + 1)
    assert "already moved on" in sitting.command("pause", epoch=epoch).text
    assert sitting.timetable()["state"] == "running"


@pytest.mark.django_db(transaction=True)
def test_of_many_consoles_at_once_one_is_obeyed():
    lab = make_study().labs.first()
    seat_viewers(lab.subteams.get())
    session = open_next_session(
        subteam=lab.subteams.get(), room=lab.rooms.get(), operator=lab.operators.get(), player="manual"
    )
    control.obey(session=session, command="start", epoch=0)
    together, obeyed = threading.Barrier(6), []

    def press():
        own = Session.objects.get()
        together.wait()
        obeyed.append(control.obey(session=own, command="step", epoch=1))
        connection.close()

    threads = [threading.Thread(target=press) for _ in range(6)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert sorted(obeyed) == [False] * 5 + [True]
    assert (Session.objects.get().index, Showing.objects.count()) == (1, 1)


def test_a_pause_lets_the_open_vote_run_out_and_resume_does_not_cut_it_short(sitting):
    closes_at = sitting.timetable()["window"]["closes_at"]
    sitting.command("pause")
    assert (sitting.timetable()["starts_at"], sitting.timetable()["window"]["closes_at"]) == (None, closes_at)
    sitting.command("resume")
    assert (sitting.timetable()["index"], sitting.timetable()["starts_at"]) == (1, closes_at)


def test_a_trial_that_ended_just_as_the_pause_came_is_not_shown_again(sitting):
    report = sitting.report()
    sitting.command("pause")
    sitting.display.post("showings", report)
    at = sitting.timetable()
    assert (at["state"], at["index"], at["window"]["index"]) == ("paused", 2, 1)


def test_a_replay_is_a_new_showing_and_the_tape_then_goes_on(sitting):
    sitting.play()
    sitting.vote(1, 2)
    sitting.vote(2, 3)
    sitting.play()
    sitting.command("replay", index=1)
    assert sitting.play()["index"] == 1
    sitting.vote(1, 4)
    assert sitting.timetable()["index"] == 3
    assert Showing.objects.filter(trial__index=1).count() == 2
    assert vote_table(sitting.study).query("position == 1").score.dropna().tolist() == [4, 3]
    assert "has been reached" in sitting.command("replay", index=5).text


def test_failed_playback_stops_the_session_and_tells_the_operator(sitting):
    sitting.play(outcome="failed", error="The browser blocked playback <now>.")
    at = sitting.timetable()
    assert (at["state"], at["index"], at["window"]["index"]) == ("paused", 1, 0)
    assert "the session has stopped. The browser blocked playback &lt;now&gt;." in sitting.page()
    assert "Playback failed" not in sitting.command("resume").text


def test_after_a_reload_the_display_gets_the_same_trial_again(sitting):
    sitting.play(outcome="interrupted")
    at = sitting.timetable()
    assert (at["state"], at["index"], at["starts_at"]) == ("running", 1, now_ms() + 2500)


def test_waiting_for_all_ends_when_the_last_seat_votes_or_the_operator_says_so(open_sitting):
    sitting = open_sitting(presentation={"pace": "wait"}, seats=2)
    sitting.command("start")
    sitting.play()
    sitting.vote(1, 4)
    sitting.clock.shift(300)
    assert (sitting.timetable()["window"]["closes_at"], sitting.timetable()["starts_at"]) == (None, None)
    sitting.vote(2, 4)
    assert sitting.timetable()["starts_at"] == now_ms() + 2000
    sitting.play()
    sitting.command("step")
    assert sitting.timetable()["window"]["closes_at"] == now_ms() + 2000


def test_votes_that_all_overtake_the_report_end_the_wait_as_it_arrives(open_sitting):
    sitting = open_sitting(presentation={"pace": "wait"}, seats=2)
    sitting.command("start")
    report = sitting.report()
    sitting.clock.shift(2)
    for seat in (1, 2):
        sitting.send(sitting.ballot(seat, 0, 4))
    sitting.display.post("showings", report)
    assert sitting.timetable()["starts_at"] == now_ms() + 2000


def test_the_next_session_takes_the_next_tape_and_only_watches_the_practice(open_sitting):
    sitting = open_sitting(tapes={"R1": TAPE, "R2": TAPE})
    assert sitting.timetable()["votes_on_practice"]
    sitting.command("start")
    sitting.finish()
    assert viewer_table(sitting.study).pending.all()
    sitting.open()
    assert sitting.session.tape.name == "R2"
    assert not sitting.timetable()["votes_on_practice"]


def test_after_an_abort_votes_stay_unshown_trials_are_not_missing_and_the_tape_carries_on(sitting):
    sitting.play()
    sitting.vote(1, 5)
    sitting.clock.shift(10)
    sitting.command("abort", reason="Fire drill")
    assert vote_table(sitting.study).score.fillna(0).tolist() == [5, 0, 0]
    assert sitting.study.audit_entries.get().reason == "Fire drill"
    sitting.open()
    assert (sitting.session.tape.name, sitting.timetable()["index"]) == ("R1", 2)
    sitting.command("start")
    sitting.finish()
    assert vote_table(sitting.study).query("viewer == '1' and position == 1").score.tolist() == [5]


def test_a_room_holds_one_session_and_a_tape_needs_its_clips(open_sitting):
    sitting = open_sitting()
    with pytest.raises(InputError, match="still open in Room 1"):
        sitting.open()
    sitting.command("abort")
    Stimulus.objects.filter(hrc__name="high").update(clip=None)
    with pytest.raises(InputError, match="3 of this tape's 7 trials lack a playable clip"):
        sitting.open()
    assert Session.objects.count() == 1


def test_with_an_own_player_tablets_follow_the_timetable_and_can_be_resynchronised(open_sitting):
    sitting = open_sitting(player="timetable")
    sitting.command("start")
    start = now_ms()
    sitting.clock.shift(2 * 32 + 24)
    assert sitting.timetable()["window"] == {"index": 2, "opens_at": start + 87_000, "closes_at": start + 96_000}
    sitting.vote(1, 4)
    sitting.command("resynchronise", index=5)
    sitting.clock.shift(23)
    assert sitting.timetable()["window"] == {"index": 5, "opens_at": now_ms(), "closes_at": now_ms() + 9000}
    sitting.vote(1, 2)
    sitting.clock.shift(120)
    assert sitting.timetable()["state"] == "done"
    assert vote_table(sitting.study).dropna(subset="score")[["position", "score"]].values.tolist() == [[2, 4], [5, 2]]


def test_stepping_by_hand_opens_and_closes_each_vote(open_sitting):
    sitting = open_sitting(player="manual", tapes={"R1": TAPE[1:3]})
    sitting.command("start")
    for mark in (2, 5):
        sitting.clock.shift(100)
        sitting.command("step")
        sitting.clock.shift(100)
        sitting.vote(1, mark)
        sitting.command("step")
    assert sitting.timetable()["state"] == "done"
    assert vote_table(sitting.study).score.dropna().tolist() == [2, 5]
