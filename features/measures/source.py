"""A clip on disk, and the ways in which it can be read to face another."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Self

import av
import numpy as np

from features.video import RawFormat, VideoError, VideoInfo, luma_plane, parse_rate, probe, timed_frames
from features.video.luma import Coding, recoded_luma
from features.video.numbered import is_numbered, numbered_frames, probe_numbered
from features.video.pixels import upright

SMALLEST_SIDE = 4


@dataclass(frozen=True)
class Source:
    """Raw YUV comes with its layout. Numbered images, as in `ref_%03d.png`, come with a rate; a bare stream may."""

    path: Path
    raw: RawFormat | None = None
    rate: Fraction | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "path", Path(self.path))
        if self.rate is not None:
            object.__setattr__(self, "rate", parse_rate(self.rate))

    def pictures(self) -> Iterator[tuple[float, av.VideoFrame]]:
        if self.rate is None:
            return timed_frames(self.path, self.raw)
        numbered, rate = is_numbered(self.path), self.rate
        frames = numbered_frames(self.path) if numbered else (frame for _, frame in timed_frames(self.path, self.raw))
        return ((float(index / rate), frame) for index, frame in enumerate(frames))

    def frames(self) -> Iterator[tuple[float, np.ndarray]]:
        return View.of(self).frames()

    def lumas(self) -> Iterator[np.ndarray]:
        return View.of(self).lumas()

    def probe(self) -> VideoInfo:
        if not is_numbered(self.path):
            info = probe(self.path, self.raw)
            if self.rate and not info.still:
                info = replace(info, rate=self.rate, seconds=float(info.frames / self.rate))
        elif self.rate:
            info = probe_numbered(self.path, self.rate)
        else:
            raise VideoError(self.path, "numbered images have no frame rate, so give one, as in --rate 25.")
        if min(info.width, info.height) < SMALLEST_SIDE:
            raise VideoError(self.path, f"at {info.width}×{info.height}, it is too small to measure.")
        return info


class Box(NamedTuple):
    left: int
    top: int
    width: int
    height: int


@dataclass(frozen=True)
class View:
    """A clip as it is measured: always upright, and perhaps cropped, recoded, or played at another rate or phase."""

    source: Source
    stored: VideoInfo
    box: Box | None = None
    coding: Coding | None = None
    rate: Fraction | None = None
    lead: float = 0
    """Seconds by which each frame is taken to come earlier."""

    @classmethod
    def of(cls, source: Source) -> Self:
        return cls(source, source.probe())

    @cached_property
    def info(self) -> VideoInfo:
        stored = self.stored
        width, height = (self.box.width, self.box.height) if self.box else stored.shown_size
        rate = self.rate or stored.rate
        return replace(
            stored,
            width=width,
            height=height,
            rate=rate,
            seconds=stored.seconds * float(stored.rate / rate),
            pixel_aspect=1 / stored.pixel_aspect if stored.rotation % 180 == 90 else stored.pixel_aspect,
            rotation=0,
            mirrored=False,
        )

    @property
    def own_coding(self) -> Coding:
        return Coding(self.stored.matrix, self.stored.full_range)

    @property
    def is_full_range(self) -> bool:
        return (self.coding or self.own_coding).full_range

    def luma(self, frame: av.VideoFrame) -> np.ndarray:
        return self.framed(recoded_luma(frame, self.own_coding, self.coding) if self.coding else luma_plane(frame))

    def framed(self, luma: np.ndarray) -> np.ndarray:
        luma = upright(luma, self.stored)
        if self.box is None:
            return luma
        left, top, width, height = self.box
        return luma[top : top + height, left : left + width]

    def pictures(self) -> Iterator[tuple[float, av.VideoFrame]]:
        stretch = float(self.stored.rate / self.info.rate)
        return ((seconds * stretch - self.lead, frame) for seconds, frame in self.source.pictures())

    def frames(self) -> Iterator[tuple[float, np.ndarray]]:
        return ((seconds, self.luma(frame)) for seconds, frame in self.pictures())

    def lumas(self) -> Iterator[np.ndarray]:
        return (luma for _, luma in self.frames())
