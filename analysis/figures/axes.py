"""Axes: where a value lies on the page, and where the ticks go."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from analysis.figures import svg

MARGIN = 0.04  # of the range, so that no mark sits on the frame


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: list[tuple[float, str]]

    @classmethod
    def of_numbers(cls, values: Sequence[float], *, most_ticks: int, floor: bool = False) -> Self:
        """With `floor`, an axis that starts at zero gets no margin there, so that bars stand on it."""
        low, high = min(values, default=0.0), max(values, default=1.0)
        if high - low <= 1e-9 * max(abs(low), abs(high), 1e-3):
            room = max(abs(low) * 0.1, 1.0)
            low, high = (low if floor and low == 0 else low - room), high + room
        margin = MARGIN * (high - low)
        low, high = (low if floor and low == 0 else low - margin), high + margin
        rough = (high - low) / most_ticks
        power = 10.0 ** math.floor(math.log10(rough))
        step = power * next(multiple for multiple in (1, 2, 5, 10, 20) if multiple * power >= rough)
        digits = max(0, -math.floor(math.log10(step) + 1e-9))
        places = range(math.ceil(low / step), math.floor(high / step) + 1)
        return cls(low, high, [(place * step, svg.number(place * step, digits)) for place in places])

    @classmethod
    def of_names(cls, names: Sequence[str], *, most_ticks: int) -> Self:
        every = max(math.ceil(len(names) / most_ticks), 1)
        ticks = [(float(place), svg.shorten(name)) for place, name in enumerate(names)]
        return cls(-0.6, len(names) - 0.4, ticks[::every])

    @property
    def widest_label(self) -> float:
        return max((svg.text_width(label) for _, label in self.ticks), default=0)

    def share(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)


@dataclass(frozen=True)
class Frame:
    """The plotting area, in the picture's own units."""

    left: float
    top: float
    width: float
    height: float
    across: Axis
    up: Axis

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height

    def x(self, value: float) -> float:
        return self.left + self.width * self.across.share(value)

    def y(self, value: float) -> float:
        return self.bottom - self.height * self.up.share(value)
