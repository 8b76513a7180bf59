"""A topic is one question put to the analysis: a page of the dashboard, and a section of the report."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from analysis.report.document import Block, Note, Section
from analysis.stats import Analysis
from analysis.stats.pairs.scene_scale import FEW_VIEWERS


def _nowhere(*_: str) -> str:
    return ""


def _always(_: Analysis) -> bool:
    return True


def _never(_: Analysis) -> bool:
    return False


def few_viewers(analysis: Analysis) -> bool:
    """Of all who voted, since screening may be what left few."""
    return analysis.summary is not None and analysis.summary.viewers < FEW_VIEWERS


def several_labs(analysis: Analysis) -> bool:
    return analysis.summary is None or len(analysis.summary.labs) > 1


def has_any(analysis: Analysis, *keys: str) -> bool:
    return any(key not in analysis.unavailable for key in keys)


@dataclass(frozen=True)
class Links:
    """Where things lead on the dashboard. In a report or a terminal they lead nowhere."""

    votes: Callable[[str, str], str] = _nowhere  # from scene and HRC
    override: Callable[[str, str], str] | None = None  # from lab and viewer


@dataclass(frozen=True)
class Topic:
    slug: str
    title: str
    keys: tuple[str, ...]  # of the analysis: the topic's own, whose notes it shows
    answer: Callable[[Analysis], str]
    blocks: Callable[[Analysis, Links], Iterable[Block]]
    borrows: tuple[str, ...] = ()  # other keys that it reads
    applies: Callable[[Analysis], bool] = _always  # reads only `summary` and `unavailable`, which every page has
    title_with_one_lab: str = ""
    says_nothing: Callable[[Analysis], bool] = _never  # worth printing, though it was computed

    @property
    def needs(self) -> tuple[str, ...]:
        return self.keys + self.borrows

    def title_for(self, analysis: Analysis) -> str:
        return self.title if several_labs(analysis) else self.title_with_one_lab or self.title

    def section(self, analysis: Analysis, links: Links | None = None) -> Section:
        answer = self.answer(analysis)
        remarks = [note for key in self.keys for note in analysis.notes.get(key, [])]
        reasons = dict.fromkeys(analysis.unavailable[key] for key in self.keys if key in analysis.unavailable)
        blocks = [
            *(Note(remark, tone="warn") for remark in remarks),
            *self.blocks(analysis, links or Links()),
            *(Note(reason, tone="muted", screen_only=True) for reason in reasons if reason not in answer),
        ]
        empty = not has_any(analysis, *self.keys) or self.says_nothing(analysis)
        return Section(self.title_for(analysis), answer, blocks, screen_only=empty)
