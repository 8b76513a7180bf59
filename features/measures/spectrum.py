"""How much of each spatial frequency a frame holds: what P12 and P13 compare."""

import cv2
import numpy as np

from features.measures.pixels import magnitude

LARGEST_TILE = 256


class RingSpectrum:
    """Mean amplitude on rings of the Fourier plane, in six tiles of frames of one size."""

    def __init__(self, height: int, width: int) -> None:
        side = min(LARGEST_TILE, 1 << (min(height, width).bit_length() - 1))
        self._side = side
        self._tiles = [
            (slice(top, top + side), slice(left, left + side))
            for top in (0, height - side)
            for left in (0, (width - side) // 2, width - side)
        ]
        # A real picture's spectrum is symmetric, so half of each ring has the mean of the whole.
        row, column = np.mgrid[:side, : side // 2]
        radius = np.rint(np.hypot(np.minimum(row, side - row), column))
        wanted = (radius >= round(6 * side / 256)) & (radius <= round(80 * side / 256))
        wanted &= (column > 0) | (row < side // 2)
        order = np.argsort(radius[wanted], kind="stable")
        row, column, radius = row[wanted][order], column[wanted][order], radius[wanted][order]
        # OpenCV packs real and imaginary parts side by side, but one above the other in the first column.
        self._imaginary = np.where(column > 0, row * side + 2 * column, 2 * row * side)
        self._real = np.maximum(self._imaginary - np.where(column > 0, 1, side), 0)
        _, self._ring_starts, ring_sizes = np.unique(radius, return_index=True, return_counts=True)
        self._divisors = (ring_sizes * side).astype(np.float32)

    @property
    def size(self) -> int:
        return len(self._tiles) * len(self._divisors)

    def __call__(self, frame: np.ndarray) -> np.ndarray:
        return np.concatenate([self._rings(frame[tile]) for tile in self._tiles])

    def _rings(self, tile: np.ndarray) -> np.ndarray:
        packed = cv2.dft(tile.astype(np.float32)).ravel()
        packed[0] = 0  # Removes the tile's mean.
        amplitudes = magnitude(packed.take(self._real), packed.take(self._imaginary)).ravel()
        return np.add.reduceat(amplitudes, self._ring_starts) / self._divisors
