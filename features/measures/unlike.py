"""What the pictures themselves show of a pair that is not alike: other content, a shift, woven fields, a freeze."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from itertools import groupby, product

import cv2
import numpy as np

from features.measures import slips
from features.measures.delay import change_agreement
from features.measures.pairing import SAME_BLOCKS, Pairing
from features.measures.profile import Profile
from features.video import align

# These three are correlations of the steps between neighbouring blocks.
SAME_LAYOUT = 0.65
SAME_LAYOUT_ALONE = 0.8
UNRELATED = 0.3
SAME_MOTION = 0.3
"""The least correlation of the blocks' changes over time."""
ONE_FIELD = 0.45
"""The least correlation between the errors of the blocks' means and of their combs."""
# These are RMS values on the 8-bit scale.
FLAT = 1.5
PLAIN_STEPS = 5
PLAIN_LEVELS = 64
FAINTEST_EDGES = 0.2
PLAINLY_WORSE = 4
LONGEST_SHIFT = 16
ZOOMS = [percent / 100 for percent in range(70, 141, 2)]
LARGE_ZOOM = 0.15
FITTED_FRAMES = 16
SMALLEST_SHIFT = 0.2
SAME_FIELDS = 0.7
"""The least correlation of the changes in two clips' combs."""


def different_frames(pairing: Pairing) -> np.ndarray:
    """The compared frames of the reference that face another picture. A held one counts at its best showing."""
    original = pairing.profiles[0]
    parts = [_likeness(*pair, original.blocks_down) for pair in pairing.rows(Profile.block_means)]
    updates = np.union1d([0], np.flatnonzero(~pairing.held[pairing.there]))
    likeness = np.maximum.reduceat(np.hstack(parts), updates, axis=1)
    longest = max(pairing.stretches, key=lambda stretch: len(stretch.here))
    moves_alike = change_agreement(*pairing.profiles, longest.here, longest.there) >= SAME_MOTION
    # One axis can condemn a clip, as any two horizons are alike on the other. Single frames must be plainer cases,
    # because fast motion that is badly coded spoils some.
    unlike = likeness.min(axis=0) < (SAME_LAYOUT if moves_alike else SAME_LAYOUT_ALONE)
    if unlike.mean() <= 0.5:
        unlike = (likeness.min(axis=0) < UNRELATED) & (likeness.max(axis=0) < SAME_LAYOUT)
    return pairing.here[unlike.repeat(np.diff(updates, append=len(pairing.here)))]


def _likeness(originals: np.ndarray, copies: np.ndarray, blocks_down: int) -> np.ndarray:
    """For each axis and frame, the most that the steps between neighbouring blocks may correlate."""
    grids = [means.reshape(len(means), blocks_down, -1) for means in (originals, copies)]
    plain, likeness = _rms(originals - copies) > PLAIN_LEVELS, []
    for axis in (axis for axis in (1, 2) if grids[0].shape[axis] > 1):
        first, second = (np.diff(grid, axis=axis).reshape(len(grid), -1) for grid in grids)
        # Heavy coding wipes out a faint picture, but puts no other in its place.
        plain |= _rms(first - second) > np.where(_rms(second) > _rms(first) / 2, PLAIN_STEPS, 3 * PLAIN_STEPS)
        correlation = np.mean(first * second, axis=1) / (_rms(first) * _rms(second) + 1e-9)
        flat = np.maximum(_rms(first), _rms(second)) < FLAT
        likeness.append(np.where(flat, np.nan, correlation + 1 / first.shape[1]))
    # A flat axis says nothing, and takes the other's figure.
    return np.where(plain, np.nan_to_num(np.where(np.isnan(likeness), likeness[::-1], likeness)), 1)


def _rms(rows: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(rows**2, axis=1))


def moves_otherwise(pairing: Pairing) -> bool:
    """True for another take, or another part of one: the backgrounds agree, but not what happens before them."""
    moments, count = np.zeros((2, 2)), 0
    updates = iter(~pairing.held[pairing.there])
    for pair in pairing.rows(Profile.block_means):
        used = np.fromiter(updates, bool, len(pair[0]))
        if used.sum() < max(align.LEAST_OVERLAP, len(used) / 4):
            continue
        local = [(means - means.mean(axis=1, keepdims=True))[used] for means in pair]
        moving = np.array([(means - means.mean(axis=0)).ravel() for means in local])
        moments, count = moments + moving @ moving.T, count + moving.shape[1]
    if not count:
        return False
    spreads = np.sqrt(moments.diagonal() / count)
    return bool(spreads.min() > max(FLAT, spreads.max() / 4) and moments[0, 1] / count < SAME_MOTION * spreads.prod())


