"""Each measure against the viewers' scores, in the manner of ITU-T P.1401."""

import itertools
import math

import numpy as np
import pandas as pd
import scipy  # which loads the slow `optimize` only when it is used
from numpy.polynomial import Polynomial
from scipy import special

from analysis.stats.objective.structure import varying
from analysis.stats.records import ALPHA, Record

MAPPING_PARAMETERS = 4


class Mapping(Record):
    """score = Σ coefficients[k]·u^k, where u runs from 0 to 1 as the measure runs from `low` to `high`."""

    low: float
    high: float
    coefficients: list[float]

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return Polynomial(self.coefficients)((values - self.low) / (self.high - self.low))


class Performance(Record):
    measure: str
    n: int
    pearson: float | None = None
    pearson_low: float | None = None
    pearson_high: float | None = None
    spearman: float | None = None
    rmse: float | None = None
    rmse_star: float | None = None
    outlier_ratio: float | None = None
    rises_with_score: bool | None = None
    mapping: Mapping | None = None
    reason: str | None = None
    """Why figures are missing, or why it is not ranked."""
    ranked: bool = False
    """The ranked measures' figures are all of the same stimuli. Any other's are of its own."""


class Comparison(Record):
    better: str
    worse: str
    f: float | None
    p: float
    significant: bool


class Ranking(Record):
    measures: list[Performance] = []
    """The ranked ones first, by least RMSE; those without figures last."""
    comparisons: list[Comparison] = []
    own: list[Performance] = []
    """In the same order, each on all the stimuli that it has. These cannot be set against each other."""


def rank_measures(values: pd.DataFrame, scores: pd.Series, ci95: pd.Series) -> Ranking:
    """All three share an index, with a row per stimulus."""
    own = {name: _performance(values[name].dropna(), scores, ci95) for name in values}
    common = _common_stimuli(values[[name for name, each in own.items() if each.rmse is not None]], scores)
    performances = []
    for name, each in own.items():
        if name in common:
            alike = each if each.n == len(common) else _performance(common[name], scores, ci95)
            performances.append(alike.model_copy(update={"ranked": True}))
        elif each.rmse is not None:
            reason = "Not ranked: it shares too few stimuli with the others. Its figures are of its own stimuli."
            performances.append(each.model_copy(update={"reason": reason}))
        else:
            performances.append(each)
    performances.sort(key=lambda each: (not each.ranked, math.inf if each.rmse is None else each.rmse))
    ranked = [(each.measure, each.rmse or 0, each.n - MAPPING_PARAMETERS) for each in performances if each.ranked]
    return Ranking(
        measures=performances,
        comparisons=[_f_test(*better, *worse) for better, worse in itertools.combinations(ranked, 2)],
        own=[own[each.measure].model_copy(update={"ranked": each.ranked}) for each in performances],
    )


def _common_stimuli(values: pd.DataFrame, scores: pd.Series) -> pd.DataFrame:
    """The measures to rank, on the stimuli that all of them have. None may cost the others over half of theirs."""
    counts = values.count().sort_values(ascending=False, kind="stable")
    common = values[[]]
    for name in counts.index:
        joined = values[[*common.columns, name]].dropna()
        enough = len(joined) > MAPPING_PARAMETERS and 2 * len(joined) >= counts.iloc[0]
        if enough and len(varying(joined)) == joined.shape[1] and varying(scores[joined.index].to_frame()):
            common = joined
    return common


def monotonic_cubic(values: np.ndarray, scores: np.ndarray) -> Mapping:
    """The least-squares cubic among those that only rise, or only fall, over the range of the values."""
    low, high = float(values.min()), float(values.max())
    powers = np.vander((values - low) / (high - low), MAPPING_PARAMETERS, increasing=True)
    coefficients = np.linalg.lstsq(powers, scores)[0]
    if not _is_monotonic(Polynomial(coefficients)):
        coefficients = _constrained_cubic(powers[:, 1:], scores)
    return Mapping(low=low, high=high, coefficients=coefficients.tolist())


