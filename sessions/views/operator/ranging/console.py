"""The operator's console for a live run."""

from typing import Any
from uuid import UUID, uuid4

from django.http import HttpRequest, HttpResponse, JsonResponse
from django.middleware.csrf import get_token
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe

from features.errors import InputError
from sessions.api.device_access import read_body
from sessions.api.device_state import moment_of
from sessions.api.ranging import StepBody
from sessions.api.ranging_state import console_state
from sessions.forms.ranging import CommentForm
from sessions.models.ranging import RangingRun
from sessions.ranging.autoranging import CHOSEN, MOST_STEPS, favours_low_end
from sessions.ranging.procedures import AUTORANGING, COMMENT
from sessions.services.ranging import autoranging, monitoring, recording
from sessions.services.ranging.cues import Moment
from sessions.services.ranging.outcomes import outcome_of
from sessions.views.operator.ranging.lookup import run_for


class ConsoleStepBody(StepBody):
    console: UUID | None = None  # given where this console is to call the levels from here on


@never_cache
@require_safe
def console(request: HttpRequest, lab_id: int, run_id: int) -> HttpResponse:
    run = run_for(request, lab_id, run_id)
    if not run.is_live:
        return redirect("ranging-run", lab_id, run_id)
    context = _live_context(run) | {"console_id": uuid4()}
    if run.procedure is AUTORANGING:
        ticked = run.ticked_levels
        leans_high = len(ticked) == CHOSEN and not favours_low_end(ticked, tov=run.settings.tov)
        context |= {"picks_steps": True, "most_steps": MOST_STEPS, "leans_high": leans_high}
        context["steps_version"] = autoranging.steps_version(run)
    if run.procedure is COMMENT:
        context["comment_form"] = CommentForm(observers=run.settings.observers)
    return render(request, "ranging/console.html", context)


@require_safe
def parts(request: HttpRequest, lab_id: int, run_id: int) -> HttpResponse:
    return render(request, "ranging/console_parts.html", _live_context(run_for(request, lab_id, run_id)))


@require_safe
def state(request: HttpRequest, lab_id: int, run_id: int) -> HttpResponse:
    """With a fresh token, as signing in again in another tab spoils the one that the page came with."""
    return JsonResponse(console_state(run_for(request, lab_id, run_id)) | {"csrf_token": get_token(request)})


@require_POST
def step(request: HttpRequest, lab_id: int, run_id: int) -> HttpResponse:
    """The outside equipment is at the level that the console called for."""
    run = run_for(request, lab_id, run_id)
    try:
        body = read_body(request, ConsoleStepBody)
        if run.ladder:
            raise InputError("The display, not the console, says which clip of a ladder is showing.")
        sweep = get_object_or_404(run.sweeps, uid=body.sweep)
        recording.record_step(sweep=sweep, index=body.index, at=moment_of(body.shown_at), caller=body.console)
    except InputError as error:
        return JsonResponse({"error": str(error)}, status=400)
    run.refresh_from_db(fields=["state", "resumed_at", "caller", "clock_reading"])
    return JsonResponse({"id": body.id, "state": console_state(run)})


def _live_context(run: RangingRun) -> dict[str, Any]:
    moment = Moment.of(run)
    stations = monitoring.stations_in_use(run)
    return {
        "lab": run.series.lab,
        "run": run,
        "moment": moment,
        "situation": monitoring.situation(moment),
        "alerts": monitoring.alerts(moment, stations),
        "stations": stations,
        "outcome": outcome_of(run),
    }
