"""The rules on a viewer's rest, on plain spans of time."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import pairwise

from sessions.methods import Rules


@dataclass(frozen=True, order=True)
class Span:
    """In UTC, because Python subtracts two times of one zone by the wall clock, which jumps twice a year."""

    start: datetime
    end: datetime

    @classmethod
    def lasting(cls, start: datetime, length: timedelta) -> "Span":
        return cls(start.astimezone(UTC), start.astimezone(UTC) + length)

    def overlaps(self, other: "Span") -> bool:
        return self.start < other.end and other.start < self.end


def rest_faults(new: Span, others: Iterable[Span], rules: Rules) -> dict[str, str]:
    """The rules that one more sitting would break, each with words that follow the viewer's code."""
    others = list(others)
    long_rest = timedelta(hours=rules.hours_between_pairs)
    visit = _visit_around(new, others, long_rest)
    faults = {}
    if rules.single_session:
        if len(visit) <= len(others):
            faults["visit"] = "would come a second time, but in this study each viewer comes once"
    elif len(visit) > 2:
        faults["pair"] = (
            f"would sit {len(visit)} sessions in a row, but a pair needs {rules.hours_between_pairs:g} hours' rest"
        )
    gaps = [later.start - earlier.end for earlier, later in pairwise(sorted([new, *others])) if new in (earlier, later)]
    if gaps and min(gaps) < timedelta(minutes=rules.minutes_within_pair):
        minutes = max(0, min(gaps) // timedelta(minutes=1))
        faults["rest"] = f"would rest {minutes} min between sessions, not {rules.minutes_within_pair}"
    return faults


def _visit_around(new: Span, others: list[Span], long_rest: timedelta) -> list[Span]:
    """The sittings that no long rest parts from the new one."""
    visits: list[list[Span]] = []
    for span in sorted([new, *others]):
        if visits and span.start - visits[-1][-1].end < long_rest:
            visits[-1].append(span)
        else:
            visits.append([span])
    return next(visit for visit in visits if new in visit)
