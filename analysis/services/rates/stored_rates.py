"""A study's curves and BD-rates. A worker draws them once a page asks, so that other studies pay nothing."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import pandas as pd
from django.conf import settings

from analysis.formats.rate_table import COLUMNS, write_rates
from analysis.models.rates import StoredRates
from analysis.report.measures import warned_of
from analysis.services.objective.stored_objective import MeasureTable
from analysis.services.rates.stimulus_rates import Rate, Source, about_sources, stimulus_rates, warnings_about
from analysis.services.results.scaling import pair_panel, scaling_of
from analysis.services.results.stored_results import EDITION, Freshness, analysis_arguments, study_tables
from analysis.stats import Analysis, analyze
from analysis.stats.objective.matching import examples
from analysis.stats.rates import MEASURES, RateAnalysis, analyze_rates, quality_of_choices, quality_of_votes
from analysis.stats.rates.quality import NEEDED_KEYS, Quality
from analysis.stats.records import NotComputable, Record, listing
from features.jobs.queueing import JobRun, enqueue, keep_queued
from sessions.design.series import oldest_first
from sessions.models import Study
from sessions.services.studies.hrc_series import hrcs_under_test, series_of
from sessions.services.studies.stale_results import fingerprint

Wait = Callable[[str], Any]  # is called between the steps of long work


class StudyRates:
    """All that goes into a study's curves, apart from its votes."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self.series = series_of(hrcs_under_test(study))
        self.rates = stimulus_rates(study)

    @cached_property
    def on_curves(self) -> list[Rate]:
        """By series, the default anchor's first."""
        order = {name: place for place, name in enumerate(oldest_first(self.series.values()))}
        rates = [rate for rate in self.rates if self.series.get(rate.key[1])]
        return sorted(rates, key=lambda rate: order[self.series[rate.key[1]]])

    @cached_property
    def _measures(self) -> MeasureTable:
        return MeasureTable(self.study)

    def frame(self) -> pd.DataFrame:
        """Every stimulus, with those on no curve last."""
        rates = [*self.on_curves, *(rate for rate in self.rates if not self.series.get(rate.key[1]))]
        rows = [[*rate.key, self.series.get(rate.key[1], ""), rate.kbps] for rate in rates]
        return pd.DataFrame(rows, columns=list(COLUMNS)).astype({"kbps": float})

    @cached_property
    def table(self) -> pd.DataFrame:
        """For `analyze_rates`. Our own PSNR or VMAF goes before an uploaded one."""
        table, measures = self.frame(), self._measures
        for measure in MEASURES:
            if name := next((name for name in measures.names if name.lower() == measure), None):
                values = [
                    measures.values.get(key, {}).get(name) for key in zip(table["scene"], table["hrc"], strict=True)
                ]
                table[measure] = pd.Series(values, dtype=float)
        return table

    @property
    def source(self) -> str:
        outside = [hrc for hrc, series in self.series.items() if not series]
        return about_sources(self.on_curves) + f" In no series, and so on no curve: {listing(outside)}." * bool(outside)

    @property
    def warnings(self) -> list[str]:
        return warnings_about(self.on_curves) + [self.about_measures] * bool(self.about_measures)

    @cached_property
    def about_measures(self) -> str:
        """The warning on the BD-rates by PSNR and VMAF, if they have one."""
        warned = self._measures.warned
        doubted = {rate.key: warned[rate.key] for rate in self.on_curves if rate.key in warned}
        if not doubted or self.table.columns.intersection(list(MEASURES)).empty:
            return ""
        return f"{warned_of(doubted)} See {examples(doubted)} under Measures."

    @cached_property
    def fingerprint(self) -> str:
        parts = [EDITION, write_rates(self.table), self.study.rate_anchor, self.source, self.warnings]
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


class Curves(Record):
    """Whole in itself: the scores, rates, intervals and remarks are all of one moment."""

    result: RateAnalysis | None = None
    reason: str = ""  # why there is none
    sha256: str = ""  # of the votes
    table: str = ""  # of the rates, as CSV
    source: str = ""
    nominal: bool = False  # some of the rates are
    intervals_due: bool = False
    warnings: list[str] = []  # about the rates
    about_measures: str = ""  # the one among them that the table of BD-rates repeats
    notes: list[str] = []  # about the scores, as the other results have them too


def _quality(
    study: Study, votes: pd.DataFrame, viewers: pd.DataFrame, question: int, all_viewers: bool, wait: Wait | None
) -> tuple[Quality, Analysis, list[str]]:
    """With the analysis that it comes from, and what to know of the scores."""
    if study.compares:
        effort = {"draws": settings.VQWEB_PAIR_DRAWS, "progress": wait} if wait else {}
        panel = pair_panel(study, votes, viewers, outliers=scaling_of(study).remove_outliers, **effort)
        if (found := panel.result(all_viewers=all_viewers)).scales is None:
            raise NotComputable(found.warnings[-1])
        quality = quality_of_choices(panel.counted(all_viewers=all_viewers), found.scales, panel.progress)
        return quality, found.analysis, found.warnings
    arguments = analysis_arguments(study, votes, question)
    analysis = analyze(viewers=viewers, all_viewers=all_viewers, only=[*NEEDED_KEYS, "summary"], **arguments)
    notes = [note for part in analysis.notes.values() for note in part]
    return quality_of_votes(arguments["votes"], analysis), analysis, notes


