"""Levels in dB: making, writing and reading them."""

import math
import re
from collections.abc import Iterable
from pathlib import PurePath

from features.errors import InputError

LIMIT = 1000
MOST_LEVELS = 500

_NUMBER = r"\d+(?:[.,]\d+)?"
# A dash straight after a word joins the words, as in noise-12dB; a minus sign follows a separator, as in noise_-12dB.
_LEVEL_IN_NAME = re.compile(rf"((?<![^\W_])-|−)?({_NUMBER})([ _-]?db)?", re.IGNORECASE)


def tidy(level: float) -> float:
    """Without the dust of binary fractions, so that 0.1 + 0.2 is the level 0.3."""
    return round(level, 6) + 0.0


def number(level: float) -> str:
    return f"{round(level, 3) + 0.0:g}".replace("-", "−")


def decibels(level: float) -> str:
    return f"{number(level)} dB"


def exact(level: float) -> str:
    """For a form's field, from which it must come back as the same level."""
    return f"{level:.10g}"


def check_levels(levels: Iterable[float]) -> list[float]:
    checked = list(levels)
    for level in checked:
        if not abs(level) <= LIMIT:
            raise InputError(f"A level must be a number from −{LIMIT} to {LIMIT} dB, and {level} is not.")
    return checked


def level_range(lowest: float, highest: float, step: float) -> list[float]:
    check_levels([lowest, highest])
    if not step > 0:
        raise InputError("The step must be more than 0 dB.")
    steps = tidy((highest - lowest) / step)
    if steps < 1:
        raise InputError("The highest level must be at least one step above the lowest.")
    if steps >= MOST_LEVELS:
        raise InputError(f"That makes more than {MOST_LEVELS} levels. Narrow the range, or take larger steps.")
    return [tidy(lowest + index * step) for index in range(math.floor(steps) + 1)]


def nearest(level: float, levels: Iterable[float]) -> float:
    return min(levels, key=lambda candidate: (tidy(abs(candidate - level)), candidate))


def level_in_name(file_name: str) -> float | None:
    """The last number that is followed by "dB", or else the last number."""
    found = _LEVEL_IN_NAME.findall(PurePath(file_name).stem)
    if not found:
        return None
    sign, digits, _ = ([match for match in found if match[2]] or found)[-1]
    level = float(digits.replace(",", "."))
    return tidy(-level if sign else level) if level <= LIMIT else None


def number_in(text: str) -> float | None:
    """The number that the text is, with either kind of minus sign; None if it is anything else."""
    plain = text.strip().replace("−", "-")
    return float(plain) + 0.0 if re.fullmatch(r"[-+]?([0-9]{1,15}\.?[0-9]*|\.[0-9]+)", plain) else None
