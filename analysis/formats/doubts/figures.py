"""Recognising a mean, a spread or a count of the votes by its numbers. A line is a row or a column of a matrix."""

import warnings
from collections.abc import Callable
from statistics import NormalDist

import numpy as np
from scipy.special import stdtrit

from sessions.spreadsheets.headings import plain

_Statistic = Callable[[np.ndarray], np.ndarray]


def _count(votes: np.ndarray) -> np.ndarray:
    return (~np.isnan(votes)).sum(axis=0)


def _spread(votes: np.ndarray) -> np.ndarray:
    return np.nanstd(votes, axis=0, ddof=1)


def _error(votes: np.ndarray) -> np.ndarray:
    return _spread(votes) / np.sqrt(_count(votes))


_STATISTICS: dict[str, _Statistic] = {
    "mean": lambda votes: np.nanmean(votes, axis=0),
    "standard deviation": _spread,
    "population standard deviation": lambda votes: np.nanstd(votes, axis=0),
    "variance": lambda votes: _spread(votes) ** 2,
    "standard error": _error,
    "confidence interval": lambda votes: _error(votes) * stdtrit(_count(votes) - 1, 0.975),
    "normal confidence interval": lambda votes: _error(votes) * NormalDist().inv_cdf(0.975),
    "median": lambda votes: np.nanmedian(votes, axis=0),
    "lowest": lambda votes: np.nanmin(votes, axis=0),
    "highest": lambda votes: np.nanmax(votes, axis=0),
    "sum": lambda votes: np.nansum(votes, axis=0),
    "count": _count,
}
_HEADED = {"n": "count", "total": "sum", "average": "mean", "sd": "standard deviation", "var": "variance"}
_HEADED |= {"min": "lowest", "minimum": "lowest", "max": "highest", "maximum": "highest"}
_HEADED |= {"se": "standard error", "sem": "standard error"}


def is_whole(values: np.ndarray) -> bool:
    return not (values % 1 > 0).any()


def between_steps(values: np.ndarray) -> np.ndarray:
    """Viewers give whole, half or quarter grades. Finer values are a slider's, or worked out."""
    return values * 4 % 1 > 0


def finer_than_tenths(values: np.ndarray) -> np.ndarray:
    """Where others vote in whole numbers, a slider gives tenths. More decimals were worked out."""
    return np.abs(values - values.round(1)) > 1e-9


def sums_up(heading: str, line: np.ndarray, votes: np.ndarray) -> bool:
    """Whether `line`, headed by a word such as "Max" or "n", is a figure about the lines of `votes`."""
    given = ~np.isnan(line)
    if not given.any() or np.isnan(votes).all():
        return False
    statistic = _STATISTICS.get(_HEADED.get(plain(heading), plain(heading)))
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        if statistic and np.isclose(line, statistic(votes), atol=0.051)[given].all():
            return True
    outside = (line[given] < min(np.nanmin(votes), 1)) | (line[given] > max(np.nanmax(votes), 5))
    return (is_whole(votes) and not is_whole(line)) or outside.mean() > 0.5


def statistics_among(lines: np.ndarray, votes: np.ndarray) -> dict[int, tuple[str, float]]:
    """The lines that equal a statistic of `votes`: its name, and the chance that a viewer would match it so."""
    found: dict[int, tuple[str, float]] = {}
    given = ~np.isnan(lines)
    rounding = np.full(len(lines), 0.0051)
    for decimals in (1, 0):
        rounding[(np.abs(lines - lines.round(decimals)) > 1e-9).sum(axis=1) == 0] = 0.501 / 10**decimals
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        spread = max(float(np.nan_to_num(np.nanmean(_spread(votes)))), 1e-9)
        # A viewer who votes in steps hits a figure far more easily than its decimals suggest.
        steps = np.where(between_steps(lines).sum(axis=1) > given.sum(axis=1) / 3, rounding, np.maximum(rounding, 0.25))
        odds, counts = np.minimum(1, 0.8 * steps / spread), given.sum(axis=1)
        for name, statistic in _STATISTICS.items():
            matches = ((np.abs(lines - statistic(votes)) <= rounding[:, None]) | ~given).all(axis=1)
            # One of a few viewers often gives the lowest or the middle vote, and some give one grade throughout.
            easy = name == "count" or (name in ("lowest", "highest", "median") and len(votes) <= 4)
            for at in np.flatnonzero(matches & (counts > 1)):
                found.setdefault(int(at), (name, 1.0 if easy or counts[at] < 5 else float(odds[at] ** counts[at])))
    return found


def whole_statistic(line: np.ndarray, votes: np.ndarray) -> str:
    """The figure of `votes` that a line of whole grades equals more often than any of these viewers could."""
    given = ~np.isnan(line) & (_count(votes) > 0)
    line, votes = line[given], votes[:, given]
    if len(line) < 8 or len(votes) < 4 or not is_whole(line):
        return ""
    mean, median = np.nanmean(votes, axis=0), np.nanmedian(votes, axis=0)
    most = np.max([(votes == vote).sum(axis=0) for vote in votes], axis=0)
    tests: dict[str, Callable[[np.ndarray], np.ndarray]] = {
        "rounded mean": lambda own: np.abs(own - mean) <= 0.5,
        "median": lambda own: np.abs(own - median) <= 0.5,
        "lowest": lambda own: own == np.nanmin(votes, axis=0),
        "highest": lambda own: own == np.nanmax(votes, axis=0),
        "most frequent": lambda own: (votes == own).sum(axis=0) == most,
    }
    for name, matches in tests.items():
        if matches(line).all() and np.prod(np.sum([matches(own) for own in votes], axis=0) / _count(votes)) < 2e-3:
            return name
    return ""


def counts_up(line: np.ndarray) -> bool:
    """A running number, or the places of a shuffled order."""
    given = line[~np.isnan(line)]
    if len(given) < 6 or not is_whole(given):
        return False
    if len(given) >= 10:
        return bool((np.diff(np.sort(given)) == 1).all())
    return given[0] in (0, 1) and bool((np.diff(given) == 1).all())


def numbers_levels(line: np.ndarray) -> bool:
    """1, 1, 1, 2, 2, 2 or 1, 2, 3, 1, 2, 3: the numbers of scenes, HRCs or viewers in a sorted table."""
    levels = np.unique(line)
    if len(line) < 8 or len(levels) < 2 or len(line) % len(levels) or len(line) < 2 * len(levels):
        return False
    run = int(np.argmax(line != line[0]))
    pattern = np.resize(np.repeat(np.arange(len(levels)) + line[0], run), len(line))
    return line[0] in (0, 1) and bool((line == pattern).all())


def tallies_among(lines: np.ndarray) -> range:
    """Neighbouring lines that count the votes for each grade: they add up to one number, or to another line."""
    if lines.shape[1] < 6 or len(lines) > 300:
        return range(0)
    fit = (lines >= 0).all(axis=1) & (lines != lines[:, :1]).any(axis=1)
    zeros = (lines == 0).sum(axis=1)
    for size in (5, 7, 9, 10, 11):
        for start in range(len(lines) - size + 1):
            if fit[start : start + size].all() and zeros[start : start + size].sum() >= lines.shape[1] / 2:
                total = lines[start : start + size].sum(axis=0)
                shares = any((np.abs(total / whole - 1) <= 0.025).all() for whole in (1, 100))  # each is rounded
                if shares or (total == total[0]).all() or (lines == total).all(axis=1).any():
                    return range(start, start + size)
    return range(0)
