from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Literal

from features.video.info import RawFormat, VideoInfo


@dataclass(frozen=True)
class Footage:
    name: str
    path: Path
    info: VideoInfo
    raw: RawFormat | None = None


@dataclass(frozen=True)
class Tone:
    hertz: int
    seconds: float


@dataclass(frozen=True)
class Cue:
    """A stretch of a tape: footage if it has any, and otherwise `lines` on a background."""

    milliseconds: int
    background: Literal["grey", "black", "bars"] = "grey"
    lines: tuple[str, ...] = ()
    footage: Footage | None = None
    tone: Tone | None = None  # it starts with the cue's first frame
    beside: Footage | None = None  # on the right of `footage`, and in step with it
    labels: tuple[str, ...] = ()  # on a card, of the left and the right side of the pair that follows
    audible: bool = False  # whether the sound of `footage` plays

    @property
    def pictures(self) -> tuple[Footage, ...]:
        """From left to right."""
        return tuple(footage for footage in (self.footage, self.beside) if footage)


def frame_spans(cues: Sequence[Cue], rate: Fraction) -> list[range]:
    """The frames of each cue. Ends are rounded from the running time, so the tape never drifts from its timetable.

    Footage instead keeps its own number of frames, and the card after it takes up the difference.
    """
    spans, first, elapsed = [], 0, 0
    for cue in cues:
        elapsed += cue.milliseconds
        end = first + round(cue.milliseconds * rate / 1000) if cue.footage else max(first, round(elapsed * rate / 1000))
        spans.append(range(first, end))
        first = end
    return spans
