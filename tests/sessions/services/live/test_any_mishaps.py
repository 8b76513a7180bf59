"""The real routes, engine and counting rule, under any mix of commands and mishaps.

For a longer search, set VQWEB_MISHAP_EXAMPLES.
"""

import os
import re
from datetime import timedelta

import pytest
from django.db import transaction
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule, run_state_machine_as_test

from sessions.models import Study, Trial, Vote
from sessions.services.votes.analysis_tables import vote_table
from sessions.services.votes.counting import counted_votes, valid_votes
from sessions.services.votes.doubtful_taps import doubtful_taps
from tests.factories import make_study
from tests.rooms import Sitting, give_clips
from tests.sessions.services.live import simulated_room
from tests.sessions.services.live.simulated_room import Room

TAPE = [("test", "park", f"hrc{number}") for number in range(Room.PLACES)]
TIMING = {"announce_seconds": 2, "picture_seconds": 1, "vote_seconds": 4}
PAUSES = st.sampled_from([0, 500, 1500, 3000, 4500, 7000, 12_000])
UNLUCKY = st.sampled_from([1, 2])
PLACES = st.integers(0, Room.PLACES - 1)


def when(*states, players=("browser", "timetable", "manual")):
    return precondition(lambda self: self.sitting.session.state in states and self.room.player in players)


