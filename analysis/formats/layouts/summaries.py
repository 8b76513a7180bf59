"""Telling votes from the means, counts and other figures that stand beside them in a wide table."""

import warnings
from collections.abc import Callable

import numpy as np

from sessions.spreadsheets.headings import plain

_Statistic = Callable[[np.ndarray], np.ndarray]


def _count(votes: np.ndarray) -> np.ndarray:
    return (~np.isnan(votes)).sum(axis=1)


def _spread(votes: np.ndarray) -> np.ndarray:
    return np.nanstd(votes, axis=1, ddof=1)


_STATISTICS: dict[tuple[str, ...], _Statistic] = {
    ("n",): _count,
    ("min", "minimum"): lambda votes: np.nanmin(votes, axis=1),
    ("max", "maximum"): lambda votes: np.nanmax(votes, axis=1),
    ("sum", "total"): lambda votes: np.nansum(votes, axis=1),
    ("average",): lambda votes: np.nanmean(votes, axis=1),
    ("median",): lambda votes: np.nanmedian(votes, axis=1),
    ("sd",): _spread,
    ("var",): lambda votes: _spread(votes) ** 2,
    ("se", "sem"): lambda votes: _spread(votes) / np.sqrt(_count(votes)),
}


def _whole(values: np.ndarray) -> bool:
    return bool((values[~np.isnan(values)] % 1 == 0).all())


def sums_up(heading: str, line: np.ndarray, votes: np.ndarray) -> bool:
    """Whether `line`, headed by a word such as "Max" or "n", is a figure about `votes` (one row per item of it)."""
    given = ~np.isnan(line)
    if not given.any() or np.isnan(votes).all():
        return False
    statistic = next((function for names, function in _STATISTICS.items() if plain(heading) in names), None)
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        if statistic and np.isclose(line, statistic(votes), atol=0.051)[given].all():
            return True
    outside = (line[given] < min(np.nanmin(votes), 1)) | (line[given] > max(np.nanmax(votes), 5))
    return (_whole(votes) and not _whole(line)) or outside.mean() > 0.5


def unlike_votes(line: np.ndarray, votes: np.ndarray) -> bool:
    """Whether a column whose heading tells nothing is the mean of `votes`, or lies far off their five grades."""
    given = line[~np.isnan(line)]
    others = votes[~np.isnan(votes)]
    if len(given) < 2 or votes.shape[1] < 2 or not len(others):
        return False
    if np.mean((others >= 1) & (others <= 5)) > 0.9 and np.mean(given > 5) > 0.5 and len(set(given[given > 5])) > 1:
        return True
    return _whole(votes) and not _whole(line) and _is_mean(line, votes)


def _is_mean(line: np.ndarray, votes: np.ndarray) -> bool:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        return bool(np.isclose(line, np.nanmean(votes, axis=1), atol=0.051)[~np.isnan(line)].all())
