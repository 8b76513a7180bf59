"""Spatial and temporal information after ITU-T P.910, in the current and the legacy edition."""

import math
from dataclasses import dataclass
from statistics import fmean

import cv2
import numpy as np

from features.measures.pixels import (
    Spread,
    edge_strength,
    mean_level,
    mean_square_difference,
    spatial_information,
    strips,
)


@dataclass(frozen=True)
class SiTi:
    si: list[float]
    ti: list[float]
    """One value for each frame after the first."""
    legacy: bool
    frames_out_of_range: int

    @property
    def clip_si(self) -> float:
        return max(self.si) if self.legacy else fmean(self.si)

    @property
    def clip_ti(self) -> float | None:
        if not self.ti:
            return None
        return max(self.ti) if self.legacy else fmean(self.ti)


class SiTiMeter:
    """Takes a clip's luma frames in order, as stored."""

    def __init__(self, *, bit_depth: int, full_range: bool, transfer: str = "sdr", legacy: bool = False) -> None:
        step = 1 << (bit_depth - 8)
        self._black, self._white = (0, (1 << bit_depth) - 1) if full_range else (16 * step, 235 * step)
        self._full_range = full_range
        self._legacy = legacy
        codes = np.arange(256 if bit_depth == 8 else 65536)
        signal = np.clip((codes - self._black) / (self._white - self._black), 0, 1)
        self._levels = (255 * (signal if legacy else _perceptual(signal, transfer))).astype(np.float32)
        self._previous: np.ndarray | None = None
        self._previous_mean = 0.0
        self._si: list[float] = []
        self._ti: list[float] = []
        self._frames_out_of_range = 0

    def add(self, frame: np.ndarray) -> None:
        strays = not self._full_range and self._strays(frame)
        self._frames_out_of_range += strays
        if self._legacy and frame.dtype == np.uint8:
            self._add_code_values(frame.clip(self._black, self._white) if strays else frame)
        else:
            self._add_levels(frame)

    def result(self) -> SiTi:
        return SiTi(self._si, self._ti, self._legacy, self._frames_out_of_range)

    def _strays(self, frame: np.ndarray) -> bool:
        lowest, highest, _, _ = cv2.minMaxLoc(frame)
        return lowest < self._black or highest > self._white

    def _add_code_values(self, frame: np.ndarray) -> None:
        """The legacy scale is linear, so the frame is measured in integers and the figures stretched afterwards."""
        stretch = 255 / (self._white - self._black)
        mean = mean_level(frame)
        self._si.append(stretch * spatial_information(frame))
        if self._previous is not None:
            variance = mean_square_difference(frame, self._previous) - (mean - self._previous_mean) ** 2
            self._ti.append(stretch * math.sqrt(max(variance, 0)))
        self._previous, self._previous_mean = frame, mean

    def _add_levels(self, frame: np.ndarray) -> None:
        if self._previous is None:
            self._previous = np.zeros(frame.shape, np.float32)
        edges, change = Spread(), Spread()
        done = 0
        for rows in strips(frame):
            # Before version 5, OpenCV has no look-up for 16-bit frames.
            codes = frame[rows]
            levels = cv2.LUT(codes, self._levels) if codes.dtype == np.uint8 else self._levels.take(codes)
            edges.add(edge_strength(levels))
            fresh = levels[done - rows.start :]
            earlier = self._previous[done : rows.stop]
            change.add(fresh - earlier)
            earlier[:] = fresh
            done = rows.stop
        if self._si:
            self._ti.append(change.deviation)
        self._si.append(edges.deviation)


def _perceptual(signal: np.ndarray, transfer: str) -> np.ndarray:
    """From the signal, through the light that a display makes of it, to the PQ scale; both ends run from 0 to 1."""
    if transfer == "hdr10":
        return signal
    luminance = 0.01 + 999.99 * _hlg_scene_light(signal) ** 1.2 if transfer == "hlg" else 0.1 + 299.9 * signal**2.4
    power = (luminance / 10_000) ** (2610 / 16384)
    return ((3424 / 4096 + 2413 / 128 * power) / (1 + 2392 / 128 * power)) ** (2523 / 32)


def _hlg_scene_light(signal: np.ndarray) -> np.ndarray:
    """The inverse HLG curve as siti-tools has it, so that figures compare with published ones.

    ITU-R BT.2100 adds the last term where this subtracts it; only with BT.2100's sign do the two halves meet.
    """
    return np.where(signal <= 0.5, signal**2 / 3, np.exp((signal - 1.00429347) / 0.17883277) - 0.02372241)
