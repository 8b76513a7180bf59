"""Keeping a study's analysis current, and reading it back without computing anything."""

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import pandas as pd
from django.conf import settings
from django.db import transaction
from django.db.models import Q, QuerySet
from django.utils import timezone
from pydantic_core import from_json, to_json

from analysis.models.results import Result, ResultPart
from analysis.services.results.questions import rules_for, score_scale, votes_on
from analysis.services.results.scaling import pair_panel, scaling_of
from analysis.stats import KEYS, Analysis, analyze
from analysis.stats.pairs.panel import OUTLYING_FAULT, PairPanel
from analysis.stats.pipeline import FirstQuestion
from features.jobs.queueing import JobRun, enqueue, keep_queued
from features.models import Job
from sessions.models import Lab, Session, Study
from sessions.services.self_paced.presence import still_sitting
from sessions.services.studies.former_names import names_of
from sessions.services.studies.stale_results import fingerprint, refresh_job_key, schedule_refresh
from sessions.services.votes.analysis_tables import viewer_table, vote_table

LAYOUT = 6  # raise it when a record changes shape within one version
EDITION = f"{settings.VQWEB_VERSION}/{LAYOUT}"
ALWAYS_READ = ("settings", "summary", "unavailable", "notes")
VIEWERS_A_PAGE = 200
# Every rule's evidence is most of a verdict, and slow to read. This key gives all the viewers without it.
BARE_VERDICTS = "verdicts"
SCALES, LAB_SCALES = "scales", "lab_scales"  # of a pair study
QUIET_SECONDS = 30  # while viewers sit, intervals wait for so long a pause in the votes


def refresh(run: JobRun, *, study_id: int) -> None:
    try:
        stamp = fingerprint(study_id)
        study = Study.objects.get(pk=study_id)
    except Study.DoesNotExist:
        return
    if current := Result.objects.filter(study=study, fingerprint=stamp, edition=EDITION).first():
        if current.intervals_due:
            _schedule_intervals(study)
        return
    votes, viewers = study_tables(study)
    run.progress(0.2)
    if study.compares:
        parts = pair_parts(pair_panel(study, votes, viewers, outlying=_last_outlying(study)))
    else:
        parts = [
            part
            for question in range(len(study.question_names))
            for analysis in _analyze_both(study, votes, viewers, question)
            for part in _parts(analysis, question)
        ]
    due = any(part.key == SCALES for part in parts)
    run.progress(0.9)
    with transaction.atomic():
        if not Study.objects.filter(pk=study_id).exists():
            return
        values = {"fingerprint": stamp, "edition": EDITION, "computed_at": timezone.now(), "intervals_due": due}
        result, _ = Result.objects.update_or_create(study=study, defaults=values)
        replace_parts(result, parts)
        if due:
            _schedule_intervals(study)


def replace_parts(result: Result, parts: list[ResultPart]) -> None:
    result.parts.all().delete()
    for part in parts:
        part.result = result
    ResultPart.objects.bulk_create(parts)


def _intervals_key(study: Study) -> str:
    return f"intervals:{study.pk}"


def _schedule_intervals(study: Study) -> None:
    running = Session.objects.filter(lab__study=study, state=Session.State.RUNNING)
    delay = QUIET_SECONDS * still_sitting(running).exists()
    job = enqueue(
        "results.intervals",
        key=_intervals_key(study),
        arguments={"study_id": study.pk},
        scope=study.job_scope,
        label="Draw the intervals",
        delay_seconds=delay,
    )
    if delay:  # one that was waiting already waits anew
        Job.objects.filter(pk=job.pk).update(not_before=timezone.now() + timedelta(seconds=delay))


def _last_outlying(study: Study) -> set[tuple[str, str]]:
    """They stay out until the next search, or every vote would bring them back for a while."""
    last = stored_analysis(study, BARE_VERDICTS) if scaling_of(study).remove_outliers else None
    return {(each.lab, each.viewer) for each in (last and last.viewers) or [] if OUTLYING_FAULT in each.faults}


def study_tables(study: Study) -> tuple[pd.DataFrame, pd.DataFrame]:
    # Viewers first: if a session ends in between, they are still pending, not finished with votes unread.
    viewers = viewer_table(study)
    return vote_table(study), viewers


