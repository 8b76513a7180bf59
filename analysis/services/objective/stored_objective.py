"""A study's table of measures, and its objective-against-subjective analysis as the workers keep it."""

import hashlib
import json
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import pandas as pd
from django.urls import reverse

from analysis.formats.rate_table import write_rates
from analysis.models.objective import MeasureChoices, StoredObjective
from analysis.report.measures import Warned
from analysis.report.objective import Link
from analysis.services.objective.measuring import Item, choices_of, study_items
from analysis.services.rates.stimulus_rates import BIT_RATE, stimulus_rates
from analysis.services.results.stored_results import current_analysis
from analysis.stats.objective import ObjectiveAnalysis, analyze_objective
from analysis.stats.records import NotComputable, listing
from features.errors import InputError
from features.jobs.queueing import JobRun, enqueue
from features.measure_names import MEASURES
from features.measures.cautions import affecting_comparison
from features.models import Job
from sessions.models import Study
from sessions.models.clips import Upload
from sessions.services.studies.former_names import present_names
from sessions.services.studies.stale_results import fingerprint

FORMAT = 2
"""Raise it when the analysis changes, so that stored ones are computed again."""
MOST_PREDICTORS = 8


class MeasureTable:
    """Our measures and uploaded ones, by scene and HRC name."""

    def __init__(self, study: Study, items: list[Item] | None = None) -> None:
        self.study = study
        self.values: dict[tuple[str, str], dict[str, float | None]] = defaultdict(dict)
        self.warned: dict[tuple[str, str], Warned] = {}
        for item in study_items(study) if items is None else items:
            if item.hrc and item.summary and item.summary["measures"]:
                self.values[item.scene.name, item.hrc.name] |= item.summary["measures"]
                if warnings := affecting_comparison(item.summary["warnings"]):
                    self.warned[item.scene.name, item.hrc.name] = Warned(item.summary["causes"], warnings)
        self.names = [name for name in MEASURES if any(name in row for row in self.values.values())]
        ours = set(self.names)
        scenes, hrcs = present_names(study.scenes.all()), present_names(study.hrcs.all())
        outdated = defaultdict(list)
        for outside in study.outside_measures.all():
            values = {(scenes.get(scene, scene), hrcs.get(hrc, hrc)): value for scene, hrc, value in outside.values}
            since = study.uploads.filter(state=Upload.State.RETIRED, created_at__gt=outside.uploaded_at)
            replaced = set(since.values_list("scene__name", "hrc__name"))
            for key in values:
                if not replaced.isdisjoint({key, (key[0], None)}):
                    outdated[key].append(outside.name)
            if outside.name == BIT_RATE:
                continue
            name = f"{outside.name} (uploaded)" if outside.name.lower() in ours else outside.name
            self.names.append(name)
            for key, value in values.items():
                self.values[key][name] = value
            for scene, hrc, warning in outside.warnings:
                key = scenes.get(scene, scene), hrcs.get(hrc, hrc)
                if key in values and warning not in str(self.warned.get(key, "")):
                    self._warn(key, "uploaded with a warning", f"Its uploaded measures came with a warning: {warning}")
        for key, names in outdated.items():
            warning = f"Its clip, or its scene's, was replaced after the upload of {listing(names)}."
            self._warn(key, "clip replaced", warning)

    def _warn(self, key: tuple[str, str], cause: str, warning: str) -> None:
        own = self.warned.get(key, Warned([], []))
        self.warned[key] = Warned([*dict.fromkeys([*own.causes, cause])], [*own.warnings, warning])

    @cached_property
    def kbps(self) -> dict[tuple[str, str], float | None]:
        return {rate.key: rate.kbps for rate in stimulus_rates(self.study)}

    def frame(self) -> pd.DataFrame:
        rows = [[*key, self.kbps.get(key), *map(row.get, self.names)] for key, row in self.values.items()]
        numbers = [BIT_RATE, *self.names]
        return pd.DataFrame(rows, columns=["scene", "hrc", *numbers]).astype(dict.fromkeys(numbers, float))

    def csv(self) -> str:
        frame = self.frame()
        if self.warned:
            frame["warnings"] = [str(self.warned.get(key, "")) for key in self.values]
        return write_rates(frame)

    def still_has(self, result: ObjectiveAnalysis) -> bool:
        """False once a value behind the result has changed or gone, and its warning with it."""
        return all(
            value is None or self.values.get((each.scene, each.hrc), {}).get(name) == value
            for each in result.stimuli
            for name, value in each.values.items()
        )

    @cached_property
    def predictors(self) -> list[str]:
        return [name for name in choices_of(self.study).predictors if name in self.names]

    @cached_property
    def question(self) -> int:
        chosen = choices_of(self.study).question
        return chosen if chosen < len(self.study.question_names) else 0

    @cached_property
    def fingerprint(self) -> str:
        rows = sorted([*key, self.kbps.get(key), *map(row.get, self.names)] for key, row in self.values.items())
        return hashlib.sha256(
            json.dumps([rows, self.names, self.predictors, *[self.question] * bool(self.question)]).encode()
        ).hexdigest()


