"""What is kept of each frame so that two clips can be aligned and compared without decoding either again."""

import math
import os
import tempfile
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import IO, Self

import numpy as np

from features.measures.pixels import mean_level, mean_square_difference, spatial_information
from features.measures.spectrum import RingSpectrum

BLOCK = 16
BLOCKS_PER_SIDE = 16
FRAMES_PER_READ = 512
BYTES_IN_MEMORY = 4_000_000


@dataclass
class Series:
    """One number a frame, on the 8-bit scale. A difference over k frames starts at frame k."""

    si: list[float] = field(default_factory=list)
    mean: list[float] = field(default_factory=list)
    ti: list[float] = field(default_factory=list)
    ti2: list[float] = field(default_factory=list)
    ti5: list[float] = field(default_factory=list)


@dataclass
class Profile:
    """A clip's series, and a file with a row of ring amplitudes and block means for each frame."""

    series: Series
    rings: int
    blocks: int
    rows: IO[bytes]

    @property
    def frames(self) -> int:
        return len(self.series.mean)

    def opening(self, frames: int) -> Self:
        """The first frames alone. It shares this profile's file."""
        later = max(self.frames - frames, 0)
        series = {name: values[: max(len(values) - later, 0)] for name, values in vars(self.series).items()}
        return replace(self, series=Series(**series))

    def ring_amplitudes(self, frames: range) -> Iterator[np.ndarray]:
        return (rows[:, : self.rings] for rows in self._read(frames))

    def block_means(self, frames: range) -> Iterator[np.ndarray]:
        return (rows[:, self.rings :] for rows in self._read(frames))

    def _read(self, frames: range) -> Iterator[np.ndarray]:
        width = self.rings + self.blocks
        for start in frames[::FRAMES_PER_READ]:
            count = min(FRAMES_PER_READ, frames.stop - start)
            self.rows.seek(4 * width * start)
            yield np.frombuffer(self.rows.read(4 * width * count), "<f4").reshape(count, width).astype(float)


class Profiler:
    """Takes luma frames in order. Without `spatial` it keeps only what alignment needs."""

    def __init__(self, *, height: int, width: int, bit_depth: int, spatial: bool = True) -> None:
        self._scale = 1 / (1 << (bit_depth - 8))
        self._spectrum = RingSpectrum(height, width) if spatial else None
        self._block = min(BLOCK, height, width)
        self._grid = np.ix_(self._spread_blocks(height), self._spread_blocks(width))
        self._recent: deque[np.ndarray] = deque(maxlen=5)
        self._row = b""
        self.profile = Profile(
            series=Series(),
            rings=self._spectrum.size if self._spectrum else 0,
            blocks=self._grid[0].size * self._grid[1].size,
            rows=tempfile.SpooledTemporaryFile(BYTES_IN_MEMORY),  # noqa: SIM115 - the profile's user closes it
        )

    def add(self, frame: np.ndarray) -> None:
        series = self.profile.series
        held = bool(self._recent) and frame is self._recent[-1]
        series.mean.append(self._scale * mean_level(frame))
        for lag, values in ((1, series.ti), (2, series.ti2), (5, series.ti5)):
            if len(self._recent) >= lag:
                values.append(self._scale * math.sqrt(mean_square_difference(frame, self._recent[-lag])))
        if self._spectrum:
            series.si.append(series.si[-1] if held else self._scale * spatial_information(frame))
        if not held:
            rings = self._spectrum(frame) if self._spectrum else np.empty(0)
            self._row = (self._scale * np.concatenate([rings, self._block_means(frame)])).astype("<f4").tobytes()
        self.profile.rows.seek(0, os.SEEK_END)  # The profile may be read while it grows.
        self.profile.rows.write(self._row)
        self._recent.append(frame)

    def _spread_blocks(self, length: int) -> np.ndarray:
        count = length // self._block
        return np.linspace(0, count - 1, min(count, BLOCKS_PER_SIDE)).round().astype(int)

    def _block_means(self, frame: np.ndarray) -> np.ndarray:
        side = self._block
        down, across = frame.shape[0] // side, frame.shape[1] // side
        blocks = frame[: down * side, : across * side].reshape(down, side, across, side).swapaxes(1, 2)
        return blocks[self._grid].reshape(-1, side * side).sum(axis=1, dtype=np.uint32) / side**2