def has_other_levels(pairing: Pairing) -> bool:
    """Blur and heavy coding lower the gain too, but a gain and an offset then explain little of the error."""
    if (levels := pairing.levels) is None:
        return False
    change = max(abs(levels.gain - 1), abs(levels.offset + 128 * (levels.gain - 1)) / 64)
    as_stored, straight, _ = _errors_of_tone(pairing)
    return (levels.correlation > 0.995 and change > 0.1) or _explains(pairing, as_stored, straight)


def has_other_curve(pairing: Pairing) -> bool:
    _, straight, curved = _errors_of_tone(pairing)
    return _explains(pairing, straight, curved, times=1)


def _errors_of_tone(pairing: Pairing) -> tuple[float, float, float]:
    """The mean square between the block means: as stored, after the best line, and after the best cubic."""
    originals, copies = (means.ravel() / 128 - 1 for means in next(pairing.rows(Profile.block_means)))
    powers = np.vander(originals, 4, increasing=True)
    line, cubic = (terms @ np.linalg.lstsq(terms, copies)[0] for terms in (powers[:, :2], powers))
    errors = [128**2 * float(np.mean((copies - fitted) ** 2)) for fitted in (originals, line, cubic)]
    return errors[0], errors[1], errors[2]


def _explains(pairing: Pairing, before: float, after: float, times: float = PLAINLY_WORSE) -> bool:
    """Whether a fit takes away a visible error, and several times what it leaves, from pictures that agree."""
    agree = pairing.levels is not None and pairing.levels.correlation > SAME_LAYOUT_ALONE
    return agree and before - after > max(FLAT**2, times * after)


def displacement(pairing: Pairing) -> str:
    """In words, how the processed picture is shifted or zoomed, if it is."""
    (right, wider), (down, taller) = (_fit(pairing, read) for read in (Profile.column_means, Profile.row_means))
    if zoom := max(abs(wider - 1), abs(taller - 1)):
        # A few edges can line up by chance, but a large zoom would also move the blocks.
        by_chance = zoom > LARGE_ZOOM and pairing.levels and pairing.levels.correlation > SAME_BLOCKS
        return "" if by_chance else f"cropped, zoomed or stretched (by about {zoom:.0%})"
    moves = ((right, "left", "right"), (down, "up", "down"))
    ways = [f"{abs(by)} pixel{'s' * (abs(by) > 1)} {sides[by > 0]}" for by, *sides in moves if by]
    if ways:
        return f"shifted about {' and '.join(ways)}"
    if not pairing.shares_frame_times or freezes(pairing):
        return ""  # In a pan, a frame that is shown late is a shifted one.
    slight = (
        (_slight_shift(pairing, Profile.column_means), "left", "right"),
        (_slight_shift(pairing, Profile.row_means), "up", "down"),
    )
    ways = [sides[by > 0] for by, *sides in slight if by]
    return f"shifted slightly {' and '.join(ways)}" if ways else ""


def _slight_shift(pairing: Pairing, read: Callable[[Profile, range], Iterator[np.ndarray]]) -> float:
    """A shift too small or too blurred for the edges to line up leaves an error that follows the picture's slope."""
    first, second = next(pairing.rows(read))
    if first.shape[1] < 2 * LONGEST_SHIFT:
        return 0
    first, second = (cv2.GaussianBlur(means, (9, 1), 1.5)[:, 4:-4] for means in (first, second))
    fit = align.fit_levels([((first[:, :-2] - first[:, 2:]) / 2, (second - first)[:, 1:-1])])
    return fit.gain if fit and abs(fit.gain) > SMALLEST_SHIFT and abs(fit.correlation) > SAME_LAYOUT else 0


