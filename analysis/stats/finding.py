"""What a screening rule says about a viewer."""

from analysis.stats.records import Number, Record


class Finding(Record):
    accepted: bool | None  # None: the rule could not judge them
    reasons: list[str] = []
    evidence: str = ""  # the counts and thresholds behind the verdict
    figures: dict[str, Number] = {}
