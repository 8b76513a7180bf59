"""The operator's commands, during a run and after it."""

from uuid import UUID

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse, JsonResponse, QueryDict
from django.shortcuts import redirect
from django.views.decorators.http import require_POST

from features.errors import InputError
from sessions import access
from sessions.api.ranging_state import console_state
from sessions.forms.ranging import CommentForm, LevelField
from sessions.models.ranging import RangingRun
from sessions.services.ranging import autoranging, recording, runs
from sessions.views.operator.ranging.lookup import run_for


@require_POST
def command(request: HttpRequest, lab_id: int, run_id: int) -> HttpResponse:
    """A form is sent back to the console. The console's script asks for JSON, so that it can tell what was stored."""
    run, refusal = run_for(request, lab_id, run_id), ""
    try:
        _obey(request, run)
    except InputError as error:
        refusal = str(error)
    except forms.ValidationError as error:
        refusal = f"Nothing was changed. {error.messages[0]}"
    if request.get_preferred_type(["text/html", "application/json"]) == "application/json":
        if refusal:
            return JsonResponse({"error": refusal}, status=400)
        return JsonResponse({"state": console_state(run_for(request, lab_id, run_id))})
    if refusal:
        messages.error(request, refusal)
    return redirect("ranging-console", lab_id, run_id)


@require_POST
def create_study(request: HttpRequest, lab_id: int, run_id: int) -> HttpResponse:
    run = run_for(request, lab_id, run_id)
    user = access.signed_in(request)
    try:
        if not access.may_create_studies(user):
            raise InputError("Your account cannot create studies. The coordinator can do it from this page.")
        study = autoranging.create_rating_study(run=run, coordinator=user, name=request.POST.get("name", ""))
    except InputError as error:
        messages.error(request, str(error))
        return redirect("ranging-run", lab_id, run_id)
    if not access.is_coordinator(user, study):
        return redirect("ranging-run", lab_id, run_id)
    messages.success(request, "The six levels are this study's HRCs. Name its scenes under Design, then add the clips.")
    return redirect("study", study.pk)


def _obey(request: HttpRequest, run: RangingRun) -> None:
    given = request.POST
    word, _, detail = given.get("command", "").partition(":")
    match word:
        case "start":
            runs.start_or_resume(run=run)
        case "pause":
            runs.pause(run=run)
        case "stop":
            runs.stop(run=run)
        case "repeat":
            sweep: UUID = forms.UUIDField().clean(detail)
            runs.repeat_sweep(run=run, sweep_uid=sweep)
        case "call":
            runs.give_calling_to(run=run, console=forms.UUIDField().clean(detail))
        case "accept":
            runs.accept_poor_convergence(run=run, user=access.signed_in(request))
        case "show":
            runs.show_level(run=run, level=_level(given.get("level")))
        case "comment":
            form = CommentForm(given, observers=run.settings.observers)
            if not form.is_valid():
                raise InputError("Choose whose comment it is, and type it.")
            recording.type_comment(run=run, **form.cleaned_data)
        case "finish":
            runs.finish_observation(run=run)
        case "divide":
            autoranging.divide(run=run, count=forms.IntegerField().clean(given.get("count")))
        case "save" | "look" | "drop" | "settle":
            _edit_steps(run, given, word, row=detail)
        case _:
            raise InputError("There is no such command.")


def _edit_steps(run: RangingRun, given: QueryDict, word: str, *, row: str) -> None:
    """Every button of the table of steps first saves what was typed and ticked in it."""
    levels = {str(place): _level(text) for place, text in enumerate(given.getlist("level")) if text.strip()}
    if word == "drop":
        levels.pop(row, None)
    ticked = [levels[place] for place in given.getlist("ticked") if place in levels]
    autoranging.offer_levels(run=run, levels=list(levels.values()), ticked=ticked, seen=given.get("seen"))
    if word == "look" and row in levels:
        runs.show_level(run=run, level=levels[row])
    elif word == "settle":
        autoranging.settle_on_ticked(run=run)


def _level(text: str | None) -> float:
    return LevelField().clean(text) or 0.0
