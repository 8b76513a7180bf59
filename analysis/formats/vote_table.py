"""What comes out of reading a file of votes."""

from dataclasses import dataclass, field

import pandas as pd

from sessions.spreadsheets.reading import Reading

OTHER_SCALES = {"higher-better": "Another scale: higher is better", "higher-worse": "Another scale: higher is worse"}
SIMULATED_MARK = "SIMULATED VOTES"
PILOT_MARK = "PILOT VOTES"
REFERENCE_MARK = "vqweb hidden reference: "
DEFAULT_LAB = "Lab"
NO_HRC = "none"
SPARE = "spare "  # in a draft, begins the name of a column that gives no label
USUAL_RANGES = ((1, 5), (0, 5), (1, 7), (1, 9), (1, 10), (0, 10), (0, 100), (-3, 3), (-100, 100))


@dataclass(frozen=True)
class ScoreScale:
    low: float
    high: float
    higher_is_better: bool
    likely_method: str  # a method's key or a key of OTHER_SCALES
    known: bool  # False where only the numbers suggest it


def usual_range(least: float, most: float) -> tuple[float, float]:
    return next(((low, high) for low, high in USUAL_RANGES if low <= least and most <= high), (least, most))


@dataclass
class VoteTable:
    votes: pd.DataFrame
    scale: ScoreScale
    reading: Reading
    # Each question's part by its name, where there are several. `scale` is then the first one's.
    questions: dict[str, "VoteTable"] = field(default_factory=dict)

    @property
    def by_question(self) -> dict[str, "VoteTable"]:
        """Also where there is only one, whose name may be empty."""
        return self.questions or {str(self.votes["question"].iloc[0]) if "question" in self.votes else "": self}

    @property
    def warnings(self) -> list[str]:
        return [*self.reading.assumed, *(f"Left out: {text}" for text in self.reading.left_out)]

    @property
    def method(self) -> str | None:
        """The method's key, if the file or the mapping names one."""
        key = self.scale.likely_method
        return key if self.scale.known and key not in OTHER_SCALES else None

    @property
    def higher_is_better(self) -> bool:
        return self.scale.higher_is_better

    @property
    def simulated(self) -> bool:
        return self.reading.simulated

    @property
    def disqualified(self) -> set[tuple[str, str]]:
        """The (lab, viewer) pairs that a per-lab table marks with QUALIFY 0."""
        return self.reading.disqualified
