"""NTIA's thirteen measures of 1994, from the aligned series of an original and a processed clip.

The source gives formulas for P1 to P9. It only describes P10 to P13, so those are reconstructions.
"""

import math

import numpy as np

FLOOR = 1.0
"""Digital video repeats frames exactly, so TI, SI and ring amplitudes are raised to this before any ratio."""
HELD_BELOW = 0.25
CUT_ABOVE = 15.0
BEFORE_CUT = 5
AFTER_CUT = 10


def motion_measures(original_ti: np.ndarray, processed_ti: np.ndarray) -> dict[str, float | None]:
    """P1 to P6, P10 and P11, from the RMS frame differences. A still has none of them."""
    if not len(original_ti):
        return dict.fromkeys(("p1", "p2", "p3", "p4", "p5", "p6", "p10", "p11"))
    original, processed = np.maximum(original_ti, FLOOR), np.maximum(processed_ti, FLOOR)
    ratio = np.log10(processed / original)
    lost = (original - processed) / original
    return {
        "p1": float(ratio.max()),
        "p2": _rms(ratio),
        "p3": float(ratio.max() - ratio.min()),
        "p4": _mean_or_zero(ratio[ratio > 0]) - _mean_or_zero(ratio[ratio < 0]),
        "p5": _rms(lost),
        "p6": _rms(np.maximum(lost, 0)),
        "p10": _frame_repetition(_update_gaps(original_ti, processed_ti)),
        "p11": _abrupt_motion(original, processed),
    }


def detail_measures(original_si: np.ndarray, processed_si: np.ndarray) -> dict[str, float]:
    """P7 to P9."""
    original, processed = np.maximum(original_si, FLOOR), np.maximum(processed_si, FLOOR)
    lost = (original - processed) / original
    return {
        "p7": float(np.abs(lost).max()),
        "p8": _rms(lost),
        "p9": abs(_rms(original) - _rms(processed)) / _rms(original),
    }


def frequency_change(original_rings: np.ndarray, processed_rings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Lost and added spatial frequencies in each frame (a row). Their maxima are P12 and P13."""
    original, processed = np.maximum(original_rings, FLOOR), np.maximum(processed_rings, FLOOR)
    lost = (original - processed) / original
    return np.maximum(lost, 0).mean(axis=1), np.maximum(-lost, 0).mean(axis=1)


def longest_freeze(original_ti: np.ndarray, processed_ti: np.ndarray) -> int:
    """The most frames in a row that were held while the original moved."""
    return int(_update_gaps(original_ti, processed_ti).max()) - 1


def _update_gaps(original_ti: np.ndarray, processed_ti: np.ndarray) -> np.ndarray:
    moving = original_ti >= FLOOR
    updated = processed_ti[moving] >= HELD_BELOW * original_ti[moving]
    return np.diff(np.flatnonzero(np.concatenate([[True], updated, [True]])))


def _frame_repetition(gaps: np.ndarray) -> float:
    return math.log10(np.sort(gaps)[math.ceil(0.75 * len(gaps)) - 1])


def _abrupt_motion(original_ti: np.ndarray, processed_ti: np.ndarray) -> float:
    original, processed = _spikes(original_ti), _spikes(processed_ti)
    counted = np.ones(len(original), bool)
    for cut in np.flatnonzero(original > CUT_ABOVE):
        counted[max(cut - BEFORE_CUT, 0) : cut + AFTER_CUT + 1] = False
    if not counted.any():
        return 0.0
    return math.log10(1 + max(0.0, processed[counted].max() - original[counted].max()))


def _spikes(ti: np.ndarray) -> np.ndarray:
    return ti[1:-1] - np.maximum(ti[:-2], ti[2:])


def _rms(values: np.ndarray) -> float:
    return math.sqrt(np.mean(values**2))


def _mean_or_zero(values: np.ndarray) -> float:
    return float(values.mean()) if len(values) else 0.0
