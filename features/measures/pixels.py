"""The sums over pixels that every measure is built on.

Frames are worked through in strips that stay in the processor's cache, which is several times faster than whole frames.
"""

import math
from collections.abc import Iterator

import cv2
import numpy as np

STRIP_PIXELS = 200_000


class Spread:
    """The standard deviation (N) of values that arrive in parts."""

    def __init__(self) -> None:
        self._count = 0
        self._mean = 0.0
        self._squares = 0.0

    def add(self, values: np.ndarray) -> None:
        mean, deviation = (figure.item() for figure in cv2.meanStdDev(values))
        count = self._count + values.size
        step = mean - self._mean
        self._squares += values.size * (deviation**2 + step**2 * self._count / count)
        self._mean += step * values.size / count
        self._count = count

    @property
    def deviation(self) -> float:
        return math.sqrt(self._squares / self._count)


def strips(frame: np.ndarray) -> Iterator[slice]:
    """Row ranges that overlap by two, so that their inner rows cover the frame's inner rows once."""
    height, width = frame.shape
    rows = max(8, STRIP_PIXELS // width)
    for top in range(0, height - 2, rows):
        yield slice(top, top + rows + 2)


def edge_strength(strip: np.ndarray) -> np.ndarray:
    """The Sobel gradient's magnitude, without the outermost pixels."""
    if strip.dtype != np.uint8:
        return magnitude(cv2.Sobel(strip, cv2.CV_32F, 1, 0), cv2.Sobel(strip, cv2.CV_32F, 0, 1))[1:-1, 1:-1]
    # Squaring straight from 16-bit integers saves two conversions. OpenCV accumulates only unsigned ones.
    across, down = cv2.Sobel(strip, cv2.CV_16S, 1, 0), cv2.Sobel(strip, cv2.CV_16S, 0, 1)
    squares = cv2.multiply(across, across, dtype=cv2.CV_32F)
    cv2.accumulateSquare(np.abs(down, out=down).view(np.uint16), squares)
    return cv2.sqrt(squares, squares)[1:-1, 1:-1]


def magnitude(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """√(x² + y²), written over x. `cv2.magnitude` rounds by where an array lies in memory, and is not repeatable."""
    np.multiply(x, x, out=x)
    cv2.accumulateSquare(y, x)
    return cv2.sqrt(x, x)


def spatial_information(frame: np.ndarray) -> float:
    spread = Spread()
    for rows in strips(frame):
        spread.add(edge_strength(frame[rows]))
    return spread.deviation


def mean_level(frame: np.ndarray) -> float:
    return cv2.sumElems(frame)[0] / frame.size


def mean_square_difference(frame: np.ndarray, earlier: np.ndarray) -> float:
    """Of two integer frames. OpenCV's sum is a rounding error off the whole number that it must be."""
    return round(cv2.norm(frame, earlier, cv2.NORM_L2SQR)) / frame.size
