"""Which rows or columns of a matrix hold no votes. Headings cannot be listed, so the numbers have to tell."""

import itertools
import re
import warnings
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from analysis.formats.doubts.figures import (
    between_steps,
    counts_up,
    finer_than_tenths,
    numbers_levels,
    statistics_among,
    whole_statistic,
)
from analysis.formats.doubts.groups import numbered
from analysis.formats.doubts.kinship import Kinship, numbered_series
from analysis.formats.scores import without_codes
from analysis.formats.vote_table import usual_range
from sessions.spreadsheets.reading import quoted

_MOST_CELLS = 300  # of each line: more tell no more
_EDGE = 3  # how many figures may hide at either end of lines that all have decimals
_DECIMALS = "has decimals, while the votes are whole numbers"


class Oddity(NamedTuple):
    reason: str  # follows "it"
    certain: bool  # so the line is left out
    of_votes: bool = False  # worked out from the votes, so it says nothing of its own
    passes: bool = False  # odd as a viewer may be, so it is read as one, with a warning

    @property
    def is_question(self) -> bool:
        return not (self.certain or self.passes)


def find_oddities(numbers: np.ndarray, kinship: Kinship, *, viewers: bool) -> dict[int, Oddity]:
    """`numbers` has a row for each line. The lines are viewers, or else stimuli."""
    running = np.zeros(len(numbers), bool)
    span = np.fmax.reduce(numbers, axis=1) - np.fmin.reduce(numbers, axis=1)
    for at in np.flatnonzero(span + 1 == (~np.isnan(numbers)).sum(axis=1)):
        running[at] = counts_up(numbers[at])
    ends = [*range(min(_EDGE, len(numbers))), len(numbers) - 1]
    levels = [at for at in ends if not kinship.kin[at] and numbers_levels(numbers[at])]
    numbers = numbers[:, :: -(-numbers.shape[1] // _MOST_CELLS)]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        panel = _Panel(without_codes(numbers), kinship, running, viewers)
        suspects = np.flatnonzero(~(panel.core & kinship.kin & ~panel.broken) & panel.core.any())
        verdicts = {int(at): panel.judge(at) for at in (*suspects, *panel.figures)}
    verdicts |= dict.fromkeys(levels, Oddity("counts through 1, 2, 3 again and again, like a label", False))
    return {at: verdict for at, verdict in sorted(verdicts.items()) if verdict}


def follows_a_label(numbers: np.ndarray, at: int, labels: list[str]) -> bool:
    """Whether a line has one number for each scene or HRC, as an expected grade has, where the viewers do not."""
    words = [re.split(r"[_ ]+", label) for label in labels]
    line, others = numbers[at], np.delete(numbers, at, axis=0)
    for keys in ([own[0] for own in words], [own[-1] for own in words], [" ".join(own[1:]) for own in words]):
        groups = numbered(np.array(keys, object))
        order = np.argsort(groups, kind="stable")
        paired = np.diff(groups[order]) == 0
        own, theirs = np.diff(line[order])[paired], np.diff(others[:, order])[:, paired]
        theirs = theirs[~np.isnan(theirs)]
        steady = len(own) >= 6 and not own.any() and np.ptp(line) > 0
        if steady and len(theirs) and np.mean(theirs == 0) ** len(own) < 1e-3:
            return True
    return False


def derived_series(numbers: np.ndarray, labels: list[str]) -> dict[int, Oddity]:
    """Z01 to Z24 after S01 to S24: each strays from the rest just where its namesake does, as no second vote would."""
    series = [own for own in numbered_series(dict(enumerate(labels))) if len(own) >= 4]
    found = {}
    for first, second in itertools.combinations(series[:6], 2):
        if list(first) != list(second):
            continue
        pair = np.stack([numbers[list(own.values()), :_MOST_CELLS] for own in (first, second)])
        pair = pair[:, :, ~np.isnan(pair).any(axis=(0, 1))]
        if pair[0].size < 40:
            continue
        pair -= pair.mean(axis=1, keepdims=True)
        pair -= pair.mean(axis=2, keepdims=True)
        if abs((pair[0] * pair[1]).sum()) > 0.6 * np.sqrt((pair**2).sum(axis=(1, 2)).prod()) + 1e-9:
            for at, source in zip(second.values(), first.values(), strict=True):
                found[at] = Oddity(f"seems to be worked out from {quoted(labels[source])}", False, True)
    return found


class _Panel:
    """The lines that plainly hold votes, as the measure of the others."""

    def __init__(self, lines: np.ndarray, kinship: Kinship, running: np.ndarray, viewers: bool) -> None:
        self.lines, self.running, self.viewers = lines, running, viewers
        self.kin, self.stranger, self.labelled, self.distant = kinship
        self.counts = (~np.isnan(lines)).sum(axis=1)
        likely = (self.kin if self.kin.any() else ~self.stranger) & ~running & (self.counts > 0)
        broken = (lines % 1 > 0).any(axis=1)
        self.whole = (likely & ~broken).sum() >= max(2, likely.sum() / 2)
        self.broken = broken & self.whole
        self.far = self._far(likely & ~self.broken)
        self.core = ~(running | self.far | self.stranger | (self.broken & ~self.kin)) & (self.counts > 0)
        self.figures = self._figures() if self.core.sum() > 1 else {}
        self.core[[at for at, oddity in self.figures.items() if oddity.certain]] = False
        self.agreement = self._agreement() if viewers and not self.kin.all() else None

    def _far(self, likely: np.ndarray) -> np.ndarray:
        """Beyond a gap, since a good stimulus lies far above a bad one but others stand between."""
        if not likely.any():
            return np.zeros(len(likely), bool)
        sizes = np.abs(self.lines)
        middles, tops = np.nanmedian(sizes, axis=1), np.nanmax(sizes, axis=1)
        top = max(5.0, float(np.quantile(tops[likely], 0.5, method="lower")))
        while (reach := tops[likely & (middles <= 2 * top)].max(initial=0)) > top and not self.viewers:
            top = reach
        far = (middles > 2 * top) & (self.counts > 1)
        # On a slider, bad stimuli may all stay near 0 and good ones near 100.
        slider = top > 10 or (far & likely & (tops <= 100)).sum() > max(1, likely.sum() / 5)
        return far & (tops > 100) if slider and not self.viewers else far

    def _figures(self) -> dict[int, Oddity]:
        core = np.flatnonzero(self.core)
        trims = range(1 if self.whole or self.kin.any() or len(core) > _MOST_CELLS else _EDGE + 1)
        found: dict[int, Oddity] = {}
        for before, after in itertools.product(trims, trims):
            if len(inner := core[before : max(0, len(core) - after)]) < 2:
                continue
            for at, (name, chance) in statistics_among(self.lines, self.lines[inner]).items():
                # The best stimulus or the harshest viewer is the highest or lowest of any set that includes it.
                itself = name in ("lowest", "highest", "median") and at in inner and not self.whole
                if not itself and (oddity := self._figure(at, name, chance)):
                    found.setdefault(at, oddity)
        return found

    def _figure(self, at: int, name: str, chance: float) -> Oddity | None:
        """Votes can equal a figure by chance, above all a median. So a match alone drops no line among the votes."""
        stepped = np.nanmean(between_steps(self.lines[at])) <= 1 / 3
        at_edge = min(at, len(self.lines) - 1 - at) < 2 * _EDGE
        apart = not self.core[at] and (self.broken[at] or (self.stranger[at] and (chance < 1e-4 or name == "count")))
        if apart or (chance < 1e-4 and not stepped and (at_edge or self.viewers)):
            return Oddity(f"holds the {name} of the votes", True, True)
        if self.viewers and at_edge and not self.kin[at] and chance < 1e-4:
            return Oddity(f"equals the {name} of the others throughout", False, True)
        return None

    def _agreement(self) -> np.ndarray:
        """Each line's correlation with the mean of the other viewers."""
        own = self.core[:, None] & ~np.isnan(self.lines)
        votes = np.where(own, self.lines, 0)
        others = (votes.sum(axis=0) - votes) / (own.sum(axis=0) - own)
        both = ~np.isnan(self.lines) & np.isfinite(others)
        first, second = (np.where(both, values, np.nan) for values in (self.lines, others))
        first, second = (values - np.nanmean(values, axis=1, keepdims=True) for values in (first, second))
        products = [np.nansum(a * b, axis=1) for a, b in ((first, second), (first, first), (second, second))]
        return np.nan_to_num(products[0] / np.sqrt(products[1] * products[2]))

    def judge(self, at: int) -> Oddity | None:
        line, kin, stranger = self.lines[at][~np.isnan(self.lines[at])], self.kin[at], self.stranger[at]
        if at in self.figures:
            return self.figures[at]
        if self.running[at]:
            return Oddity("is a running number", not kin)
        if not len(line):
            return None
        extent = f"runs from {line.min():.10g} to {line.max():.10g}"
        if self.far[at]:
            other_scale = self.agreement is not None and line.max() <= 100 and self.agreement[at] > 0.5
            return Oddity(f"{extent}, far off the others' scale", not kin and (stranger or not other_scale))
        if kin:
            # A viewer may give half grades where no other does, but no stimulus gets them from most viewers.
            finer = between_steps(line) if self.viewers else line % 1 > 0
            a_lab = self.viewers and self.broken.sum() > 2  # whose slider was finer than the others'
            worked_out = self.broken[at] and not a_lab and finer.sum() > max(2, 0.4 * len(line))
            return Oddity(_DECIMALS, False, passes=self._has_finer_slider(at)) if worked_out else None
        outside = self._share_outside(at, line)
        finer = self.broken[at] and between_steps(line).mean() > 0.25
        if finer and not self._has_finer_slider(at):
            return Oddity(_DECIMALS, stranger and (self.viewers or outside > 0.25))
        if outside > 0.25:
            return Oddity(f"{extent}, unlike the others", bool(stranger and outside > 0.75))
        if stranger or (self.distant is not None and self.distant[at] and not self._follows(at)):
            return Oddity(f"is not named like the other {'viewers' if self.viewers else 'stimuli'}", False)
        if self._dissents(at):
            return Oddity("does not rise and fall with the others", False)
        return Oddity(_DECIMALS, False, passes=True) if finer else self._judge_outermost(at)

    def _has_finer_slider(self, at: int) -> bool:
        """It stands among the viewers, and strays from their mean as no subtotal does."""
        if not self.viewers or self.stranger[at] or finer_than_tenths(self.lines[at]).any():
            return False
        whole = np.flatnonzero(self.core & ~self.broken)
        finer = np.setdiff1d(np.flatnonzero(self.broken & ~self.stranger), list(self.figures))
        if not len(whole) or not ((whole[0] < finer) & (finer < whole[-1])).any():
            return False
        scatter = np.nanvar(self.lines - np.nanmean(self.lines[whole], axis=0), axis=1)
        follows = self.agreement is None or self.agreement[at] > np.median(self.agreement[whole]) / 2
        return bool(follows and scatter[at] > np.nanmin(scatter[whole]) / 3)

    def _judge_outermost(self, at: int) -> Oddity | None:
        """What people add to a table stands first or last. Once that line is left out, the next one does."""
        core = np.flatnonzero(self.core)
        if at not in (core[0], core[-1]) or len(core) < 5 or not self.labelled:
            return None
        line, others = self.lines[at], self.lines[core[core != at][:_MOST_CELLS]]
        if self.viewers:
            name = whole_statistic(line, others)
            return Oddity(f"equals the {name} of the others throughout", False, True) if name else None
        # Viewers agree on a stimulus, but for their biases. On their own age or mood they do not.
        biases = np.nanmean(others - np.nanmean(others, axis=1, keepdims=True), axis=0)
        own, usual = np.nanvar(line - biases, ddof=1), np.nanvar(others - biases, axis=1, ddof=1)
        freedom = self.counts[at] - 1
        chance = fdtrc(freedom, freedom * len(others), own / max(np.nanquantile(usual, 0.75), 1e-9))
        if freedom >= 5 and own > np.nanmax(usual) and chance < 0.003:
            return Oddity("differs between viewers far more than the votes on any stimulus do", False)
        return None

    def _share_outside(self, at: int, line: np.ndarray) -> float:
        """Of the others' scale. A viewer who stays at its very foot counts as half outside."""
        others = self.core & (np.arange(len(self.core)) != at)
        if self.counts[others].sum() < 12 or others.sum() > _MOST_CELLS:
            return 0
        least, most = np.nanmin(self.lines[others]), np.nanmax(self.lines[others])
        low, high = usual_range(least, most)
        narrow = self.viewers and len(line) >= 6 and np.abs(line).max() * 5 < np.nanmedian(self.lines[others])
        return max(0.5 * narrow, float((((line < low) | (line > high)) & ~np.isin(line, (0, 9))).mean()))

    def _follows(self, at: int) -> bool:
        agreement = self.agreement
        return agreement is not None and agreement[at] > max(0.6, np.median(agreement[self.core]) - 0.25)

    def _dissents(self, at: int) -> bool:
        """Only where no label vouches for the line: a numbered viewer who votes at random is for screening to find."""
        at_edge = min(at, len(self.lines) - 1 - at) < _EDGE
        if self.agreement is None or self.core.sum() < 4 or self.counts[at] < 6 or not (at_edge and self.labelled):
            return False
        usual, own = np.median(self.agreement[self.core]), self.agreement[at]
        gap = (np.arctanh(min(usual, 0.99)) - np.arctanh(np.clip(own, -0.99, 0.99))) * np.sqrt(self.counts[at] - 3)
        return bool(usual > 0.6 and own < 0.5 and gap > 2.5)
