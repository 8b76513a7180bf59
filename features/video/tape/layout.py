"""Where pictures stand in a tape's frame. Every edge is on an even pixel, to stay in step with chroma."""

from collections.abc import Sequence

from features.video.info import VideoInfo
from features.video.pixels import Planes, chroma_steps

PAIR_GAP = 32
_SCREEN_WIDTHS = (1280, 1920, 2560, 3840)


def width_for(widths: Sequence[int]) -> int:
    """Of one picture, or of a pair. The gap narrows where it alone would make the pair too wide for a usual screen."""
    pictures = sum(map(_even, widths))
    spaced = pictures + PAIR_GAP * (len(widths) - 1)
    return next((screen for screen in _SCREEN_WIDTHS if pictures <= screen < spaced), spaced)


def centred(pictures: Sequence[Planes], background: Planes, tape: VideoInfo) -> Planes:
    """One picture, or two from left to right."""
    if len(pictures) == 1 and pictures[0][0].shape == (tape.height, tape.width):
        return pictures[0]
    spare = tape.width - sum(_even(planes[0].shape[1]) for planes in pictures)
    gap = min(spare, PAIR_GAP * (len(pictures) - 1))
    left = (spare - gap) // 4 * 2
    result = [samples.copy() for samples in background]
    steps = [(1, 1), *[chroma_steps(tape.pixel_format)] * 2]
    for planes in pictures:
        height, width = planes[0].shape
        top = (tape.height - height) // 4 * 2
        for target, samples, (across, down) in zip(result, planes, steps, strict=True):
            target[top // down :, left // across :][: samples.shape[0], : samples.shape[1]] = samples
        left += _even(width) + gap
    return result


def _even(side: int) -> int:
    return side + side % 2
