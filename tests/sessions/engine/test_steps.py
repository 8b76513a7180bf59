import copy
import uuid
from datetime import UTC, datetime, timedelta

import pytest

from sessions.engine import PACES, Command, Deadline, MovedOn, State, Status, Timing, next_deadline, step

START = datetime(2030, 1, 1, tzinfo=UTC)


def at(seconds):
    return START + timedelta(seconds=seconds)


def started(pace):
    place = Timing(pictures=timedelta(seconds=20), vote=timedelta(seconds=10), break_after=timedelta())
    return step(State(uuid.UUID(int=1), PACES[pace], [place] * 3), Command("start", 0), START)


def test_a_step_leaves_its_state_alone_and_gives_the_same_again():
    state = started("timetable")
    before = copy.deepcopy(state)
    assert step(state, Deadline(), at(55)) == step(state, Deadline(), at(55)) != before
    assert state == before


def test_deadlines_that_fire_late_give_what_punctual_ones_give():
    state, log = started("timetable"), []
    late = step(state, Deadline(), at(1000))
    while due := next_deadline(state):
        state = step(state, Deadline(), due)
        log += state.written
    assert (late.status, late.ended_at, list(late.written)) == (Status.DONE, at(90), log)
    assert (state.status, state.ended_at, [each.ended_at for each in log]) == (
        Status.DONE,
        at(90),
        [at(20), at(50), at(80)],
    )


@pytest.mark.parametrize("command", ["step", "end-break"])
def test_a_command_that_has_nothing_left_to_do_does_not_interrupt_the_trial(command):
    with pytest.raises(MovedOn):
        step(started("wait"), Command(command, 1), at(5))
