"""A press gets the right level or none, and the operator is told of one that has none."""

import pytest

from sessions.models.ranging import RangingRun
from sessions.ranging import thresholds
from sessions.services.ranging.outcomes import outcome_of
from tests.rooms import now_ms


@pytest.fixture
def rising(clock, bench):
    """At 8 dB, with a tablet that knows of nothing later."""
    bench.open("tov", observers=2, quorum=1)
    bench.show_next()
    bench.zero, bench.known = now_ms(), bench.seen_by(bench.tablets[0])["step"]
    return bench


def rise(bench, clock, steps):
    for _ in range(steps):
        clock.pass_unwatched(3)
        bench.show_next()
    clock.pass_unwatched(2)


def press_between(bench, earliest, latest):
    press = bench.make_press(bench.tablets[0], at=bench.zero + earliest, step=bench.known)
    return bench.tablets[0].post("ranging/presses", press | {"cast_by": bench.zero + latest}).json()


def first_sweep(bench):
    sweep = bench.record()["sweeps"][0]
    return sweep["turn"], [(press["level"], press["set_aside"]) for press in sweep["presses"]]


def console_text(bench):
    return bench.operator.get(f"{bench.url}console/").text


def test_an_unsure_time_within_one_level_counts(rising, clock):
    rise(rising, clock, 2)
    assert press_between(rising, 3100, 5900)["set_aside"] == ""
    assert first_sweep(rising) == (9, [(9, "")])
    assert "set aside" not in console_text(rising)


def test_a_time_that_fits_two_levels_is_set_aside_and_the_seat_may_press_again(rising, clock):
    rise(rising, clock, 2)
    receipt = press_between(rising, 1000, 7000)
    assert (receipt["set_aside"], receipt["state"]["run"]["answered"]) == ("untimed", False)
    assert first_sweep(rising) == (None, [(None, "untimed")])
    for page in (console_text(rising), rising.page()):
        assert "1 press was set aside (cycle 1, rising): made at an unknown level" in page
    rising.press(rising.tablets[0])
    assert first_sweep(rising) == (10, [(None, "untimed"), (10, "")])


def test_a_level_reported_late_can_cast_doubt_on_a_turn(rising, clock):
    cue = rising.console()["cue"]
    clock.pass_unwatched(5)
    press_between(rising, 1000, 4000)
    report = {"id": cue["sweep"], "sweep": cue["sweep"], "index": 1, "shown_at": rising.zero + 3000}
    rising.operator.post(f"{rising.url}steps/", report, content_type="application/json")
    assert first_sweep(rising) == (8, [(None, "untimed")])
    assert "The turn (cycle 1, rising) rests on a press that was set aside" in rising.page()

    for _ in range(2 * thresholds.CYCLES - 1):
        rise(rising, clock, 1)
        rising.press(rising.tablets[0])
    assert outcome_of(RangingRun.objects.get()).caution == "a turn is in doubt"


def test_a_press_made_after_its_sweep_turned_is_set_aside(rising, clock):
    rise(rising, clock, 2)
    rising.press(rising.tablets[1])
    rise(rising, clock, 2)
    assert rising.press(rising.tablets[0], step=rising.known)["set_aside"] == "late"
    assert first_sweep(rising) == (10, [(10, ""), (None, "late")])
    assert "1 press was set aside (cycle 1, rising): made after its question had closed." in console_text(rising)


@pytest.mark.parametrize("first_to_arrive", ["step", "press"])
def test_marks_made_at_the_next_level_do_not_replace_those_of_the_level_before(clock, bench, first_to_arrive):
    bench.open("receivers", source="hand", lowest=1, highest=9)
    bench.show_next()
    known = bench.seen_by(bench.tablets[0])["step"]
    for tablet, receiver in zip(bench.tablets, (1, 9, 17), strict=False):
        bench.press(tablet, {"receivers": [receiver]})
    set_at = now_ms() + 2000
    clock.pass_unwatched(5)
    if first_to_arrive == "press":
        bench.press(bench.tablets[0], {"receivers": [1, 2]}, step=known)
        clock.pass_unwatched(1)
    bench.show_next(at=set_at)
    if first_to_arrive == "step":
        bench.press(bench.tablets[0], {"receivers": [1, 2]}, step=known)
    assert first_sweep(bench)[1] == [(9, "")] * 3 + [(None, "late")]
    assert bench.seen_by(bench.tablets[0])["marked"] == [1]
