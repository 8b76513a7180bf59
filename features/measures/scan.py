"""One pass through a clip, which yields everything that is measured on it alone."""

from collections.abc import Generator, Iterator
from dataclasses import asdict, dataclass
from itertools import chain
from pathlib import Path
from typing import Any, Self

import numpy as np

from features.measures.profile import Profile, Profiler, Series
from features.measures.progress import Progress
from features.measures.settings import Settings
from features.measures.siti import SiTi, SiTiMeter
from features.video import RawFormat, VideoError, VideoInfo, align, luma_plane, probe, timed_frames

LONGEST_DELAY_SECONDS = 5
SMALLEST_SIDE = 4


@dataclass(frozen=True)
class Source:
    """A clip on disk. Raw YUV comes with its layout."""

    path: Path
    raw: RawFormat | None = None

    def frames(self) -> Iterator[tuple[float, np.ndarray]]:
        return ((seconds, luma_plane(frame)) for seconds, frame in timed_frames(self.path, self.raw))

    def lumas(self) -> Iterator[np.ndarray]:
        return (luma for _, luma in self.frames())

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


class Scanner:
    """A scan under way. Whoever takes frames from `lumas` shares its decoding; `finish` goes through the rest.

    With `original`, the clip is profiled as its processed version. An original that is itself under way must be kept
    ahead, since its frame times are read as they are needed.
    """

    def __init__(
        self, source: Source, info: VideoInfo, settings: Settings, *, original: "Scan | Scanner | None" = None
    ) -> None:
        self.info = info
        self.times: list[float] = []
        self.profile: Profile | None = None
        self._meter = _meter(info, settings) if "siti" in settings.measures else None
        self._own_frames = self._metered(source)
        self.lumas: Iterator[np.ndarray] = (luma for _, luma in self._own_frames)
        if settings.compares:
            size = original.info if original else info
            spatial = "ntia" in settings.measures
            profiler = Profiler(height=size.height, width=size.width, bit_depth=info.bit_depth, spatial=spatial)
            self.profile = profiler.profile
            self.lumas = _profiled(in_step(self._own_frames, info, original) if original else self.lumas, profiler)

    def finish(self, progress: Progress) -> Scan:
        # What outlasts the original still counts for the clip's own SI and TI.
        for _ in chain(self.lumas, self._own_frames):
            progress(min(len(self.times) / self.info.frames, 1))
        return Scan(self.info, self.times, self._meter.result() if self._meter else None, self.profile)

    def close(self) -> None:
        """Closes the finished scan too."""
        self._own_frames.close()
        if self.profile:
            self.profile.rows.close()

    def _metered(self, source: Source) -> Generator[tuple[float, np.ndarray], None, None]:
        for seconds, luma in source.frames():
            self.times.append(seconds)
            if self._meter:
                self._meter.add(luma)
            yield seconds, luma


def _profiled(lumas: Iterator[np.ndarray], profiler: Profiler) -> Iterator[np.ndarray]:
    for luma in lumas:
        profiler.add(luma)
        yield luma


def in_step(
    frames: Iterator[tuple[float, np.ndarray]], info: VideoInfo, original: Scan | Scanner
) -> Iterator[np.ndarray]:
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
