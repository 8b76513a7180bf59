"""Scenes for a study that has none of its own: drawn by the program, or cut from a longer clip."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice
from pathlib import Path

import cv2
import numpy as np

from features.video.container import VideoError
from features.video.decode import steady_frames
from features.video.encode import evenly_timed, write_lossless
from features.video.info import LIMITED_RANGE, VideoInfo
from features.video.pixels import Planes, planes_of, resized
from features.video.probing import probe
from features.video.scenes import beach_balls, harbour, presenter, slide
from features.video.scenes.stage import HEIGHT, WIDTH, Painter

__all__ = ["DRAWN_SCENES", "cut_scene", "draw_scene"]

_RATE = Fraction(30)
_BT709, _BT601 = 1, 6


@dataclass(frozen=True)
class DrawnScene:
    category: str
    prepare: Callable[[], Painter]


DRAWN_SCENES = {
    "presenter": DrawnScene("talking figure", presenter.prepare),
    "slide": DrawnScene("graphics with a pointer", slide.prepare),
    "harbour": DrawnScene("detailed pan", harbour.prepare),
    "beach-balls": DrawnScene("fast motion", beach_balls.prepare),
}


def draw_scene(name: str, stem: Path, *, seconds: float = 4, size: tuple[int, int] = (WIDTH, HEIGHT)) -> Path:
    """Writes one of `DRAWN_SCENES` to `stem` plus a suffix, at 30 frames a second. It is the same every time."""
    paint = DRAWN_SCENES[name].prepare()
    count = max(1, round(seconds * _RATE))
    info = VideoInfo(
        *size,
        _RATE,
        count,
        seconds,
        color_range=LIMITED_RANGE,
        colorspace=_BT601,
        color_primaries=_BT709,
        color_trc=_BT709,
    )
    pictures = (resized(_as_yuv(paint(float(n / _RATE))), info.pixel_format, *size) for n in range(count))
    return write_lossless(stem, info, evenly_timed(pictures, _RATE))


def cut_scene(source: Path, stem: Path, *, seconds: float = 4, start: float = 0, max_height: int | None = None) -> Path:
    """Writes up to `seconds` of a clip to `stem` plus a suffix: without loss, unless it is taller than `max_height`."""
    info = probe(source)
    first = round(start * info.rate)
    if info.still or first >= info.steady_count - 1:
        raise VideoError(source, f"it has no moving pictures after {start:g} s.")
    cut = info
    if max_height and info.height > max_height:
        height = max_height - max_height % 2
        cut = replace(info, width=2 * round(info.width * height / info.height / 2), height=height)
    frames = islice(steady_frames(source, info), first, first + math.ceil(seconds * info.rate))
    pictures = (resized(planes_of(frame), cut.pixel_format, cut.width, cut.height) for frame in frames)
    return write_lossless(stem, cut, evenly_timed(pictures, info.rate))


def _as_yuv(picture: np.ndarray) -> Planes:
    stacked = cv2.cvtColor(picture, cv2.COLOR_RGB2YUV_I420)  # BT.601, limited range
    return stacked[:HEIGHT], *stacked[HEIGHT:].reshape(2, HEIGHT // 2, WIDTH // 2)
