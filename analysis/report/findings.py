"""What an analysis gives its report. Ratings give theirs here, and any other kind of vote fills the same record."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from analysis.report.document import Block, Note, Section
from analysis.report.methods.prose import Sentence
from analysis.report.methods.ratings import analysis_sentences, stimuli_sentence, turnout_of
from analysis.report.methods.turnout import Turnout
from analysis.report.screening_effect import screening_effect
from analysis.report.topics import TOPICS, flags
from analysis.report.words import count, listing
from analysis.stats import SCORE_MODELS, SCREENING_RULES, Analysis
from analysis.stats.pairs.scene_scale import FEW_VIEWERS
from analysis.stats.result import Summary


@dataclass(frozen=True)
class Findings:
    sections: Sequence[Section]  # one of them `leads`
    stimuli: Sentence  # for the methods paragraph, after the sentences on the task
    turnout: Turnout
    analysis: Sequence[Sentence]  # how the votes became scores
    outline: str  # who rated what, in a sentence
    facts: Sequence[tuple[str, str]]  # the analysis's settings
    sha256: str  # of the votes
    warnings: Sequence[Block] = ()  # for the first page
    simulated: bool = False
    repeatable: str = "The same votes and settings give the same results. Any resampling starts from a fixed seed."
    hash_covers: str = (
        "The hash covers every test, repeat and null vote, before screening and in any order. "
        "To check a file of votes against it, run: vqweb analyze FILE --only summary --json"
    )


def rating_findings(qualified: Analysis, everyone: Analysis) -> Findings:
    summary = qualified.summary
    if summary is None:
        raise ValueError("A report needs the whole analysis.")
    topics = [topic for topic in TOPICS.values() if topic.applies(qualified)]
    sections = {topic.slug: topic.section(qualified) for topic in topics}
    leading = "hrcs" if qualified.hrc_means else "scores"
    sections = {leading: replace(sections.pop(leading), leads=True), **sections}
    return Findings(
        sections=[*sections.values(), screening_effect(qualified, everyone)],
        stimuli=stimuli_sentence(summary, qualified.settings.references),
        turnout=turnout_of(qualified, everyone),
        analysis=list(analysis_sentences(qualified)),
        outline=_outline(summary),
        facts=_facts(qualified, summary),
        sha256=summary.sha256,
        warnings=[*flags(qualified), *small_panel(summary.counted_viewers)],
        simulated=summary.simulated,
    )


def small_panel(viewers: int) -> list[Note]:
    text = (
        f"With only {count(viewers, 'viewer')}, take these results as a first look. Intervals and tests mean little: "
        "an interval may reach beyond the scale, or vanish where viewers happen to agree."
    )
    return [Note(text, tone="warn")] if 0 < viewers < FEW_VIEWERS else []


def _outline(summary: Summary) -> str:
    teams = f", in {count(len(summary.teams), 'team')}," if len(summary.teams) > 1 else ""
    labs = f" at {count(len(summary.labs), 'lab')}" if len(summary.labs) > 1 else ""
    return (
        f"{count(summary.viewers, 'viewer')}{labs}{teams} rated "
        f"{count(summary.stimuli, 'stimulus', 'stimuli')} made from {count(len(summary.scenes), 'scene')} and "
        f"{count(len(summary.hrcs), 'HRC')} (hypothetical reference circuits: the systems under test)."
    )


def _facts(analysis: Analysis, summary: Summary) -> list[tuple[str, str]]:
    settings = analysis.settings
    name = "Difference mean opinion score (DMOS)" if settings.score_name == "DMOS" else "Mean opinion score (MOS)"
    return [
        ("Score", f"{name}. {settings.formula}"),
        *([("Hidden reference", listing(settings.references))] if settings.references else []),
        ("Score model", SCORE_MODELS[settings.model]),
        ("Screening", SCREENING_RULES[settings.screening]),
        *([("Labs", listing(summary.labs, 30))] if len(summary.labs) > 1 else []),
        ("Votes", f"{summary.test_votes:,} on test trials; {summary.missing_votes:,} missing on tests and checks"),
        ("Results are for", "Qualified viewers, unless a table says otherwise. Tests are two-sided, at 5%."),
    ]
