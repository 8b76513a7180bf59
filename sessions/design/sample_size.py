"""Votes per stimulus against the width of its 95% interval."""

import math
from bisect import bisect_left

from features.errors import InputError

_MOST_VIEWERS = 1_000_000


def half_width(viewers: int, sd: float) -> float:
    """t(0.975, n) · s / √n. The test plan takes n degrees of freedom here, not n − 1, and so do we."""
    if viewers < 1 or not 0 < sd < math.inf:
        raise InputError("The number of viewers and the standard deviation must both be above zero.")
    from scipy.special import stdtrit  # slow to import, and most requests never need it

    return float(stdtrit(viewers, 0.975)) * sd / math.sqrt(viewers)


def viewers_needed(target: float, sd: float) -> int:
    """The fewest votes per stimulus that give a half-width of `target` or less."""
    if not half_width(_MOST_VIEWERS, sd) <= target:
        raise InputError(f"No number of viewers up to a million gives an interval of ±{target:g}.")
    return 1 + bisect_left(range(1, _MOST_VIEWERS + 1), True, key=lambda viewers: half_width(viewers, sd) <= target)
