"""What the scores mean: their range, their direction and their formula."""

from typing import Self

import numpy as np

from analysis.stats.records import Floats, Record
from sessions.methods import Method

MOST_CATEGORIES = 11


class ScoreScale(Record):
    low: float | None = None
    high: float | None = None
    continuous: bool = False
    higher_is_better: bool | None = None  # None: nobody has said
    takes_checks: bool = False  # whether the test plan's limits on nulls and repeats fit this scale
    formula: str = ""

    @classmethod
    def of_method(cls, method: Method) -> Self:
        low, high = method.score_range
        return cls(
            low=low,
            high=high,
            continuous=method.scale.continuous,
            higher_is_better=method.higher_is_better,
            takes_checks=method.takes_checks,
            formula=method.formula,
        )

    @classmethod
    def guess(cls, scores: Floats) -> Self:
        """For votes that come without a method. Only the five-grade scale is recognised."""
        given = scores[~np.isnan(scores)]
        if not given.size:
            return cls(formula="Score = the vote as given.")
        whole = bool(np.all(given == np.round(given)))
        if given.min() >= 1 and given.max() <= 5:
            formula = "Score = the vote as given, read as a scale from 1 to 5 on which higher is better."
            return cls(low=1, high=5, continuous=not whole, higher_is_better=True, takes_checks=True, formula=formula)
        span = f"{given.min():g} to {given.max():g}".replace("-", "−")
        return cls(
            continuous=not whole or bool(np.ptp(given) >= MOST_CATEGORIES),
            formula=f"Score = the vote as given, here from {span}. The votes do not say whether higher is better.",
        )

    @property
    def reference_score(self) -> float:
        """What a hidden reference scores as a DMOS: the best end of the scale, or 0 where that is unknown."""
        return (self.low if self.higher_is_better is False else self.high) or 0.0

    @property
    def dmos_formula(self) -> str:
        offset = f" {'+' if self.reference_score > 0 else '−'} {abs(self.reference_score):g}"
        direction = {True: "Higher is better.", False: "Higher is worse.", None: "It points the way the votes do."}
        return (
            "DMOS = each viewer's vote on the test − their vote on the scene's hidden reference"
            f"{offset if self.reference_score else ''}, not clipped. {direction[self.higher_is_better]}"
        )
