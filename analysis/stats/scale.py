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
    def of_range(cls, low: float, high: float, *, higher_is_better: bool, scores: Floats) -> Self:
        """For votes whose method is unknown. The scores only tell whether the scale is continuous."""
        direction = "better" if higher_is_better else "worse"
        return cls(
            low=low,
            high=high,
            continuous=_continuous(scores) or high - low >= MOST_CATEGORIES,
            higher_is_better=higher_is_better,
            takes_checks=(low, high, higher_is_better) == (1, 5, True),
            formula=f"Score = the vote as given, from {low:g} to {high:g}. Higher is {direction}.".replace("-", "−"),
        )

    @classmethod
    def guess(cls, scores: Floats) -> Self:
        """For votes that come with nothing else. Only the five-grade scale is recognised."""
        given = scores[~np.isnan(scores)]
        if given.size and given.min() >= 1 and given.max() <= 5:
            return cls.of_range(1, 5, higher_is_better=True, scores=given)
        formula = "Score = the vote as given. The votes do not say whether higher is better."
        return cls(continuous=_continuous(given), formula=formula)

    @property
    def of_differences(self) -> bool:
        """True where a vote is already reference − test, as in DSCQS."""
        return self.higher_is_better is False and self.low is not None and self.low < 0

    @property
    def reference_score(self) -> float:
        """What a hidden reference scores as a DMOS: the best end of the scale, or 0 where that is unknown."""
        if self.of_differences:
            return 0.0
        return (self.low if self.higher_is_better is False else self.high) or 0.0

    @property
    def dmos_formula(self) -> str:
        offset = f" {'+' if self.reference_score > 0 else '−'} {abs(self.reference_score):g}"
        direction = {True: "Higher is better.", False: "Higher is worse.", None: "It points the way the votes do."}
        return (
            "DMOS = each viewer's vote on the test − their vote on the scene's hidden reference"
            f"{offset if self.reference_score else ''}, not clipped. {direction[self.higher_is_better]}"
        )


def _continuous(scores: Floats) -> bool:
    given = scores[~np.isnan(scores)]
    return bool(given.size and (np.any(given != np.round(given)) or np.ptp(given) >= MOST_CATEGORIES))