def _is_monotonic(cubic: Polynomial) -> bool:
    turns = [root for root in cubic.deriv(2).roots().astype(float) if 0 < root < 1]
    slopes = cubic.deriv()(np.array([0, 1, *turns]))
    return bool(slopes.min() >= 0 or slopes.max() <= 0)


def _constrained_cubic(powers: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """A slope that is nowhere negative on 0..1 is a non-negative sum of u(1 − u) and of squares (u − t)².

    So the fit is a non-negative least squares over their integrals, and cannot dip between sample points.
    """
    t = np.linspace(0, 1, 1001)
    rising = np.column_stack([[t**2, -t, np.full_like(t, 1 / 3)], [0, 1 / 2, -1 / 3]])
    orthonormal, triangle = np.linalg.qr(powers - powers.mean(axis=0))
    target = orthonormal.T @ (scores - scores.mean())
    fits = [(shapes, *scipy.optimize.nnls(triangle @ shapes, target)) for shapes in (rising, -rising)]
    shapes, weights, _ = min(fits, key=lambda fit: fit[2])
    slopes = shapes @ weights
    return np.array([scores.mean() - powers.mean(axis=0) @ slopes, *slopes])


def _performance(measure: pd.Series, all_scores: pd.Series, all_ci95: pd.Series) -> Performance:
    name, n = str(measure.name), len(measure)
    scores, ci95 = all_scores[measure.index], all_ci95[measure.index].to_numpy()
    if n <= MAPPING_PARAMETERS:
        return Performance(
            measure=name, n=n, reason=f"A cubic mapping needs five stimuli with votes and this measure, not {n}."
        )
    if not varying(measure.to_frame()):
        return Performance(measure=name, n=n, reason="It is the same for every stimulus.")
    if not varying(scores.to_frame()):
        return Performance(measure=name, n=n, reason="Every stimulus has the same score.")
    mapping = monotonic_cubic(measure.to_numpy(), scores.to_numpy())
    errors = np.abs(scores.to_numpy() - mapping(measure.to_numpy()))
    # A least-squares fit with a free scale and constant has r² = R², and this form holds for a flat fit too.
    pearson = math.sqrt(max(0.0, 1 - np.mean(errors**2) / scores.var(ddof=0)))
    centre, reach = math.atanh(min(pearson, 1 - 1e-15)), special.ndtri(1 - ALPHA / 2) / math.sqrt(n - 3)
    rises = sum(mapping.coefficients[1:]) >= 0
    has_intervals = not np.isnan(ci95).any()
    return Performance(
        measure=name,
        n=n,
        pearson=pearson,
        pearson_low=math.tanh(centre - reach),
        pearson_high=math.tanh(centre + reach),
        spearman=float(measure.rank().corr(scores.rank())) * (1 if rises else -1),
        rmse=_rmse(errors),
        rmse_star=_rmse(np.maximum(errors - ci95, 0)) if has_intervals else None,
        outlier_ratio=float(np.mean(errors > ci95 + 1e-12)) if has_intervals else None,
        rises_with_score=rises,
        mapping=mapping,
        reason=None if has_intervals else "RMSE* and outliers need two votes or more on every stimulus.",
    )


def _rmse(errors: np.ndarray) -> float:
    return math.sqrt((errors**2).sum() / (len(errors) - MAPPING_PARAMETERS))


def _f_test(better: str, least: float, better_df: int, worse: str, most: float, worse_df: int) -> Comparison:
    if least < 1e-12:
        return Comparison(better=better, worse=worse, f=None, p=float(most < 1e-12), significant=most >= 1e-12)
    f = (most / least) ** 2
    p = float(special.fdtrc(worse_df, better_df, f))
    return Comparison(better=better, worse=worse, f=f, p=p, significant=p < ALPHA)
