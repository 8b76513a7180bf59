"""The topics, in reading order."""

from analysis.report.atv import spread_warning
from analysis.report.document import Note
from analysis.report.topics import (
    agreement,
    ammi,
    anova,
    effects,
    hrcs,
    orders,
    precision,
    reliability,
    scores,
    viewers,
)
from analysis.stats import Analysis

TOPICS = {
    module.TOPIC.slug: module.TOPIC
    for module in (scores, hrcs, viewers, agreement, anova, ammi, reliability, effects, precision, orders)
}


def flags(analysis: Analysis) -> list[Note]:
    """What a coordinator must know before reading any result."""
    warnings = [
        *analysis.notes.get("viewers", []),
        *analysis.notes.get("scores", []),
        spread_warning(analysis.atv) if analysis.atv else "",
    ]
    return [Note(warning, tone="warn") for warning in warnings if warning]