class Mishaps(RuleBasedStateMachine):
    def __init__(self, study, clock, player):
        super().__init__()
        self.savepoint = transaction.savepoint()
        self.room = Room(Sitting(study, clock, player=player), player)
        self.sitting, self.passed_over = self.room.sitting, set()

    def teardown(self):
        try:
            self.check_counted_votes()
            self.finish_the_tape()
            self.check_the_end()
        finally:
            transaction.savepoint_rollback(self.savepoint)

    @initialize(offline=st.booleans())
    def begin(self, offline):
        self.room.tablets[1].online = not offline
        self.start(0)

    @when("open")
    @rule(then=PAUSES)
    def start(self, then):
        if self.room.player == "timetable":
            cue = re.search(r"Cue your player to trial (\d+)", self.sitting.page())
            self.room.own_player.play_from(int(cue[1]) - 1 if cue else 0)
        self.room.command("start")
        self.room.wait(then)

    @when("running", "paused")
    @rule(then=PAUSES)
    def pause_or_resume(self, then):
        resuming = self.room.state["state"] == "paused"
        self.room.command("resume" if resuming else "pause")
        if self.room.player == "timetable":
            self.room.own_player.running = self.room.state["state"] == "running"
        self.room.wait(then)

    @when("running", "paused", players=["browser"])
    @rule(index=PLACES, then=PAUSES)
    def replay(self, index, then):
        self.room.command("replay", index=min(index, self.room.state["reached"]))
        self.room.wait(then)

    @when("running", players=["browser"])
    @rule(command=st.sampled_from(["step", "end-break"]), then=PAUSES)
    def hurry(self, command, then):
        self.room.command(command)
        self.room.wait(then)

    @when("running", "paused", players=["timetable", "manual"])
    @rule(index=PLACES, then=PAUSES)
    def resynchronise(self, index, then):
        self.passed_over |= set(range(index))  # an operator who skips ahead is told, and may leave it so
        self.room.command("resynchronise", index=index)
        if self.room.player == "timetable" and self.room.state["state"] == "running":
            self.room.own_player.play_from(index)
        self.room.wait(then)

    @when("running", players=["manual"])
    @rule(hesitation=PAUSES)
    def step_by_hand(self, hesitation):
        window = self.room.state["window"]
        closing = window and window["closes_at"] is None
        if not closing:
            self.room.own_player.play_from(self.room.state["index"])
        self.room.wait((1500 if closing else simulated_room.PICTURES_MS) + hesitation)
        self.room.command("step")

    @when("open", "running", "paused")
    @rule(meanwhile=PAUSES, at_once=st.booleans())
    def abort_and_reopen(self, meanwhile, at_once):
        self.room.own_player.running = False
        self.room.command("abort")
        if self.sitting.session.state == "done":
            return
        self.sitting.open(self.room.player)
        self.room.news = True
        self.room.settle()
        self.room.wait(meanwhile)
        if at_once:
            self.start(0)

    @rule(seat=UNLUCKY, mark=st.integers(1, 5), before=PAUSES)
    def tap(self, seat, mark, before):
        self.room.wait(before)
        self.room.tablets[seat].tap(mark)
        self.room.settle()

    @rule(period=st.sampled_from([500, 1500, 3500]))
    def keep_tapping(self, period):
        for turn in range(6):
            self.tap(1 + turn % 2, 1 + turn % 5, period)

    @rule(seat=UNLUCKY, then=PAUSES)
    def tablet_loses_or_finds_the_network(self, seat, then):
        self.room.tablets[seat].online ^= True
        self.carry_on(then)

    @rule(seat=UNLUCKY, length=PAUSES, offline=st.booleans())
    def tablet_sleeps(self, seat, length, offline):
        tablet = self.room.tablets[seat]
        tablet.asleep, tablet.online = True, tablet.online and not offline
        self.room.wait(length)
        tablet.asleep = False
        self.carry_on(0)

    @when("running", players=["browser"])
    @rule(delay=PAUSES)
    def next_report_comes_late(self, delay):
        self.room.display.reports_held_up = True
        self.room.wait(simulated_room.VOTE_MS + simulated_room.PICTURES_MS + delay)
        self.room.display.reports_held_up = False
        self.carry_on(0)

    @when("running", "paused", players=["browser"])
    @rule(mishap=st.sampled_from(["network", "late reports", "reload", "lost reports"]), then=PAUSES)
    def display_has_a_mishap(self, mishap, then):
        display = self.room.display
        display.online ^= mishap == "network"
        display.reports_held_up ^= mishap == "late reports"
        if mishap in ("reload", "lost reports") and display.online:
            display.reload(loses_reports=mishap == "lost reports")
        self.carry_on(then)

    @rule(seconds=st.sampled_from([-120, -7, 7, 120]))
    def server_clock_is_set(self, seconds):
        self.sitting.clock.set_by(seconds)
        self.carry_on(0)

    @rule()
    def operator_rules(self):
        self.room.wait(1500)
        for session in self.sitting.lab.sessions.all():
            for tap in doubtful_taps(session):
                sight, offered = self.room.meant[tap.vote.uid], [each.place.index for each in tap.candidates]
                if sight and sight.whole and sight.session_id == session.pk:
                    assert sight.index in offered
                    said_to_be_open = [each for each in tap.candidates if each.miss(tap.vote.cast_at) == timedelta()]
                    assert tap.vote.cast_by or {each.place.index for each in said_to_be_open} <= {sight.index}
                choice = {"count": sight.index} if sight and sight.index in offered else {"leave": ""}
                self.sitting.console.post(f"/sessions/{session.pk}/votes/{tap.vote.pk}/", choice)
        self.check_counted_votes()

    def carry_on(self, milliseconds):
        self.room.news = True
        self.room.settle()
        self.room.wait(milliseconds)

    def check_counted_votes(self):
        for vote in valid_votes(Vote.objects.select_related("trial")):
            sight = self.room.meant[vote.tap]
            assert sight and vote.trial.index == sight.index, f"A vote on {sight} counts for {vote.trial.index}"

    def finish_the_tape(self):
        room = self.room
        room.display.online, room.display.reports_held_up = True, False
        for _ in range(40):
            self.carry_on(0)
            if self.sitting.session.state == "done":
                break
            if room.state["state"] == "open":
                self.start(0)
            elif room.state["state"] == "paused":
                self.pause_or_resume(0)
            elif room.player == "manual":
                self.step_by_hand(0)
            else:
                self.tap(1, 2, 3500)
                room.command("step")
        assert self.sitting.session.state == "done"
        for tablet in room.tablets:
            tablet.online = True
        self.carry_on(1500)

    def check_the_end(self):
        self.check_counted_votes()
        sessions = self.sitting.lab.sessions.all()
        in_doubt = {tap.vote.uid for session in sessions for tap in doubtful_taps(session)}
        assert self.room.delivered == in_doubt | {vote.tap for vote in valid_votes(Vote.objects.all())}

        diligent = counted_votes(self.sitting.viewers[0].votes.select_related("trial")).values()
        assert {vote.trial.index for vote in diligent} | self.passed_over == set(range(Room.PLACES))

        table, page = vote_table(self.sitting.study), self.sitting.page()
        scored, blank = table.score.count(), table.score.isna().sum()
        assert scored + blank == 3 * Room.PLACES
        assert re.search(rf"{scored} votes? stored, {blank or 'none'} missing", page)
        assert len(re.findall(r'aria-label="(?:missing|flagged)"', page)) == blank


@pytest.mark.slow
@pytest.mark.parametrize(
    ("player", "pace"), [("browser", "fixed"), ("browser", "wait"), ("timetable", "fixed"), ("manual", "fixed")]
)
def test_no_vote_counts_for_a_picture_that_its_viewer_had_not_just_seen(db, clock, player, pace):
    study = make_study(tapes={"R1": TAPE}, method_key="acr", presentation=TIMING | {"pace": pace}, labs=["Oslo"])
    give_clips(study)
    Trial.objects.filter(index=Room.BREAK_AFTER).update(break_after_seconds=simulated_room.BREAK_MS / 1000)
    search = settings(
        max_examples=int(os.environ.get("VQWEB_MISHAP_EXAMPLES", 10)),
        stateful_step_count=25,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],  # shrinking takes many minutes here
    )
    run_state_machine_as_test(lambda: Mishaps(Study.objects.get(), clock, player), settings=search)
