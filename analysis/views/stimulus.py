"""One stimulus: its two clips, what was measured on them, and its votes."""

import json
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404
from django.utils.safestring import mark_safe
from django.views.decorators.http import require_safe

from analysis.figures.labels import number
from analysis.report import measures as blocks
from analysis.report.rendering.sections import render_blocks
from analysis.services.objective import measuring
from analysis.services.objective.stored_objective import MeasureTable
from analysis.services.results.stored_results import freshness, stored_analysis
from analysis.views.measures import page
from analysis.views.results.page import blocks_html
from features.measure_names import MEASURES, RECONSTRUCTION_NOTE, label
from features.models.measurements import StoredMeasurement
from features.services.measurements import in_current_form, narrowed
from sessions import access
from sessions.models import Stimulus
from sessions.services.clips.verdicts import StudyClips, Verdict
from sessions.services.studies.uses import Uses


def _find(request: HttpRequest, study_id: int, scene_id: int, hrc_id: int) -> Stimulus:
    study = access.coordinated_study_for(request.user, study_id)
    stimuli = Stimulus.objects.select_related("scene__study", "scene__clip", "hrc", "clip")
    return get_object_or_404(stimuli, scene__study=study, scene=scene_id, hrc=hrc_id)


def _verdicts(stimulus: Stimulus) -> dict[str, Verdict]:
    clips = StudyClips(stimulus.scene.study)
    return {
        "reference": clips.verdict(stimulus.scene_id),
        "processed": clips.verdict(stimulus.scene_id, stimulus.hrc_id),
    }


def _item(stimulus: Stimulus, items: list[measuring.Item]) -> measuring.Item | None:
    return next((item for item in items if (item.scene, item.hrc) == (stimulus.scene, stimulus.hrc)), None)


def _document(item: measuring.Item | None) -> dict[str, Any] | None:
    stored = StoredMeasurement.objects.filter(key=item.stored_key if item else "")
    document = stored.values_list("document", flat=True).first()
    return narrowed(in_current_form(document), item.settings) if item and document else None


@require_safe
def stimulus(request: HttpRequest, study_id: int, scene_id: int, hrc_id: int) -> HttpResponse:
    found = _find(request, study_id, scene_id, hrc_id)
    study, names = found.scene.study, (found.scene.name, found.hrc.name)
    items = measuring.study_items(study)
    item, table, verdicts = _item(found, items), MeasureTable(study, items), _verdicts(found)
    clips = {role: verdict.slot.clip for role, verdict in verdicts.items()}
    document, values = _document(item), table.values.get(names, {})
    info = clips["reference"].info if clips["reference"] else None
    context: dict[str, Any] = {
        "stimulus": found,
        "item": item,
        "clips": clips,
        "verdicts": verdicts,
        "timing": info
        and not info.still
        and all(verdict.can_be_shown for verdict in verdicts.values())
        and all(clip and clip.plays_in_browsers and clip.seconds for clip in clips.values())
        and {
            "rate": float(info.rate),
            "frames": round(info.seconds * info.rate),
            "stretches": json.dumps((document and document["stretches"]) or [{"first": 1, "delay": 0}]),
        },
        "document": document,
        "warnings": table.warned[names].warnings if names in table.warned else [],
        "kbps": table.kbps.get(names),
        "values": [_figure(name, values[name]) for name in table.names if name in values],
        "note": RECONSTRUCTION_NOTE if "p10" in values else "",
        "curves": document and mark_safe(render_blocks(blocks.curves(document))),
        "votes_behind": freshness(study).behind and study.votes.exists(),
        "siblings": found.scene.stimuli.select_related("hrc").order_by("hrc__order", "hrc"),
    }
    analysis = stored_analysis(study, "scores", "lab_tables", hrc=found.hrc.name, question=table.question)
    if analysis and not study.compares:
        context |= {
            "question": analysis.settings.question,
            "score": next((score for score in analysis.scores or () if (score.scene, score.hrc) == names), None),
            "score_name": analysis.settings.score_name,
            "votes": blocks_html(blocks.votes(analysis.lab_tables or [], *names, analysis.settings.scale), Uses(study)),
        }
    return page(request, study, "stimulus", context)


def _figure(name: str, value: float | None) -> tuple[str, str, str]:
    about = MEASURES.get(name)
    shown = ("∞" if name == "psnr" else "–") if value is None else number(value, about.decimals if about else 3)
    return label(name), shown, about.meaning if about else "Uploaded"


@require_safe
def document(request: HttpRequest, study_id: int, scene_id: int, hrc_id: int) -> HttpResponse:
    found = _find(request, study_id, scene_id, hrc_id)
    stored = _document(_item(found, measuring.study_items(found.scene.study)))
    if stored is None:
        raise Http404
    return JsonResponse(stored)
