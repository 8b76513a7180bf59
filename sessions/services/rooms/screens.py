"""What a display says of its screen."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Self

# 59.94 Hz shows 30 frames a second with one repeat in 17 s, and a browser can tell its rate no more exactly.
_RATE_TOLERANCE = 0.005


@dataclass(frozen=True)
class Screen:
    by_mpv: bool
    width: int  # 0 if not known, as are the next two
    height: int
    hertz: float

    @classmethod
    def from_status(cls, status: Mapping[str, int]) -> Self:
        width, height, millihertz = (status.get(name, 0) for name in ("screen_width", "screen_height", "refresh_mhz"))
        return cls(bool(status.get("mpv")), width, height, millihertz / 1000)

    def __str__(self) -> str:
        if not (self.width and self.height):
            return ""
        rate = f" at {self.hertz:.4g} Hz" if self.hertz else ""
        return f"{'mpv' if self.by_mpv else 'Browser'}, {self.width}×{self.height}{rate}"

    def judders_at(self, rate: Fraction) -> bool:
        """True if it must hold some of a clip's frames for longer than others, or leave some out."""
        refreshes = self.hertz / rate
        return bool(self.hertz) and abs(refreshes - max(round(refreshes), 1)) > _RATE_TOLERANCE * refreshes