def _analyze(
    study: Study, votes: pd.DataFrame, viewers: pd.DataFrame, question: int, *keys: str, all_viewers: bool
) -> Analysis:
    if study.compares:
        panel = pair_panel(study, votes, viewers, outliers=scaling_of(study).remove_outliers)
        return panel.result(all_viewers=all_viewers).analysis
    arguments = analysis_arguments(study, votes, question)
    return analyze(viewers=viewers, all_viewers=all_viewers, only=keys or None, **arguments)


def analysis_arguments(study: Study, votes: pd.DataFrame, question: int = 0) -> dict[str, Any]:
    """The study's own arguments to `analyze`, with those of its `votes` that answer this question."""
    own, names, first = votes_on(study, votes, question), study.question_names, None
    if question and (scale := score_scale(study, 0, deciding := votes_on(study, votes, 0))):
        first = FirstQuestion(names[0], deciding, scale, study.rules)
    return {
        "votes": own,
        "question": names[question],
        "first": first,
        "screening": study.screening,
        "model": study.score_model,
        "reference": list(study.hrcs.filter(is_reference=True).values_list("name", flat=True)),
        "scale": score_scale(study, question, own),
        "rules": rules_for(study, question),
    }


def _analyze_both(study: Study, votes: pd.DataFrame, viewers: pd.DataFrame, question: int) -> tuple[Analysis, Analysis]:
    qualified = _analyze(study, votes, viewers, question, all_viewers=False)
    if any(verdict.status in ("disqualified", "reserve") for verdict in qualified.viewers or []):
        return qualified, _analyze(study, votes, viewers, question, all_viewers=True)
    return qualified, _for_all_viewers(qualified)


def _for_all_viewers(qualified: Analysis) -> Analysis:
    """Where nobody is out."""
    return qualified.model_copy(update={"settings": qualified.settings.model_copy(update={"all_viewers": True})})


def _parts(analysis: Analysis, question: int) -> Iterator[ResultPart]:
    def part(key: str, value: Any, hrc: str = "") -> ResultPart:
        data = zlib.compress(to_json(value), 1)
        return ResultPart(question=question, all_viewers=analysis.settings.all_viewers, key=key, hrc=hrc, data=data)

    yield from (part(key, value) for key, value in analysis if key not in ("lab_tables", "viewers"))
    verdicts = analysis.viewers
    yield part(BARE_VERDICTS, verdicts and [each.model_dump(exclude={"rules"}) for each in verdicts])
    for page, start in enumerate(range(0, len(verdicts or []) or 1, VIEWERS_A_PAGE), 1):
        yield part("viewers", verdicts and verdicts[start : start + VIEWERS_A_PAGE], str(page))
    tables = analysis.lab_tables or []
    for hrc in dict.fromkeys(table.hrc for table in tables):
        yield part("lab_tables", [table for table in tables if table.hrc == hrc], hrc)


def pair_parts(panel: PairPanel) -> list[ResultPart]:
    qualified = panel.result()
    if len(panel.counted()) < len(panel.counted(all_viewers=True)):
        everyone = panel.result(all_viewers=True)
    else:
        everyone = qualified._replace(analysis=_for_all_viewers(qualified.analysis))
    parts: list[ResultPart] = []
    for all_viewers, (analysis, scales, labs) in ((False, qualified), (True, everyone)):
        parts += _parts(analysis, 0)
        for key, lab, value in [(SCALES, "", scales), *((LAB_SCALES, *each) for each in labs.items())]:
            if value:
                data = zlib.compress(to_json(value), 1)
                parts.append(ResultPart(all_viewers=all_viewers, key=key, hrc=lab, data=data))
    return parts


def stored_parts(study: Study, *, all_viewers: bool, question: int = 0) -> QuerySet[ResultPart]:
    return ResultPart.objects.filter(
        result__study=study, result__edition=EDITION, all_viewers=all_viewers, question=question
    )