@dataclass(frozen=True)
class Standing:
    """What a page can show now."""

    result: ObjectiveAnalysis | None
    reason: str
    job: Job | None  # set while the result is behind
    only_votes_behind: bool = False


def objective_standing(table: MeasureTable) -> Standing:
    """Never computes. If the stored result is behind, a worker is asked for a new one."""
    study = table.study
    stored = StoredObjective.objects.filter(study=study, format=FORMAT).first()
    job = None
    if not _is_current(stored, table):
        job = Job.objects.filter(key=_job_key(study)).order_by("pk").last()
        # A failure stays on show until someone asks again, or it would be tried without end.
        if job is None or job.state in (Job.State.DONE, Job.State.CANCELLED):
            job = queue_objective(study=study)
    if stored is None:
        return Standing(None, "", job)
    result, same_measures = _result(stored), stored.measures_fingerprint == table.fingerprint
    if result and not same_measures and not table.still_has(result):
        return Standing(None, "", job)
    return Standing(result, stored.reason, job, bool(result) and same_measures)


def queue_objective(*, study: Study) -> Job:
    return enqueue(
        "objective.refresh",
        key=_job_key(study),
        arguments={"study_id": study.pk},
        scope=study.job_scope,
        label="Set the measures against the scores",
    )


def run_objective(run: JobRun, *, study_id: int) -> None:
    if study := Study.objects.filter(pk=study_id).first():
        current_objective(study)


def current_objective(study: Study, question: int | None = None) -> ObjectiveAnalysis | None:
    """Computes if behind, so it is for jobs and downloads. None if no stimulus has both a score and a measure.

    Only the analysis of the study's chosen question is stored.
    """
    if study.compares or not (table := MeasureTable(study)).names:
        return None
    if question is not None and question != table.question:
        return _analyze(table, question)[0]
    stored = StoredObjective.objects.filter(study=study, format=FORMAT).first()
    if stored and _is_current(stored, table):
        return _result(stored)
    prints = {"votes_fingerprint": fingerprint(study.pk), "measures_fingerprint": table.fingerprint}
    result, reason = _analyze(table, table.question)
    outcome = {"result": result.model_dump_json() if result else "", "reason": reason, "format": FORMAT}
    StoredObjective.objects.update_or_create(study=study, defaults=prints | outcome)
    return result


def _analyze(table: MeasureTable, question: int) -> tuple[ObjectiveAnalysis | None, str]:
    """The analysis, or why there is none."""
    scores = current_analysis(table.study, question=question)
    try:
        return analyze_objective(scores, table.frame(), predictors=table.predictors), ""
    except NotComputable as error:
        return None, str(error)


def choose_question(*, study: Study, name: str) -> None:
    MeasureChoices.objects.update_or_create(study=study, defaults={"question": study.question_number(name)})
    StoredObjective.objects.filter(study=study).delete()  # or the other question's would show under this name


def choose_predictors(*, study: Study, names: list[str]) -> None:
    """No names goes back to the standard models."""
    known = MeasureTable(study).names
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"This study has no measure “{unknown[0]}”.")
    if len(names) > MOST_PREDICTORS:
        raise InputError(f"Choose at most {MOST_PREDICTORS} measures: more would fit the noise.")
    MeasureChoices.objects.update_or_create(study=study, defaults={"predictors": names})


def stimulus_links(study: Study) -> Link:
    scenes, hrcs = (dict(named.values_list("name", "pk")) for named in (study.scenes, study.hrcs))

    def link(scene: str, hrc: str) -> str:
        return reverse("stimulus", args=[study.pk, scenes[scene], hrcs[hrc]]) if scene in scenes and hrc in hrcs else ""

    return link


def _is_current(stored: StoredObjective | None, table: MeasureTable) -> bool:
    wanted = fingerprint(table.study.pk), table.fingerprint
    return stored is not None and (stored.votes_fingerprint, stored.measures_fingerprint) == wanted


def _result(stored: StoredObjective) -> ObjectiveAnalysis | None:
    return ObjectiveAnalysis.model_validate_json(stored.result) if stored.result else None


def _job_key(study: Study) -> str:
    return f"objective:{study.pk}"
