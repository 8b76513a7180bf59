import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from features.errors import InputError
from sessions.ranging import (
    check_six_levels,
    equal_steps,
    median_receiver,
    point_of_unusability,
    suggest_six_levels,
    threshold_of_visibility,
)
from sessions.ranging.autoranging import favours_low_end
from sessions.ranging.levels import decibels, level_in_name, level_range
from sessions.ranging.procedures import TOV, RunSettings, cycles_of, turning_level
from sessions.ranging.receivers import bank_of
from sessions.ranging.thresholds import random_starts


@pytest.mark.parametrize(
    ("cycles", "level", "converged"),
    [
        ([(20, 12), (19, 13), (19, 14), (18, 14), (18, 15)], 16.25, True),
        ([(20, 19), (20, 19), (20, 19), (24, 14), (18, 15)], 17.75, True),  # the last cycle alone decides
        ([(20, 10), (20, 12), (19, 13), (19, 14), (18, 14)], 16.25, True),  # narrowing
        ([(20, 10), (19, 15), (19, 14), (19, 14), (18, 14)], 16.25, False),  # equal sums are not narrowing
        ([(20, 10), (18, 16), (18, 15), (20, 14), (21, 13)], 17, False),
        ([(5, 4), (5, 4), (5, 4), (4.4, 1.4), (4.4, 1.4)], 2.9, True),  # 4.4 - 1.4 is a hair over 3 in binary
        ([(-40, -44), (-41, -43), (-41, -43), (-41, -43), (-41, -42)], -41.75, True),
    ],
)
def test_threshold_of_visibility(cycles, level, converged):
    result = threshold_of_visibility(cycles)
    assert (result.level, result.converged) == (level, converged)


@pytest.mark.parametrize(
    ("cycles", "cause"),
    [
        ([(2, 1)] * 4, "needs 5 cycles"),
        ([(2, 1)] * 6, "needs 5 cycles"),
        ([(2, 1)] * 4 + [(3, 2, 1)], "needs 5 cycles"),
        ([(2, 1)] * 4 + [(1, 2)], "Cycle 5 has its maximum, 1, below"),
        ([(2, 1)] * 4 + [(math.nan, 2)], "must be a number"),
    ],
)
def test_unusable_cycles_are_refused(cycles, cause):
    with pytest.raises(InputError, match=cause):
        threshold_of_visibility(cycles)


def test_point_of_unusability_is_the_mean_of_three():
    assert point_of_unusability([30, 31, 35]) == 32
    with pytest.raises(InputError, match="3 ascents"):
        point_of_unusability([30, 31])


def test_ascents_start_at_three_different_levels_that_the_seed_fixes():
    draws = [random_starts([1, 2, 3, 4], seed=seed) for seed in range(20)]
    assert all(len(set(draw)) == 3 for draw in draws)
    assert len({tuple(draw) for draw in draws}) > 5
    assert draws[7] == random_starts([1, 2, 3, 4], seed=7)


def test_a_seat_counts_once_towards_the_quorum():
    presses = [(1, 10), (1, 11), (2, 11), (3, 12), (3, 12), (5, 14), (4, 15)]
    assert turning_level(presses, quorum=4) == 14
    assert turning_level(presses[:5], quorum=4) is None


def test_a_staircase_that_turns_at_an_end_of_its_range_stays_there():
    settings = RunSettings(levels=(1, 2, 3), start=1)
    assert TOV.next_sweep(settings, 1, 3).levels == (2, 1)
    assert TOV.next_sweep(settings, 1, 1).levels == (1,)
    assert TOV.next_sweep(settings, 2, 3).levels == (3,)
    assert cycles_of([14, 12, 13, 15, 16]) == [(14, 12), (15, 13)]


def test_every_observer_sees_every_bank_and_no_two_share_one():
    seating = [[bank_of(observer=observer, round_number=number) for observer in (1, 2, 3)] for number in (1, 2, 3)]
    assert seating == [[0, 1, 2], [1, 2, 0], [2, 0, 1]]


def test_the_median_receiver_has_the_twelfth_highest_threshold():
    result = median_receiver([[receiver, receiver + 0.5, 99] for receiver in range(1, 25)])
    assert (result.receiver, result.level) == (13, 13.5)
    assert (result.ranks[0], result.ranks[23]) == (24, 1)


def test_a_receiver_that_never_showed_it_ranks_highest():
    seen = [[None, None, 3]] * 2 + [[None, 20 - index, 1] for index in range(22)]
    result = median_receiver(seen)
    assert result.thresholds[:3] == [None, None, 20]
    assert (result.receiver, result.level) == (12, 11)
    assert median_receiver([[None] * 3] * 12 + [[1] * 3] * 12).level is None


def test_autoranging_worked_example():
    steps = equal_steps(16, 36, 10)
    assert steps == list(range(14, 37, 2))
    assert suggest_six_levels(steps, tov=16, pou=36) == [14, 16, 18, 22, 26, 34]
    assert suggest_six_levels(equal_steps(16, 36, 4), tov=16, pou=36) == []


@given(st.floats(-90, 90), st.floats(2, 60), st.integers(5, 40))
def test_the_suggestion_is_always_allowed_and_favours_the_low_end(tov, span, count):
    pou = tov + span
    steps = equal_steps(tov, pou, count)
    six = suggest_six_levels(steps, tov=tov, pou=pou)
    assert check_six_levels(six, steps=steps, tov=tov, pou=pou) == six
    assert favours_low_end(six, tov=tov)


@pytest.mark.parametrize(
    ("chosen", "cause"),
    [
        ([14, 16, 18, 20, 34], "not 5"),
        ([16, 18, 20, 22, 24, 34], "one level below the TOV, 16 dB, not 0"),
        ([14, 16, 18, 20, 22, 36], "36 dB is not below the POU"),
        ([14, 16, 18, 20, 22, 32], "Include 34 dB"),
    ],
)
def test_six_levels_must_span_the_range(chosen, cause):
    with pytest.raises(InputError, match=cause):
        check_six_levels(chosen, steps=equal_steps(16, 36, 10), tov=16, pou=36)


def test_levels_are_exact_and_bounded():
    assert level_range(0, 0.3, 0.1) == [0, 0.1, 0.2, 0.3]
    assert level_range(-3, 2, 2) == [-3, -1, 1]
    assert [decibels(level) for level in (-0.0, -16.25, 31.666667)] == ["0 dB", "−16.25 dB", "31.667 dB"]
    for arguments in [(5, 5, 1), (0, 10, 0), (0, 10, 1e-320), (0, math.inf, 1)]:
        with pytest.raises(InputError):
            level_range(*arguments)


@pytest.mark.parametrize(
    ("name", "level"),
    [
        ("noise_12dB.mp4", 12),
        ("noise-12dB.mp4", 12),
        ("noise_-12.5dB_1080p.mkv", -12.5),
        ("-3 dB.png", -3),
        ("grey −7,5 db.png", -7.5),
        ("h264_07.mp4", 7),
        ("grey.mp4", None),
        ("take_20261221.mp4", None),
    ],
)
def test_a_level_is_read_from_a_file_name(name, level):
    assert level_in_name(name) == level
