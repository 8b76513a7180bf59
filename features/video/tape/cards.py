"""What a tape shows between clips, as RGB pictures."""

from collections.abc import Iterable

import numpy as np

from features.video.drawing import box, drawable, text
from features.video.tape.cues import Cue

MID_GREY = 128
_THREE_QUARTERS = 191  # of white: the level of the bars, and easier than full white on an HDR screen
_BARS = [(1, 1, 1), (1, 1, 0), (0, 1, 1), (0, 1, 0), (1, 0, 1), (1, 0, 0), (0, 0, 1), (0, 0, 0)]


def draw_card(cue: Cue, width: int, height: int) -> np.ndarray:
    picture = np.full((height, width, 3), MID_GREY if cue.background == "grey" else 0, np.uint8)
    if cue.background == "bars":
        for number, lit in enumerate(_BARS):
            box(picture, number * width / len(_BARS), 0, width, height, tuple(_THREE_QUARTERS * part for part in lit))
    on_grey = cue.background == "grey"
    ink = (0 if on_grey else _THREE_QUARTERS,) * 3
    sizes = [height * (0.11 if on_grey else 0.06), *[height * (0.06 if on_grey else 0.04)] * len(cue.lines)]
    sizes = sizes[: len(cue.lines)]
    baseline = (height - 1.6 * sum(sizes)) / 2
    for line, size in zip(cue.lines, sizes, strict=True):
        text(picture, drawable(line).strip(), (width / 2, baseline + 1.15 * size), size, ink, centred=True)
        baseline += 1.6 * size
    for label, side in zip(cue.labels, np.array_split(picture, 2, axis=1), strict=False):
        text(side, drawable(label).strip(), (width / 4, height * 0.8), height * 0.08, ink, centred=True)
    return picture


def card_notes(cues: Iterable[Cue]) -> list[str]:
    lacking = dict.fromkeys(c for cue in cues for line in cue.lines + cue.labels for c in line if not drawable(c))
    return [f"The cards' font lacks these characters, so they are left out: {''.join(lacking)}"] if lacking else []
