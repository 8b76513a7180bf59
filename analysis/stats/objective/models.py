"""Ratings regressed on a few measures, as GTE did: on single votes, on stimulus means and on HRC means."""

from typing import Literal

import numpy as np
import pandas as pd

from analysis.stats.objective.matching import Matched
from analysis.stats.objective.regression import Fit, fit, held_out_r2
from analysis.stats.records import Number, Record

LOG_RATE = "log10 kbit/s"
LevelName = Literal["votes", "stimuli", "hrcs"]


class Prediction(Record):
    scene: str  # empty for an HRC's mean
    hrc: str
    observed: float
    predicted: float


class WithBitRate(Record):
    """Over the stimuli whose bit rate is known."""

    alone: Fit
    residual: Fit  # the measures, on what bit rate leaves unexplained
    together: Fit


class Level(Record):
    level: LevelName
    fit: Fit
    held_out_r2: Number = None  # each scene predicted from the others; HRC means have no scene to hold out
    bound: Number = None
    bound_basis: str = ""
    share_of_bound: Number = None
    predictions: list[Prediction] = []  # not for single votes
    with_bit_rate: WithBitRate | None = None


class Model(Record):
    choice: str
    measures: list[str]
    levels: dict[LevelName, Level]


def fit_model(choice: str, measures: list[str], matched: Matched, between_labs: float | None) -> Model:
    values = matched.values[measures].dropna()
    scores, rates = matched.scores.loc[values.index], np.log10(matched.kbps[values.index])
    votes = matched.votes[matched.votes.index.isin(values.index)]

    def by_hrc(table: pd.DataFrame | pd.Series) -> pd.DataFrame | pd.Series:
        return table.groupby("hrc", sort=False).mean()

    hrc_means = by_hrc(scores["mean"])
    hrc_errors = by_hrc(scores["se"] ** 2) / scores.groupby("hrc").size()
    stimulus_bound = _noise_bound(scores["mean"], scores["se"] ** 2)
    # GTE's bound, r² between labs, carries the noise of both labs, so with few viewers a fit easily passes it.
    if between_labs is not None and between_labs > (stimulus_bound[0] or 0):
        stimulus_bound = between_labs, "agreement between labs"
    levels = [
        _level("votes", values.reindex(votes.index), votes, rates.reindex(votes.index), _vote_bound(votes)),
        _level("stimuli", values, scores["mean"], rates, stimulus_bound),
        _level("hrcs", by_hrc(values), hrc_means, by_hrc(rates), _noise_bound(hrc_means, hrc_errors)),
    ]
    return Model(choice=choice, measures=measures, levels={level.level: level for level in levels})


def _level(
    name: LevelName, values: pd.DataFrame, ratings: pd.Series, rates: pd.Series, bound: tuple[float | None, str]
) -> Level:
    stimuli = ratings.index
    values, ratings, rates = (each.reset_index(drop=True) for each in (values, ratings, rates))
    found = fit(values, ratings)
    if found.r2 is None:
        return Level(level=name, fit=found)
    names = [("", hrc) for hrc in stimuli] if name == "hrcs" else stimuli
    points = zip(names, ratings, found.predict(values), strict=True) if name != "votes" else ()
    return Level(
        level=name,
        fit=found,
        held_out_r2=None if name == "hrcs" else held_out_r2(values, ratings, stimuli.get_level_values("scene")),
        bound=bound[0],
        bound_basis=bound[1],
        share_of_bound=found.r2 / bound[0] if bound[0] else None,
        predictions=[Prediction(scene=scene, hrc=hrc, observed=y, predicted=x) for (scene, hrc), y, x in points],
        with_bit_rate=_with_bit_rate(values, ratings, rates),
    )


def _with_bit_rate(values: pd.DataFrame, ratings: pd.Series, rates: pd.Series) -> WithBitRate | None:
    known = rates.notna()
    values, ratings, rate = values[known], ratings[known], rates[known].to_frame(LOG_RATE)
    alone = fit(rate, ratings)
    if alone.r2 is None:
        return None
    residual = fit(values, ratings - alone.predict(rate))
    return WithBitRate(alone=alone, residual=residual, together=fit(pd.concat([rate, values], axis=1), ratings))


def _vote_bound(votes: pd.Series) -> tuple[float | None, str]:
    """No measure of the stimuli can do better than their own means."""
    if len(votes) < 2 or not votes.var():
        return None, ""
    within = votes - votes.groupby(["scene", "hrc"]).transform("mean")
    return 1 - within.var() / votes.var(), "the stimuli's share of the votes' variance"


def _noise_bound(means: pd.Series, squared_errors: pd.Series) -> tuple[float | None, str]:
    if len(means) < 2 or not means.var() or squared_errors.isna().all():
        return None, ""
    return max(1 - squared_errors.mean() / means.var(), 0), "the means' standard errors"
