"""Whether two groups of viewers, labs or teams, come to the same scores and the same conclusions."""

from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from analysis.stats import grouped
from analysis.stats.panel import Panel
from analysis.stats.records import Codes, Floats, NotComputable, Number, Record

# Pinson's limits on the share of stimulus pairs that two labs rank in opposite ways.
WORTH_A_LOOK, DIFFERENT = 0.0031, 0.01
FEWEST_STIMULI = 3
UNTESTED = 2
BLOCK_CELLS = 1_000_000  # pairs tested at a time, which bounds memory


class Agreement(Record):
    a: str
    b: str
    stimuli: int  # that both rated
    pearson: Number = None
    slope: Number = None  # of b's means on a's
    offset: Number = None
    mean_difference: Number = None  # b − a
    p_difference: Number = None  # Welch's test, with viewers as the unit
    pairs: int = 0  # of stimuli, tested in both groups
    agree_ranking: Number = None
    agree_tie: Number = None
    unconfirmed: Number = None
    disagree: Number = None
    note: str = ""  # why a figure is null


def agreements(groups: dict[str, Panel], noun: str) -> list[Agreement]:
    if len(groups) < 2:
        raise NotComputable(f"There are votes from only one {noun}, so there is nothing to compare.")
    seen = {name: ~np.isnan(panel.mos) for name, panel in groups.items()}
    shared = np.sum(list(seen.values()), axis=0) > 1
    if not shared.any():
        raise NotComputable(f"The {noun}s have no stimulus in common, so they cannot be compared.")
    tested = {name: np.flatnonzero(seen[name] & shared) for name in groups}
    decisions = {name: _decisions(panel, tested[name]) for name, panel in groups.items()}
    results = []
    for a, b in combinations(groups, 2):
        common, in_a, in_b = np.intersect1d(tested[a], tested[b], return_indices=True)
        rates = _rates(decisions[a][in_a][:, in_a], decisions[b][in_b][:, in_b])
        line = _line(groups[a], groups[b], common)
        notes = []
        if not common.size:
            notes.append("They have no stimulus in common.")
        elif "pearson" not in line:
            notes.append("A correlation needs three common stimuli whose means differ.")
        if common.size and not rates:
            notes.append("The rates need a pair of stimuli that two viewers of each rated.")
        named = {"a": a, "b": b, "stimuli": len(common), "note": " ".join(notes)}
        results.append(Agreement.model_validate(named | line | rates))
    return results


def _line(a: Panel, b: Panel, common: Codes) -> dict[str, float]:
    if not common.size:
        return {}
    x, y = a.mos[common], b.mos[common]
    middle = np.full(a.stimulus_count, np.nan)
    middle[common] = (x + y) / 2
    first, second = _viewer_offsets(a, middle), _viewer_offsets(b, middle)
    p = grouped.t_probability(second.mean - first.mean, *grouped.welch(first.se, first.n, second.se, second.n))
    figures = {"mean_difference": float((y - x).mean()), "p_difference": float(p[0])}
    r = grouped.correlation(x, y)
    if len(common) >= FEWEST_STIMULI and not np.isnan(r):
        slope = r * y.std() / x.std()
        figures |= {"pearson": r, "slope": slope, "offset": y.mean() - slope * x.mean()}
    return figures


def _viewer_offsets(panel: Panel, middle: Floats) -> grouped.Description:
    panel = panel.where(~np.isnan(middle[panel.stimulus]))
    offsets = grouped.means(panel.score - middle[panel.stimulus], panel.viewer, panel.viewer_count)[panel.rated > 0]
    return grouped.describe(offsets, np.zeros(len(offsets), dtype=np.intp), 1)


def _decisions(panel: Panel, stimuli: Codes) -> NDArray[np.int8]:
    """A paired t-test of every two stimuli: 1 or −1 if significant, else 0, or UNTESTED without two shared viewers."""
    decisions = np.full((len(stimuli), len(stimuli)), UNTESTED, dtype=np.int8)
    if not stimuli.size:
        return decisions
    panel = panel.where(np.isin(panel.stimulus, stimuli))
    viewers, row = np.unique(panel.viewer, return_inverse=True)
    scores, rated = np.zeros((2, len(viewers), len(stimuli)))
    column = np.searchsorted(stimuli, panel.stimulus)
    scores[row, column], rated[row, column] = panel.score - panel.score.min(), 1
    squares = scores * scores
    limit = grouped.t_critical(np.arange(len(viewers) + 1) - 1) ** 2
    noise = 1e-9 * scores.max()
    step = max(BLOCK_CELLS // len(stimuli), 1)
    for start in range(0, len(stimuli), step):
        block = slice(start, start + step)
        n = rated[:, block].T @ rated
        total = scores[:, block].T @ rated - rated[:, block].T @ scores
        squared = squares[:, block].T @ rated + rated[:, block].T @ squares - 2 * scores[:, block].T @ scores
        # t² > limit, multiplied out so that differences without any spread need no division.
        beyond = total * total * (n - 1) > limit[n.astype(np.intp)] * (n * squared - total * total)
        decisions[block] = np.where(n < 2, UNTESTED, np.sign(total) * (beyond & (np.abs(total) > noise)))
    np.fill_diagonal(decisions, UNTESTED)
    return decisions


def _rates(a: NDArray[np.int8], b: NDArray[np.int8]) -> dict[str, float]:
    tested = (a != UNTESTED) & (b != UNTESTED)
    a, b = a[tested], b[tested]
    if not a.size:
        return {}
    return {
        "pairs": a.size // 2,  # each stands on both sides of the diagonal
        "agree_ranking": float(np.mean(a * b == 1)),
        "agree_tie": float(np.mean((a == 0) & (b == 0))),
        "unconfirmed": float(np.mean((a == 0) != (b == 0))),
        "disagree": float(np.mean(a * b == -1)),
    }
