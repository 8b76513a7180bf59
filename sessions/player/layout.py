"""Where pictures stand on the screen. docs/devices.md, "What a display shows", gives the rules."""

from collections.abc import Sequence
from typing import NamedTuple

from sessions.player.clips import Clip

_GAP = 32

Size = tuple[int, int]


class Box(NamedTuple):
    left: int
    top: int
    width: int
    height: int

    @property
    def right(self) -> int:
        return self.left + self.width

    @property
    def bottom(self) -> int:
        return self.top + self.height


def lay_out(clips: Sequence[Clip], screen: Size, *, scaled: bool) -> list[Box]:
    """For one clip, or two from left to right."""
    across, down = screen
    sizes = [_size(clip, (across // len(clips), down) if scaled else None) for clip in clips]
    spare = across - sum(width for width, _ in sizes)
    gap = max(0, min(_GAP, spare)) if len(clips) > 1 else 0
    first = (spare - gap) // 2
    lefts = first, first + sizes[0][0] + gap
    return [Box(left, (down - size[1]) // 2, *size) for left, size in zip(lefts, sizes, strict=False)]


def around(boxes: Sequence[Box]) -> Box:
    top, bottom = min(box.top for box in boxes), max(box.bottom for box in boxes)
    return Box(boxes[0].left, top, boxes[-1].right - boxes[0].left, bottom - top)


def fits(boxes: Sequence[Box]) -> bool:
    return all(box.left >= 0 and box.top >= 0 for box in boxes)


def _size(clip: Clip, fill: Size | None) -> Size:
    width, height = float(clip.width * (clip.pixel_aspect if fill else 1)), float(clip.height)
    if clip.rotation % 180:
        width, height = height, width
    scale = min(fill[0] / width, fill[1] / height) if fill else 1
    return int(width * scale + 0.5), int(height * scale + 0.5)