def _fit(pairing: Pairing, read: Callable[[Profile, range], Iterator[np.ndarray]]) -> tuple[int, float]:
    """The shift and zoom along one axis, from the edges in the lines' means."""
    first, second = (np.diff(means[:: len(means) // FITTED_FRAMES + 1]) for means in next(pairing.rows(read)))
    lines = first.shape[1]
    if lines < 2 * LONGEST_SHIFT or min(first.std(), second.std()) < FAINTEST_EDGES:
        return 0, 1
    from_middle = np.arange(lines) - (lines - 1) / 2
    products, squares = first.T @ second, ((first**2).sum(axis=0), (second**2).sum(axis=0))

    @cache
    def unlikeness(shift: int, zoom: float) -> float:
        there = np.rint(from_middle * zoom - from_middle[0] + shift).astype(int)
        here = np.flatnonzero((there >= 0) & (there < lines))
        spread = np.sqrt(squares[0][here].sum() * squares[1][there[here]].sum())
        return float(1 - products[here, there[here]].sum() / (spread + 1e-9))

    if unlikeness(0, 1) < 0.02:
        return 0, 1
    reach = min(LONGEST_SHIFT, lines // 4)
    shifts = sorted(range(-reach, reach + 1), key=abs)
    shifted = min(shifts, key=lambda shift: unlikeness(shift, 1)), 1.0
    zoomed = min(product(shifts, ZOOMS), key=lambda each: unlikeness(*each))
    best = zoomed if unlikeness(*zoomed) < 0.6 * unlikeness(*shifted) else shifted
    return best if unlikeness(*best) < min(0.25, 0.5 * unlikeness(0, 1)) else (0, 1)


def first_field(profile: Profile) -> str | None:
    """The field that motion shows to be the earlier: "top" or "bottom". Empty for whole frames, and None in doubt.

    A field that is half a frame later differs from the other by a quarter of the change across two frames.
    """
    frames = range(profile.frames)
    parts = (
        ((means[2:] - means[:-2]) / 4, combs[1:-1] - combs.mean(axis=0))
        for means, combs in zip(profile.block_means(frames), profile.block_combs(frames), strict=True)
    )
    if profile.frames < align.LEAST_OVERLAP:
        return None
    fit = align.fit_levels(parts)
    if fit is None or abs(fit.gain) < 0.15:
        return ""
    if abs(fit.gain) > 0.5 and abs(fit.correlation) > max(0.25, 8 / math.sqrt(profile.frames * profile.blocks)):
        return "top" if fit.gain > 0 else "bottom"
    return None


def differs_in_one_field(pairing: Pairing) -> bool:
    """Fine moving stripes look like fields too, and coding wipes them out. But it spoils both fields alike."""
    if _fit_of_combs(pairing) is None:  # One clip is blurred beyond having fields.
        return False
    for parity in (0, 1):  # Against whole frames at twice the rate, the wrong field alternates.
        pairs = zip(pairing.rows(Profile.block_means), pairing.rows(Profile.block_combs), strict=True)
        errors = ((np.subtract(*means)[parity::2], np.subtract(*combs)[parity::2]) for means, combs in pairs)
        fit = align.fit_levels(errors)
        if fit and abs(fit.correlation) > ONE_FIELD:
            return True
    return False


def keeps_fields(pairing: Pairing) -> bool:
    """True where the odd lines change against the even ones alike in both clips, so that only a tag was lost."""
    fit = _fit_of_combs(pairing)
    return fit is not None and fit.correlation > SAME_FIELDS and not differs_in_one_field(pairing)


def _fit_of_combs(pairing: Pairing) -> align.Levels | None:
    """Of their changes over time. None where a clip's do not change."""
    pairs = pairing.rows(Profile.block_combs)
    return align.fit_levels((one - one.mean(axis=0), other - other.mean(axis=0)) for one, other in pairs)


def swaps_lines(pairing: Pairing) -> bool:
    first, second = next(pairing.rows(Profile.row_means))
    errors = second - first
    if errors.shape[1] < LONGEST_SHIFT or errors.var() < FAINTEST_EDGES**2:
        return False
    lines = np.arange(1, first.shape[1] - 1)
    swapped = (second[:, lines + (-1) ** (lines + parity)] - first[:, lines] for parity in (0, 1))
    return bool(PLAINLY_WORSE * min(each.var() for each in swapped) < errors.var())


def freezes(pairing: Pairing) -> list[range]:
    """The frames of the reference during which the processed clip shows an earlier one that plainly differs."""
    found, moves = [], pairing.profiles[0].block_changes() ** 2 > slips.NOISE
    for stretch in pairing.stretches:
        misfits, held, start = slips.misfits(*pairing.profiles, stretch), pairing.held[stretch.there], 0
        # Of each picture, the showing that fits best.
        usual = np.median(np.minimum.reduceat(misfits, np.union1d([0], np.flatnonzero(~held))))
        for is_held, frames in groupby(held):
            stop = start + len(list(frames))
            # Where frames are held all the time, the delay may be that of the last showing and not of the first.
            ends = misfits[[max(start - 1, 0), stop - 1]]
            if is_held and ends.max() > PLAINLY_WORSE * max(ends.min(), usual):
                run = stretch.here[start:stop]
                found.append(run[moves[run].argmax() :])  # Nothing is lost until the reference moves.
            start = stop
    return found
