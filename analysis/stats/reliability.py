"""How well viewers repeat themselves, where nulls fail, and how much any objective measure could explain."""

import math

import numpy as np

from analysis.stats import grouped, linear
from analysis.stats.panel import Ballots, Panel
from analysis.stats.records import Floats, Mask, NotComputable, Number, Record, natural_key
from analysis.stats.scale import ScoreScale
from sessions.methods import Rules

HISTOGRAM_BINS = 10


class DifferenceBin(Record):
    label: str  # an absolute difference, or a range of them
    count: int


class TeamRepeats(Record):
    team: str
    pairs: int
    rms_error: Number  # of rating = order + viewer·stimulus; null with a single pair


class Repeats(Record):
    pairs: int
    histogram: list[DifferenceBin]
    mean_absolute_difference: float
    order_effect: float  # the second showing less the first
    rms_error: Number
    teams: list[TeamRepeats]


class NullFailures(Record):
    scene: str
    votes: int
    failures: int
    mean: float


class Bound(Record):
    """The largest R² that a measure of the stimuli could reach."""

    r_squared: Number
    note: str = ""  # why it is null


class Bounds(Record):
    repeats: Bound
    additive: Bound  # HRC + scene, on the stimulus means
    between_labs: Bound
    raw_votes: Bound  # the stimuli's share of the variance of single votes


def repeats(ballots: Ballots, counted: Mask) -> Repeats:
    """Pairs each later showing of a stimulus, be it a repeat check or a second test trial, with the first."""
    first = ballots.first_showing
    later = np.flatnonzero(~ballots.is_null & (first >= 0) & (first != np.arange(len(first))) & counted[ballots.viewer])
    differences = ballots.score[later] - ballots.score[first[later]]
    later, differences = later[~np.isnan(differences)], differences[~np.isnan(differences)]
    if not later.size:
        raise NotComputable("No viewer rated a stimulus twice, so repeatability is unknown.")
    team_of = np.array([ballots.viewers[number].team for number in ballots.viewer[later]], dtype=object)
    by_team = {team: differences[team_of == team] for team in sorted(set(team_of), key=natural_key)}
    return Repeats(
        pairs=len(differences),
        histogram=_histogram(np.abs(differences).round(9)),
        mean_absolute_difference=np.abs(differences).mean(),
        order_effect=differences.mean(),
        rms_error=_rms_error(differences),
        teams=[TeamRepeats(team=team, pairs=len(own), rms_error=_rms_error(own)) for team, own in by_team.items()],
    )


def _rms_error(differences: Floats) -> float | None:
    # With two showings, the model's error mean square is half the variance of their differences.
    return math.sqrt(differences.var(ddof=1) / 2) if len(differences) > 1 else None


def _histogram(sizes: Floats) -> list[DifferenceBin]:
    if sizes.max() <= HISTOGRAM_BINS and np.all(sizes == sizes.round()):
        return [DifferenceBin(label=str(size), count=n) for size, n in enumerate(np.bincount(sizes.astype(int)))]
    rough = sizes.max() / HISTOGRAM_BINS
    power = 10 ** math.floor(math.log10(rough))
    width = power * next(step for step in (1, 2, 5, 10, 20) if step * power >= rough)
    counts = np.bincount((sizes / width + 1e-9).astype(int))
    return [DifferenceBin(label=f"{k * width:g} to <{(k + 1) * width:g}", count=n) for k, n in enumerate(counts)]


def null_failures(ballots: Ballots, rules: Rules, scale: ScoreScale) -> list[NullFailures]:
    """Over all viewers, as those who failed a null are the very ones whom screening removes."""
    voted = ballots.is_null & ~np.isnan(ballots.score)
    if not voted.any():
        raise NotComputable("There are no votes on null trials.")
    if not scale.takes_checks:
        raise NotComputable("The limit for a null is set for five-grade scales, and this is not one.")
    scene, score, size = ballots.scene[voted], ballots.score[voted], len(ballots.scenes)
    found = grouped.describe(score, scene, size)
    failures = np.bincount(scene[score <= rules.null_fails_at], minlength=size)
    return [
        NullFailures(scene=ballots.scenes[code], votes=found.n[code], failures=failures[code], mean=found.mean[code])
        for code in np.flatnonzero(found.n)
    ]


def bounds(panel: Panel, repeat_error: float | None, lab_correlations: list[float]) -> Bounds:
    if np.ptp(panel.score) == 0:
        raise NotComputable("Every vote is the same, so there is nothing for a measure to explain.")
    variance = panel.score.var(ddof=1)
    within = linear.fit(panel.score, panel.stimulus)
    return Bounds(
        repeats=Bound(r_squared=None, note="It needs stimuli that viewers rated twice.")
        if repeat_error is None
        else Bound(r_squared=max(1 - repeat_error**2 / variance, 0)),
        additive=_additive_bound(panel),
        between_labs=Bound(r_squared=float(np.mean(np.square(lab_correlations))))
        if lab_correlations
        else Bound(r_squared=None, note="It needs two labs with stimuli in common."),
        raw_votes=Bound(r_squared=1 - within.ss / (variance * (len(panel.score) - 1)))
        if within.df
        else Bound(r_squared=None, note="It needs stimuli with votes from two viewers."),
    )


def _additive_bound(panel: Panel) -> Bound:
    present = ~np.isnan(panel.mos)
    means = panel.mos[present]
    factors = [grouped.combine(codes[present]) for codes in (panel.stimulus_hrc, panel.stimulus_scene)]
    coarse, fine = sorted(factors, key=np.max)
    if fine.max() + 1 < len(means) and means.std() > grouped.ROUNDING * np.abs(means).max():
        residual = linear.fit(means, fine, coarse)
        if residual.df:
            return Bound(r_squared=1 - residual.ss / (means.var() * len(means)))
    return Bound(r_squared=None, note="It needs HRCs crossed with scenes, and means that differ.")
