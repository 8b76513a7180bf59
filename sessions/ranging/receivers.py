"""The 3/8/24 method: three observers, three banks of eight receivers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from features.errors import InputError
from sessions.ranging.levels import check_levels

OBSERVERS = 3
BANKS = "ABC"
BANK_SIZE = 8
RECEIVERS = len(BANKS) * BANK_SIZE
MEDIAN_RANK = RECEIVERS // 2
UNUSABLE_QUORUM = 2


@dataclass(frozen=True)
class MedianReceiver:
    """None stands for a threshold above every level that was shown."""

    receiver: int  # from 1
    level: float | None
    thresholds: list[float | None]  # of receivers 1 to 24
    ranks: list[int]  # 1 for the highest threshold


def bank_of(*, observer: int, round_number: int) -> int:
    """The bank, from 0, that an observer faces. Each moves one bank on between rounds."""
    return (observer + round_number - 2) % len(BANKS)


def receivers_of(bank: int) -> range:
    return range(bank * BANK_SIZE + 1, (bank + 1) * BANK_SIZE + 1)


def median_receiver(lowest_seen: Sequence[Sequence[float | None]]) -> MedianReceiver:
    """From the lowest level at which each of three observers saw the impairment on each of 24 receivers.

    None means that the observer never saw it there. Equal thresholds rank by receiver number.
    """
    if len(lowest_seen) != RECEIVERS or any(len(levels) != OBSERVERS for levels in lowest_seen):
        raise InputError(f"The median receiver needs {OBSERVERS} observers' levels for each of {RECEIVERS} receivers.")
    check_levels(level for levels in lowest_seen for level in levels if level is not None)
    thresholds = [sorted(levels, key=_height)[OBSERVERS // 2] for levels in lowest_seen]
    order = sorted(range(RECEIVERS), key=lambda index: -_height(thresholds[index]))
    median = order[MEDIAN_RANK - 1]
    ranks = [order.index(index) + 1 for index in range(RECEIVERS)]
    return MedianReceiver(median + 1, thresholds[median], thresholds, ranks)


def _height(level: float | None) -> float:
    return math.inf if level is None else level
