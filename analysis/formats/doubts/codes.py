"""Numbers that may stand for "no vote", known by where they fall and not by a list."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from analysis.formats.vote_table import USUAL_RANGES, usual_range
from sessions.spreadsheets.reading import Choice, Mapping, Reading, counted

_JUST_ABOVE_A_SCALE = (6, 8, 9, 11, 99, 101)  # where a form puts "cannot say"
_MOST_CODES = 3  # at each end, as for "not shown", "skipped" and "cannot say"


class _Fit(NamedTuple):
    distance: float = 0  # from the other votes on the same stimuli, in their standard deviations
    lean: float = 0  # of those stimuli towards the number's end of the scale, in the stimuli's standard deviations
    leaning: float = 0  # the same in standard errors


def check_codes(
    scores: np.ndarray, stimulus: np.ndarray, codes: tuple[float, ...], place: Callable[[int], str], reading: Reading
) -> None:
    """A score at the scale's end falls on stimuli that others put near that end. A code falls anywhere."""
    present = [code for code in codes if code in scores]
    votes = np.where(np.isin(scores, present), np.nan, scores)
    values = np.unique(votes[~np.isnan(votes)])
    if not len(values):
        return
    outside = _beyond_a_gap(values)
    inside = np.where(np.isin(votes, outside), np.nan, votes)
    found = [number for number in outside if _is_far_code(number, scores, inside, stimulus)]
    for number in () if found else _ends_in_doubt(values):
        marked = scores == number
        fit = _fit_of(number, marked, votes, stimulus)
        # Where zeros fill the gaps, the true ones among them still lean a little.
        fills_gaps = number == 0 and len(values) > 4 and marked.mean() > 0.1 and fit.distance > 2 and fit.lean < 0.35
        if fills_gaps or (fit.distance > 3 and fit.leaning < 2.5):
            found.append(number)
    if found:
        rest, count = votes[~np.isin(votes, found)], int(np.isin(scores, found).sum())
        first = place(int(np.argmax(np.isin(scores, found))))
        named = " and ".join(f"{number:g}" for number in found)
        raise reading.ask(
            f"{named} {'stands' if len(found) == 1 else 'stand'} with good and bad stimuli alike, far from the other "
            f"votes, which run from {np.nanmin(rest):g} to {np.nanmax(rest):g} ({counted(count, 'time')}, first in "
            f'{first}). Is it a score, or "no vote"?',
            [
                Choice("It means no vote", Mapping(no_vote=(*present, *found))),
                Choice("It is a score", Mapping(no_vote=tuple(present))),
            ],
        )
    if 0 in present and _fit_of(0, scores == 0, votes, stimulus).leaning > 3:
        raise reading.ask(
            '0 stands mostly where the other viewers vote low. Is it a score, or "no vote"?',
            [
                Choice("It is a score", Mapping(no_vote=tuple(code for code in present if code))),
                Choice("It means no vote", Mapping(no_vote=tuple(present))),
            ],
            place(int(np.argmax(scores == 0))),
        )


def _beyond_a_gap(values: np.ndarray) -> list[float]:
    """The few whole numbers at either end without which the others fit a narrower scale, as -77 beside 1 to 5."""
    best: list[float] = []
    for below in range(_MOST_CODES + 1):
        for above in range(_MOST_CODES + 1):
            rest = values[below : len(values) - above]
            if len(rest) < 4 or below + above <= len(best):
                continue
            low, high = usual_range(rest[0], rest[-1])
            outer = np.setdiff1d(values, rest)
            step = max(1, np.diff(rest).min())
            gap = step if (low, high) in USUAL_RANGES else high - low  # an unusual scale's ends are not known
            is_apart = (outer < min(low, rest[0] - gap)) | (outer > max(high, rest[-1] + gap))
            if is_apart.all() and not (outer % 1).any():
                best = outer.tolist()
    return best


def _is_far_code(number: float, scores: np.ndarray, votes: np.ndarray, stimulus: np.ndarray) -> bool:
    marked = scores == number
    least, most = np.nanmin(votes), np.nanmax(votes)
    is_slip = marked.sum() == 1 and (least >= 1 and most <= 5)  # which has a question of its own
    if max(least - number, number - most) > most - least and np.isfinite(votes).sum() >= 20 and not is_slip:
        return True
    fit = _fit_of(number, marked, votes, stimulus)
    return fit.leaning < 2.5 and fit.distance > (1.5 if marked.sum() >= 8 else 3)


def _ends_in_doubt(values: np.ndarray) -> list[float]:
    least, most = float(values[0]), float(values[-1])
    return [*[least] * (least == 0), *[most] * (most in _JUST_ABOVE_A_SCALE)]


def _fit_of(number: float, marked: np.ndarray, votes: np.ndarray, stimulus: np.ndarray) -> _Fit:
    others = ~marked & ~np.isnan(votes)
    counts = np.bincount(stimulus, others)
    levels = (np.bincount(stimulus, np.where(others, votes, 0)) / np.maximum(counts, 1))[stimulus]
    known = counts[stimulus] >= 2
    marked, others = marked & known, others & known
    if marked.sum() < 2 or others.sum() < 20:
        return _Fit()
    spread = np.sqrt(((votes - levels)[others] ** 2).sum() / (counts[counts >= 2] - 1).sum())
    between = levels[others].std()
    if not spread or not between:
        return _Fit()
    lean = (levels[marked].mean() - levels[others].mean()) * np.sign(number - levels[others].mean()) / between
    return _Fit(float(np.abs(levels[marked] - number).mean() / spread), lean, lean * np.sqrt(marked.sum()))
