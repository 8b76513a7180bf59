"""A study's report, and freezing it for citation."""

import json
import uuid
import zlib
from dataclasses import replace
from datetime import UTC
from typing import Any

from django.conf import settings
from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import Max
from django.utils import timezone

from analysis.models.results import FrozenResult
from analysis.report.findings import Findings, rating_findings
from analysis.report.measures import each_warning, with_warnings
from analysis.report.objective import objective_sections
from analysis.report.pairs.findings import pair_findings
from analysis.report.rendering.downloads import Marks
from analysis.report.standalone import Report, render_report
from analysis.services.objective.stored_objective import MeasureTable, current_objective
from analysis.services.rates.report_section import curve_sections
from analysis.services.rates.stored_rates import Curves, StudyRates, current_curves
from analysis.services.results.frozen.cast_votes import CastVotes
from analysis.services.results.frozen.materials import materials_of
from analysis.services.results.procedure.as_held import AsHeld
from analysis.services.results.procedure.sentences import study_procedure
from analysis.services.results.procedure_sections import conduct_sections, method_blocks
from analysis.services.results.stored_pairs import current_pairs
from analysis.services.results.stored_results import current_analyses
from analysis.stats import Analysis
from analysis.stats.objective import ObjectiveAnalysis
from analysis.stats.pairs.panel import NO_INTERVALS_YET
from features.errors import InputError
from sessions.models import Study
from sessions.services.studies.stale_results import fingerprint
from sessions.services.studies.uses import Uses


def study_report(study: Study, question: int = 0) -> Report:
    return _report(study, question, _current(study, question)[0], *_beyond_votes(study, question))


def _beyond_votes(study: Study, question: int) -> tuple[Curves | None, ObjectiveAnalysis | None]:
    curves = current_curves(StudyRates(study), question) if Uses(study).curves else None
    return curves, current_objective(study, question)


def _current(study: Study, question: int) -> tuple[Findings, Analysis, list[dict[str, Any]]]:
    """The findings, the qualified viewers' analysis, and the figures to keep of those viewers and of all."""
    if study.compares:
        results = current_pairs(study, False, True)
        return pair_findings(*results), results[0].analysis, [result.document() for result in results]
    both = current_analyses(study, question)
    # Without the lab tables: single votes must not outlive a viewer's wish to have them erased.
    kept = [
        each.model_dump(mode="json", exclude={"lab_tables", "notes"}) | {"warnings": each.warnings} for each in both
    ]
    return rating_findings(*both), both[0], kept


def _report(
    study: Study, question: int, findings: Findings, curves: Curves | None, objective: ObjectiveAnalysis | None
) -> Report:
    further = objective_sections(objective) if objective else []
    warned = MeasureTable(study).warned if objective else {}
    further = [with_warnings(section, warned, in_full=section is further[0]) for section in further]
    held = AsHeld(study)
    return Report(
        title=f"{study.name}: {name}" if (name := study.question_names[question]) else study.name,
        findings=findings,
        version=settings.VQWEB_VERSION,
        made_at=timezone.now().astimezone(UTC),
        method_name=study.method.name if study.method_key else "",
        seed=None if study.is_imported else study.seed,
        simulated=study.simulated,
        pilot=study.is_pilot,
        procedure=study_procedure(held, question),
        method=method_blocks(held),
        conduct=conduct_sections(study),
        further=[*curve_sections(curves, findings.sha256), *further],
        uses=Uses(study),
    )


def freeze_result(*, study: Study, label: str, seen: str, user: User, question: int = 0) -> FrozenResult:
    """`seen` is the fingerprint of the result that the coordinator was looking at."""
    findings, qualified, kept = _current(study, question)
    curves, objective = _beyond_votes(study, question)
    report = _report(study, question, findings, curves, objective)
    measures = MeasureTable(study) if objective else None
    materials = materials_of(report, study, question, qualified, curves, measures)
    cast_votes = CastVotes.of_study(study)
    if name := study.question_names[question]:
        ending = f" (question “{name[:40]}”)"
        label = label[: 200 - len(ending)] + ending
    if fingerprint(study.pk) != seen:
        raise InputError("Votes or verdicts have changed since you opened this page. Look again, then freeze.")
    summary = qualified.summary
    if not summary or not summary.test_votes:
        raise InputError("There are no votes to freeze yet.")
    if NO_INTERVALS_YET in qualified.notes.get("scales", []):
        raise InputError("The intervals are still being drawn. Freeze the result once this page says “Up to date”.")
    if curves and curves.intervals_due:
        raise InputError("The BD-rates' intervals are still being drawn. Try again once Rate and quality shows them.")
    uid = uuid.uuid4()
    citation = (
        f"{Marks(study.simulated, study.is_pilot).on_title(study.name)}: {label}. "
        f"Frozen {report.made_at:%Y-%m-%d} with vqweb {report.version}, result {uid}, "
        f"votes SHA-256 {summary.sha256[:16]}."
    )
    data = dict(zip(("qualified", "all_viewers"), kept, strict=True))
    if objective and measures:
        data["qualified"] |= objective.as_json()
        data["qualified"]["warnings"] += [*objective.warnings, *each_warning(measures.warned)]
    if curves and curves.result:
        data["qualified"] = curves.result.added_to(data["qualified"])
        data["qualified"]["warnings"] += curves.warnings
    frozen = FrozenResult(
        uid=uid,
        study=study,
        label=label,
        frozen_by=user,
        frozen_at=report.made_at,
        votes=qualified.votes or 0,
        sha256=summary.sha256,
        citation=citation,
        report=zlib.compress(render_report(replace(report, citation=citation)).encode()),
        data=zlib.compress(json.dumps({"citation": citation, **data}).encode()),
        materials=materials.pack(),
    )
    with transaction.atomic():
        # The lock keeps two coordinators from taking one number.
        Study.objects.select_for_update(no_key=True).only("pk").get(pk=study.pk)
        frozen.number = (study.frozen_results.aggregate(last=Max("number"))["last"] or 0) + 1
        frozen.cast_votes = cast_votes.without_erased(study).pack()  # an erasure may have held the lock
        frozen.save()
    return frozen
