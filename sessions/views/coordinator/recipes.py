"""Recipes, and the making of stimuli from them."""

from typing import Any

from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.template.defaultfilters import pluralize
from django.views.decorators.http import require_http_methods

from features.errors import InputError
from sessions import access
from sessions.forms.recipes import RecipeForm
from sessions.models import Hrc, Stimulus, Study
from sessions.services.clips import recipes
from sessions.services.clips.attaching import SlotKey, seen_slots
from sessions.services.clips.clip_states import Cell, Status, study_matrix, tally
from sessions.views.coordinator.clips import designed_study_for

_UNDER_WAY = (Status.WAITING, Status.MAKING)


@require_http_methods(["GET", "HEAD", "POST"])
def overview(request: HttpRequest, study_id: int) -> HttpResponse:
    study = designed_study_for(request, study_id)
    if request.method == "POST":
        _start_or_cancel(request, study)
        return redirect("recipes", study.pk)
    matrix, seen = study_matrix(study), seen_slots(study)
    rows = [_row(hrc, [cell for cell in matrix.row(hrc) if cell], seen) for hrc in matrix.hrcs]
    cells = [cell for row in rows if row["recipe"] for cell in row["cells"]]
    ready = sum(cell.is_ready for cell in cells)
    context = {
        "study": study,
        "rows": rows,
        "wanted": len(cells),
        "ready": ready,
        "done": ready + sum(cell.progress for cell in cells),
        "due": sum(row["due"] for row in rows),
        "busy": sum(row["busy"] for row in rows),
        "checking": matrix.is_busy,
        "failed": [cell for cell in cells if cell.status == Status.FAILED],
        "lacking": [cell.slot for cell in matrix.row(None) if cell and (not cell.slot.clip or cell.problem)],
    }
    return render(request, "clips/recipes.html", context)


def _row(hrc: Hrc, cells: list[Cell], seen: set[SlotKey]) -> dict[str, Any]:
    made = [cell.slot.clip.made for cell in cells if cell.is_ready and cell.slot.clip]
    rates = [record["kbps"] for record in made if record and record["kbps"] is not None]
    idle = [cell.slot for cell in cells if cell.status not in _UNDER_WAY and isinstance(cell.slot, Stimulus)]
    return {
        "hrc": hrc,
        "recipe": recipes.recipe_of(hrc),
        "cells": cells,
        "tally": tally(cells),
        "rates": rates and {"mean": sum(rates) / len(rates), "least": min(rates), "most": max(rates)},
        "due": sum(recipes.can_be_made(stimulus, seen) for stimulus in idle),
        "busy": len(cells) - len(idle),
        "failed": any(cell.status == Status.FAILED for cell in cells),
    }


def _start_or_cancel(request: HttpRequest, study: Study) -> None:
    """Each button's value is an HRC's id, or empty for all."""
    cancelling = "cancel" in request.POST
    chosen = request.POST.get("cancel" if cancelling else "make", "")
    stimuli = [stimulus for stimulus in recipes.stimuli_of(study) if chosen in ("", str(stimulus.hrc_id))]
    if cancelling:
        count = recipes.cancel_stimuli(study=study, stimuli=stimuli)
        messages.info(request, f"{count} stimul{pluralize(count, 'us was,i were')} cancelled.")
    elif not recipes.queue_stimuli(study=study, stimuli=stimuli):
        messages.info(request, "There is nothing to make: a stimulus needs a recipe and its scene's clip.")


@require_http_methods(["GET", "HEAD", "POST"])
def edit(request: HttpRequest, study_id: int, hrc_id: int) -> HttpResponse:
    study = designed_study_for(request, study_id)
    hrc = get_object_or_404(study.hrcs, pk=hrc_id, is_reference=False)
    others = study.hrcs.filter(is_reference=False, recipe__isnull=False).exclude(pk=hrc.pk)
    like = next((other for other in others if str(other.pk) == request.GET.get("like")), hrc)
    form = RecipeForm(request.POST if request.method == "POST" else None, recipe=recipes.recipe_of(like))
    removing = "remove" in request.POST
    if removing or form.is_valid():
        try:
            recipes.set_recipe(hrc=hrc, recipe=None if removing else form.recipe, user=access.signed_in(request))
        except InputError as error:
            messages.error(request, str(error))
        return redirect("recipes", study.pk)
    made = sum(map(recipes.was_made, recipes.stimuli_of(study).filter(hrc=hrc)))
    context = {"study": study, "hrc": hrc, "form": form, "others": others, "like": like, "made": made}
    return render(request, "clips/recipe.html", context)
