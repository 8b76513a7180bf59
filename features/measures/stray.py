"""Differences in a few frames or in one place, which leave a pair alike as a whole."""

import numpy as np

from features.measures import slips
from features.measures.pairing import Pairing
from features.measures.profile import Profile
from features.video import align

NEARBY = (-3, -2, -1, 1, 2, 3)
PLAINLY_BETTER = 3
PLAINLY_EXPLAINS = 0.8
"""A correlation."""
LEAST_BLEND = 0.2
# These two are on the 8-bit scale.
PLAIN_PATCH = 24
PLAIN_COMB = 0.5
STANDS_OUT = 8
FEWEST_WOVEN = 0.02
"""A share of the frames. Pulldown weaves more, but only those with fast motion show it."""


def misplaced_frames(pairing: Pairing) -> list[int]:
    """Frames of the reference in whose place the processed clip shows one nearby, though it holds no picture."""
    original, copy = pairing.profiles
    found = []
    for stretch in pairing.stretches:
        own = slips.misfits(original, copy, stretch)
        best = own.copy()
        for step in NEARBY:
            here = range(max(stretch.here.start + step, 0), min(stretch.here.stop + step, original.frames))
            places = np.array(here, int) - step - stretch.here.start
            others = slips.misfits(original, copy, slips.Stretch(here, stretch.delay - step))
            best[places] = np.minimum(best[places], others)
        plain = own > PLAINLY_BETTER * np.maximum(best, np.median(own))
        found += np.array(stretch.here)[plain & ~pairing.held[stretch.there]].tolist()
    return found


def blends_frames(pairing: Pairing) -> bool:
    """The error then follows the reference's change to the frame before, or to the one after."""
    originals, copies = next(pairing.rows(Profile.block_means))
    if len(originals) < align.LEAST_OVERLAP:
        return False
    errors, changes = copies - originals, np.diff(originals, axis=0)
    fits = (align.fit_levels([pair]) for pair in ((changes, errors[:-1]), (-changes, errors[1:])))
    return any(fit and fit.gain > LEAST_BLEND and fit.correlation > PLAINLY_EXPLAINS for fit in fits)


def overlay(pairing: Pairing) -> str:
    """In words, where a few blocks differ all along, and far more than the rest do."""
    originals, copies = next(pairing.rows(Profile.block_means))
    by_frame = np.abs(copies - originals)
    # Damage from a channel can last too, but the clip begins without it.
    usual, from_the_start = np.median(by_frame, axis=0), by_frame[0] > PLAIN_PATCH / 4
    errors = (usual * from_the_start).reshape(pairing.profiles[0].blocks_down, -1)
    if errors.max() < max(PLAIN_PATCH, STANDS_OUT * np.quantile(usual, 0.85)):
        return ""
    place = np.unravel_index(errors.argmax(), errors.shape)
    down, across = (int(3 * (index + 0.5) / blocks) for index, blocks in zip(place, errors.shape, strict=True))
    return " ".join(filter(None, [("top", "", "bottom")[down], ("left", "", "right")[across]])) or "centre"


def weaves_some_frames(pairing: Pairing) -> int | None:
    """Which clip, if either, has frames with one field from another moment, as after pulldown."""
    means, combs = (next(pairing.rows(read)) for read in (Profile.block_means, Profile.block_combs))
    if len(means[0]) < align.LEAST_OVERLAP:
        return None
    # What stands still is left out, since coding may wipe out a pattern of lines that is in every frame.
    moving = [each - np.median(each, axis=0) for each in combs]
    of_means, of_combs = (
        each - each.mean(axis=1, keepdims=True) for each in (np.subtract(*means), np.subtract(*moving))
    )
    agreement = np.abs(np.mean(of_means * of_combs, axis=1))
    woven = (agreement > PLAINLY_EXPLAINS * of_means.std(axis=1) * of_combs.std(axis=1)) & (
        of_combs.std(axis=1) > PLAIN_COMB
    )
    return (
        int(np.argmax([each[woven].std() for each in moving]))
        if woven.sum() > max(1, FEWEST_WOVEN * len(woven))
        else None
    )
