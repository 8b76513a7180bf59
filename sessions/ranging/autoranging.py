"""Autoranging: from the TOV and the POU to the six levels of a rating study."""

from collections.abc import Iterable

from features.errors import InputError
from sessions.ranging.levels import check_levels, decibels

CHOSEN = 6
MOST_STEPS = 40
_BETWEEN = CHOSEN - 2


def equal_steps(tov: float, pou: float, count: int) -> list[float]:
    """The levels that cut TOV to POU into `count` steps, and one step below the TOV. Rounded to 0.01 dB."""
    check_levels([tov, pou])
    if pou <= tov:
        raise InputError("The point of unusability must be above the threshold of visibility.")
    if not 1 <= count <= MOST_STEPS:
        raise InputError(f"Choose from 1 to {MOST_STEPS} steps.")
    size = (pou - tov) / count
    inner = {round(tov + index * size, 2) + 0.0 for index in range(-1, count) if index}
    # The ends stay exact: rounded down, they would pass for steps below the TOV and the POU.
    return sorted({tov, pou} | inner)


def shortage(levels: Iterable[float], *, tov: float, pou: float) -> str:
    """Why no six of these levels would pass `check_six_levels`. Empty if some would."""
    distinct = set(levels)
    usable = sum(tov <= level < pou for level in distinct)
    lacks = []
    if not any(level < tov for level in distinct):
        lacks.append(f"One level must lie below the TOV, {decibels(tov)}, and none does.")
    if usable < CHOSEN - 1:
        found = {0: "none does", 1: "only 1 does"}.get(usable, f"only {usable} do")
        span = f"from the TOV, {decibels(tov)}, to below the POU, {decibels(pou)}"
        lacks.append(f"At least {CHOSEN - 1} levels must lie {span}, and {found}.")
    return " ".join(lacks)


def suggest_six_levels(steps: Iterable[float], *, tov: float, pou: float) -> list[float]:
    """A choice that `check_six_levels` accepts, with its gaps widening upwards. Empty if there is none."""
    levels = sorted(set(steps))
    if shortage(levels, tov=tov, pou=pou):
        return []
    below = [level for level in levels if level < tov]
    usable = [level for level in levels if tov <= level < pou]
    spare = len(usable) - 1 - _BETWEEN
    between = [usable[place + int(spare * (place / _BETWEEN) ** 2)] for place in range(_BETWEEN)]
    return [below[-1], *between, usable[-1]]


def check_six_levels(chosen: Iterable[float], *, steps: Iterable[float], tov: float, pou: float) -> list[float]:
    """The levels in rising order, if they are one below the TOV, the step just below the POU, and four between."""
    levels = sorted(set(check_levels(chosen)))
    if len(levels) != CHOSEN:
        raise InputError(f"Choose {CHOSEN} different levels, not {len(levels)}.")
    if (below := sum(level < tov for level in levels)) != 1:
        raise InputError(f"Choose one level below the TOV, {decibels(tov)}, not {below}.")
    if levels[-1] >= pou:
        raise InputError(f"{decibels(levels[-1])} is not below the POU, {decibels(pou)}.")
    top = max(level for level in (*steps, *levels) if level < pou)
    if levels[-1] != top:
        raise InputError(f"Include {decibels(top)}, the step just below the POU, or drop that step.")
    return levels


def favours_low_end(six: list[float], *, tov: float) -> bool:
    between = six[1:-1]
    return sum(between) / len(between) <= (tov + six[-1]) / 2
