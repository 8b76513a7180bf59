"""The threshold of visibility (TOV) and the point of unusability (POU)."""

import random
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import fmean

from features.errors import InputError
from sessions.ranging.levels import check_levels, decibels, tidy

CYCLES = 5
ASCENTS = 3
CLOSE_ENOUGH = 3.0  # the ATV procedures' limit, in dB, between the last cycle's maximum and minimum


@dataclass(frozen=True)
class Threshold:
    level: float
    converged: bool
    reason: str


def threshold_of_visibility(cycles: Iterable[tuple[float, float]], *, limit: float = CLOSE_ENOUGH) -> Threshold:
    """Judge five `(maximum, minimum)` pairs. The level is the mean of the last two, converged or not.

    A last cycle that spans no more than `limit` dB has converged.
    """
    if not limit > 0:
        raise InputError("The convergence limit must be more than 0 dB.")
    pairs = [check_levels(cycle) for cycle in cycles]
    if len(pairs) != CYCLES or any(len(pair) != 2 for pair in pairs):
        raise InputError(f"A threshold of visibility needs {CYCLES} cycles, each a maximum and a minimum.")
    for cycle, (maximum, minimum) in enumerate(pairs, 1):
        if maximum < minimum:
            raise InputError(f"Cycle {cycle} has its maximum, {maximum:g}, below its minimum, {minimum:g}.")

    level = tidy(fmean([*pairs[3], *pairs[4]]))
    _, d2, d3, d4, d5 = (tidy(maximum - minimum) for maximum, minimum in pairs)
    if d5 <= limit:
        return Threshold(level, True, f"The last cycle spans {decibels(d5)}, which is within {decibels(limit)}.")
    early, late = tidy(d2 + d3), tidy(d4 + d5)
    narrowing = late < early
    reason = (
        f"The last cycle spans {decibels(d5)}, more than {decibels(limit)}, {'but' if narrowing else 'and'} "
        f"cycles 4 and 5 together span {decibels(late)}, {'less' if narrowing else 'no less'} than "
        f"the {decibels(early)} of cycles 2 and 3."
    )
    return Threshold(level, narrowing, reason)


def coarse_steps_warning(levels: Sequence[float], *, limit: float) -> str:
    """A cycle spans at least one step, so it cannot come within `limit` across a wider one. Empty if none is wider."""
    steps = [(tidy(high - low), low, high) for low, high in pairwise(levels)]
    size, low, high = max(steps, default=(0, 0, 0))
    if size <= limit:
        return ""
    if min(steps)[0] > limit:
        problem = f"Every step is wider than the convergence limit, {decibels(limit)}, so no cycle can meet it."
    else:
        problem = (
            f"The step from {decibels(low)} to {decibels(high)} is wider than the convergence limit, "
            f"{decibels(limit)}, so no cycle across it can meet the limit."
        )
    return f"{problem} Take smaller steps, or raise the limit to {decibels(size)} or more."


def point_of_unusability(ascents: Iterable[float]) -> float:
    """The mean of the levels at which three ascents ended."""
    levels = check_levels(ascents)
    if len(levels) != ASCENTS:
        raise InputError(f"A point of unusability needs {ASCENTS} ascents, not {len(levels)}.")
    return tidy(fmean(levels))


def random_starts(low_levels: Sequence[float], *, seed: int) -> list[float]:
    """A different start for each ascent, so that observers cannot count the steps."""
    if len(low_levels) < ASCENTS:
        raise InputError(f"The ascents need at least {ASCENTS} low levels to start from. Raise the highest start.")
    return random.Random(seed).sample(list(low_levels), ASCENTS)
