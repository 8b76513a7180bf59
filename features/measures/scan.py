"""One pass through a clip, which yields everything that is measured on it alone."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from features.measures.profile import Profile, Profiler, Series
from features.measures.settings import Settings
from features.measures.siti import SiTi, SiTiMeter
from features.video import RawFormat, VideoError, VideoInfo, align, luma_plane, probe, timed_frames

Progress = Callable[[float], None]
"""Told the share that is done, after each frame. It stops the work by raising."""

LONGEST_DELAY_SECONDS = 5
SMALLEST_SIDE = 4


@dataclass(frozen=True)
class Source:
    """A clip on disk. Raw YUV comes with its layout."""

    path: Path
    raw: RawFormat | None = None

    def frames(self) -> Iterator[tuple[float, np.ndarray]]:
        return ((seconds, luma_plane(frame)) for seconds, frame in timed_frames(self.path, self.raw))

    def probe(self) -> VideoInfo:
        info = probe(self.path, self.raw)
        if min(info.width, info.height) < SMALLEST_SIDE:
            raise VideoError(self.path, f"at {info.width}×{info.height}, it is too small to measure.")
        return info


@dataclass(frozen=True)
class Scan:
    """SI and TI are of the clip's own frames. A processed clip's profile has the original's size and frame times."""

    info: VideoInfo
    times: list[float]
    siti: SiTi | None
    profile: Profile | None

    def close(self) -> None:
        if self.profile:
            self.profile.rows.close()

    def as_json(self) -> dict[str, Any]:
        """All but the profile's file of rows."""
        profile = self.profile
        return {
            "info": self.info.as_json(),
            "times": self.times,
            "siti": self.siti and asdict(self.siti),
            "profile": profile and {"series": asdict(profile.series), "rings": profile.rings, "blocks": profile.blocks},
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any], rows: Path) -> Self:
        siti, profile = stored["siti"], stored["profile"]
        if profile:
            profile = Profile(Series(**profile["series"]), profile["rings"], profile["blocks"], rows.open("rb"))
        return cls(
            info=VideoInfo.from_json(stored["info"]),
            times=stored["times"],
            siti=siti and SiTi(**siti),
            profile=profile,
        )


def scan_clip(
    source: Source, info: VideoInfo, settings: Settings, progress: Progress, *, original: Scan | None = None
) -> Scan:
    """With `original`, the clip is profiled as its processed version."""
    meter = _meter(info, settings) if "siti" in settings.measures else None
    times: list[float] = []

    def own_frames() -> Iterator[tuple[float, np.ndarray]]:
        for seconds, luma in source.frames():
            times.append(seconds)
            if meter:
                meter.add(luma)
            progress(min(len(times) / info.frames, 1))
            yield seconds, luma

    frames, profile = own_frames(), None
    if settings.compares:
        size = original.info if original else info
        spatial = "ntia" in settings.measures
        profiler = Profiler(height=size.height, width=size.width, bit_depth=info.bit_depth, spatial=spatial)
        for luma in in_step(frames, info, original) if original else (luma for _, luma in frames):
            profiler.add(luma)
        profile = profiler.profile
    for _ in frames:  # What outlasts the original still counts for the clip's own SI and TI.
        pass
    return Scan(info, times, meter.result() if meter else None, profile)


def in_step(frames: Iterator[tuple[float, np.ndarray]], info: VideoInfo, original: Scan) -> Iterator[np.ndarray]:
    """A processed clip's frames at the original's size and frame times."""
    period, original_period = float(1 / info.rate), float(1 / original.info.rate)
    times = align.extended(original.times, period=original_period, frames=longest_delay(original.info))
    scale = align.Scaler(width=original.info.width, height=original.info.height, bit_depth=info.bit_depth)
    return map(scale, align.shown_at(times, frames, period=period, slack=0.45 * min(period, original_period)))


def longest_delay(info: VideoInfo) -> int:
    return 0 if info.still else round(LONGEST_DELAY_SECONDS * info.rate)


def _meter(info: VideoInfo, settings: Settings) -> SiTiMeter:
    return SiTiMeter(
        bit_depth=info.bit_depth,
        full_range=settings.range == "full" if settings.range else info.full_range,
        transfer=settings.transfer or info.transfer,
        legacy=settings.legacy,
    )