def stored_analysis(
    study: Study, *keys: str, all_viewers: bool = False, hrc: str | None = None, question: int = 0, page: int = 0
) -> Analysis | None:
    """The named keys, or all, of what the workers last stored. `hrc` narrows the lab tables, and `page` the viewers."""
    parts = stored_parts(study, all_viewers=all_viewers, question=question).filter(
        key__in=[*ALWAYS_READ, *(keys or KEYS)]
    )
    if hrc is not None:
        parts = parts.filter(~Q(key="lab_tables") | Q(hrc=hrc))
    if page:
        parts = parts.filter(~Q(key="viewers") | Q(hrc=str(page)))
    # One query, so that all parts come from the same run.
    return analysis_from(parts.order_by("pk").values_list("key", "data"), lab_tables="lab_tables" in (keys or KEYS))


def analysis_from(parts: Iterable[tuple[str, Any]], *, lab_tables: bool = False) -> Analysis | None:
    found: dict[str, Any] = {"lab_tables": []} if lab_tables else {}
    for key, data in parts:
        value = from_json(zlib.decompress(data))
        if key in ("lab_tables", "viewers") and key in found:
            found[key] += value
        else:
            found[key] = value
    if BARE_VERDICTS in found:
        found["viewers"] = found.pop(BARE_VERDICTS)
    if "settings" not in found:
        return None
    labs, hrcs = ({name: place for place, name in enumerate(found["summary"][key])} for key in ("labs", "hrcs"))
    found.get("lab_tables", []).sort(key=lambda table: (labs[table["lab"]], hrcs[table["hrc"]]))
    return Analysis.model_validate(found)


def current_analysis(study: Study, *keys: str, all_viewers: bool = False, question: int = 0) -> Analysis:
    """The named keys, or all, for downloads and jobs, which must not be behind the votes: computes if it has to."""
    current = Result.objects.filter(study=study, fingerprint=fingerprint(study.pk), intervals_due=False).exists()
    stored = stored_analysis(study, *keys, all_viewers=all_viewers, question=question) if current else None
    return stored or _analyze(study, *study_tables(study), question, *keys, all_viewers=all_viewers)


def current_analyses(study: Study, question: int = 0) -> tuple[Analysis, Analysis]:
    """Of qualified viewers and of all, from the same votes."""
    stamp = fingerprint(study.pk)
    if Result.objects.filter(study=study, fingerprint=stamp).exists():
        qualified, everyone = (
            stored_analysis(study, all_viewers=choice, question=question) for choice in (False, True)
        )
        if qualified and everyone and fingerprint(study.pk) == stamp:
            return qualified, everyone
    return _analyze_both(study, *study_tables(study), question)


@dataclass(frozen=True)
class Freshness:
    computed_at: datetime | None
    fingerprint: str  # of the stored result; empty without one
    behind: bool
    error: str = ""  # why the last run failed
    intervals_due: bool = False  # the scores are current

    @property
    def state(self) -> str:
        return "failed" if self.error else "behind" if self.behind else "drawing" if self.intervals_due else "current"


def freshness(study: Study) -> Freshness:
    """Also asks for a run where one is due and none is coming, as after an upgrade or a restore."""
    stored = Result.objects.filter(study=study, edition=EDITION)
    computed_at, stamp, due = stored.values_list("computed_at", "fingerprint", "intervals_due").first() or (
        None,
        "",
        False,
    )
    behind = stamp != fingerprint(study.pk)
    if not (behind or due):
        return Freshness(computed_at, stamp, behind=False)
    key = refresh_job_key(study.pk) if behind else _intervals_key(study)
    error = keep_queued(key, lambda: schedule_refresh(study_id=study.pk, delay_seconds=0))
    return Freshness(computed_at, stamp, behind, error, intervals_due=not behind)


@dataclass(frozen=True)
class Standing:
    status: str  # qualified, pending, reserve or out
    reason: str
    accepted: bool


def lab_verdicts(lab: Lab) -> dict[str, Standing]:
    """The stored verdicts by viewer code. Someone enrolled since the last run is not among them."""
    verdicts = analysis.viewers if (analysis := stored_analysis(lab.study, BARE_VERDICTS)) else None
    return {
        verdict.viewer: Standing(
            "out" if verdict.status == "disqualified" else verdict.status, " ".join(verdict.reasons), verdict.accepted
        )
        for verdict in verdicts or []
        if verdict.lab in names_of(lab)  # the result may be from before a renaming
    }