def _compute(rates: StudyRates, question: int, all_viewers: bool, wait: Wait | None) -> Curves:
    warnings, chosen = rates.warnings, rates.study.rate_anchor
    try:
        if not any(rate.kbps for rate in rates.on_curves):
            raise NotComputable("No stimulus has both a series and a bit rate.")
        votes, viewers = study_tables(rates.study)
        quality, analysis, notes = _quality(rates.study, votes, viewers, question, all_viewers, wait)
        drawn = {rates.series[rate.key[1]] for rate in rates.on_curves if rate.kbps and rate.key in quality.scores}
        result = analyze_rates(quality, rates.table, anchor=chosen if chosen in drawn else None)
    except NotComputable as reason:
        return Curves(reason=str(reason), warnings=warnings)
    if chosen and chosen not in drawn:
        warnings.append(f"The chosen anchor, {chosen}, has no curve, so {result.settings.anchor} stands in.")
    if scenes := _scenes_with_earlier_clips(votes, {point.hrc for point in result.curves}):
        warnings.append(
            f"In {listing(scenes)}, votes on a replaced clip still count, but stand at the bit rate of the present one."
        )
    return Curves(
        result=result,
        sha256=analysis.summary.sha256 if analysis.summary else "",
        table=write_rates(rates.table),
        source=rates.source,
        nominal=any(rate.source == Source.NOMINAL for rate in rates.on_curves),
        warnings=warnings,
        about_measures=rates.about_measures,
        notes=notes,
    )


def _scenes_with_earlier_clips(votes: pd.DataFrame, hrcs: set[str]) -> list[str]:
    if "clip_replaced" not in votes:
        return []
    shown = votes.filter(["hrc", "other_hrc"]).isin(hrcs).any(axis=1) & (votes["kind"] == "test")
    return list(votes.loc[shown & votes["clip_replaced"] & votes["score"].notna(), "scene"].unique())


def current_curves(
    rates: StudyRates, question: int = 0, *, all_viewers: bool = False, wait: Wait | None = None
) -> Curves:
    """Computes if behind, so it is for jobs and downloads.

    A pair study's intervals can take minutes. Unless it is to `wait` for them, they are left to a worker.
    """
    study = rates.study
    stamps = {"votes_fingerprint": fingerprint(study.pk), "rates_fingerprint": rates.fingerprint}
    which: dict[str, Any] = {"study": study, "question": question, "all_viewers": all_viewers}
    if stored := StoredRates.objects.filter(**which, **stamps).first():
        return Curves.model_validate_json(stored.curves)
    curves = _compute(rates, question, all_viewers, wait)
    if study.compares and not wait:
        rate_standing(rates, question, all_viewers=all_viewers)
        warnings = [*curves.warnings, "The curves' intervals are still to come."]
        return curves.model_copy(update={"warnings": warnings, "intervals_due": curves.result is not None})
    # Not under a stamp that is newer than the settings which this `study` was read with.
    if Study.objects.filter(pk=study.pk, revision=study.revision).exists():
        StoredRates.objects.update_or_create(**which, defaults=stamps | {"curves": curves.model_dump_json()})
    return curves


def run_rates(run: JobRun, *, study_id: int, question: int, all_viewers: bool) -> None:
    study = Study.objects.filter(pk=study_id).first()
    if study and question < len(study.question_names):
        current_curves(StudyRates(study), question, all_viewers=all_viewers, wait=lambda step: run.give_way())


@dataclass(frozen=True)
class Standing:
    curves: Curves | None  # perhaps behind the votes, but never of other rates or series
    freshness: Freshness


def rate_standing(rates: StudyRates, question: int, *, all_viewers: bool, retry: bool = False) -> Standing:
    """Never computes. If the stored curves are behind, a worker is asked for new ones."""
    study, which = rates.study, {"question": question, "all_viewers": all_viewers}
    stored = StoredRates.objects.filter(study=study, rates_fingerprint=rates.fingerprint, **which).first()
    behind, error = not stored or stored.votes_fingerprint != fingerprint(study.pk), ""
    if behind:
        key = f"rates:{study.pk}:{question}:{int(all_viewers)}"
        arguments, label = {"study_id": study.pk, **which}, "Work out the BD-rates"
        queue_it = partial(enqueue, "rates.refresh", key=key, arguments=arguments, scope=study.job_scope, label=label)
        error = keep_queued(key, queue_it, after_failure=retry)
    if stored is None:
        return Standing(None, Freshness(None, "", behind, error))
    stamp = f"{stored.votes_fingerprint}.{stored.rates_fingerprint[:12]}"
    return Standing(Curves.model_validate_json(stored.curves), Freshness(stored.computed_at, stamp, behind, error))
