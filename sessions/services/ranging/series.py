"""Runs side by side: a series over its held variables, and a calibration beside earlier ones."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from statistics import median

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import QuerySet

from sessions.models import AuditEntry, Lab, Room, Study
from sessions.models.ranging import RangingRun, RangingSeries
from sessions.ranging.levels import number_in, tidy
from sessions.ranging.procedures import CALIBRATION, RunSettings
from sessions.services.ranging.outcomes import Outcome, outcome_of
from sessions.services.studies import audit


@dataclass(frozen=True)
class Finding:
    run: RangingRun
    outcome: Outcome


@dataclass
class Condition:
    """One set of held values, with the latest run that gave each result."""

    values: list[str]
    tov: Finding | None = None
    pou: Finding | None = None
    steps: Finding | None = None
    runs: list[Finding] = field(default_factory=list)

    @property
    def levels(self) -> dict[str, float | None]:
        return {"tov": self.tov.outcome.tov if self.tov else None, "pou": self.pou.outcome.pou if self.pou else None}


@transaction.atomic
def create_ranging_lab(*, name: str, lab_name: str, time_zone: str, coordinator: User) -> Lab:
    """A study with no scenes or tapes, for a lab that only ranges."""
    study = Study.objects.create(name=name, origin=Study.Origin.RANGING, seats=RunSettings().observers)
    study.coordinators.add(coordinator)
    lab = Lab.objects.create(study=study, name=lab_name, time_zone=time_zone)
    lab.operators.add(coordinator)
    Room.objects.create(lab=lab, name="Room 1")
    audit.record(study=study, kind=AuditEntry.Kind.DESIGN, text="Created the study, for ranging.", user=coordinator)
    return lab


def findings_of(runs: QuerySet[RangingRun]) -> list[Finding]:
    return [
        Finding(run, outcome_of(run)) for run in runs.select_related("series__lab__study").prefetch_related("sweeps")
    ]


def conditions_of(findings: Iterable[Finding]) -> list[Condition]:
    """Calibrations are left out: they test the observers and receivers, not the system."""
    conditions: dict[tuple, Condition] = {}
    for finding in findings:
        run, outcome = finding.run, finding.outcome
        if run.procedure is CALIBRATION:
            continue
        condition = conditions.setdefault(held_key(run.held_values), Condition(run.held_values))
        condition.runs.append(finding)
        if outcome.tov is not None:
            condition.tov = finding
        if outcome.pou is not None:
            condition.pou = finding
        if run.chosen_levels:
            condition.steps = finding
    return [conditions[key] for key in sorted(conditions)]


def held_key(values: Iterable[str]) -> tuple[tuple[float, str], ...]:
    """Sorts numbers as numbers, and makes "-15" and "−15.0" one value."""
    return tuple((0, value.casefold()) if (found := number_in(value)) is None else (found, "") for value in values)


def known_levels(run: RangingRun) -> dict[str, float | None]:
    """The TOV and the POU that its series has so far for the run's held values."""
    conditions = conditions_of(findings_of(run.series.runs.all()))
    same = (each for each in conditions if held_key(each.values) == held_key(run.held_values))
    return next(same, Condition(run.held_values)).levels


@dataclass(frozen=True)
class CalibrationHistory:
    earlier: list[Finding]  # the latest first
    usual: float | None  # the median TOV of those with the same held values
    alike: int
    difference: float | None


def calibration_history(finding: Finding, labs: QuerySet[Lab]) -> CalibrationHistory:
    """A lab keeps its name from study to study, so the history covers all of `labs` that bear it."""
    run = finding.run
    same_series = RangingSeries.objects.filter(
        lab__in=labs.filter(name=run.series.lab.name).values("pk"), name__iexact=run.series.name
    )
    runs = RangingRun.objects.filter(series__in=same_series, procedure_key=CALIBRATION.key, pk__lt=run.pk)
    earlier = [each for each in findings_of(runs.order_by("-pk")) if each.outcome.receivers]
    alike = [
        each.outcome.tov
        for each in earlier
        if each.outcome.tov is not None and held_key(each.run.held_values) == held_key(run.held_values)
    ]
    usual, tov = median(alike) if alike else None, finding.outcome.tov
    return CalibrationHistory(earlier, usual, len(alike), None if usual is None or tov is None else tidy(tov - usual))
