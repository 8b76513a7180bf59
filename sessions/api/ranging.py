"""What tablets and the display ask and tell the server while a room ranges. docs/ranging.md describes the exchange."""

from uuid import UUID

from django.http import FileResponse, Http404, HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404
from django.views.decorators.http import require_POST, require_safe
from pydantic import BaseModel, ConfigDict, Field

from sessions.api.device_access import device_api, read_body
from sessions.api.device_bodies import Count, Moment
from sessions.api.device_files import nameless_file
from sessions.api.device_state import milliseconds, moment_of
from sessions.api.device_status import note_status
from sessions.api.ranging_state import device_state
from sessions.models import Device
from sessions.models.ranging import RangingRun, RangingSweep, Rung
from sessions.ranging.answers import Answer
from sessions.services.ranging import recording, runs
from sessions.services.ranging.rooms import live_run


class _Body(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class PressBody(_Body):
    id: UUID
    step: UUID
    answer: Answer = Answer()
    sequence: int = Field(ge=0, lt=2**53)
    cast_at: Moment
    cast_by: Moment | None = None


class StepBody(_Body):
    id: UUID  # only echoed: a step is known by its sweep and index
    sweep: UUID
    index: Count
    shown_at: Moment


class FaultBody(_Body):
    error: str = Field(max_length=500, pattern=r"^[^\x00]*$")


@device_api
@require_safe
def state(request: HttpRequest, device: Device) -> HttpResponse:
    note_status(request, device)
    return JsonResponse(device_state(device))


@device_api
@require_POST
def press(request: HttpRequest, device: Device) -> HttpResponse:
    body = read_body(request, PressBody)
    stored = recording.record_press(
        device=device,
        uid=body.id,
        step_uid=body.step,
        answer=body.answer,
        sequence=body.sequence,
        cast_at=moment_of(body.cast_at),
        cast_by=None if body.cast_by is None else moment_of(body.cast_by),
    )
    receipt = {"id": stored.uid, "answer": stored.answer, "received_at": milliseconds(stored.received_at)}
    return JsonResponse(receipt | {"set_aside": stored.set_aside, "state": device_state(device)})


@device_api
@require_POST
def step(request: HttpRequest, device: Device) -> HttpResponse:
    body = read_body(request, StepBody)
    sweep = get_object_or_404(RangingSweep.objects.select_related("run"), uid=body.sweep)
    _displayed(device, sweep.run)
    recording.record_step(sweep=sweep, index=body.index, at=moment_of(body.shown_at))
    return JsonResponse({"id": body.id, "state": device_state(device)})


@device_api
@require_POST
def fault(request: HttpRequest, device: Device) -> HttpResponse:
    body = read_body(request, FaultBody)
    runs.pause(run=_displayed(device, live_run(device.station.room_id)), fault=body.error)
    return JsonResponse({"state": device_state(device)})


@device_api
@require_safe
def picture(request: HttpRequest, device: Device, rung_uid: UUID) -> FileResponse:
    run = _displayed(device, live_run(device.station.room_id))
    clip = get_object_or_404(Rung, uid=rung_uid, ladder=run.ladder_id).clip
    return nameless_file(clip.playable_path, clip.playable_type)


def _displayed(device: Device, run: RangingRun | None) -> RangingRun:
    station = device.station
    if run is None or run.ladder_id is None or not station.is_display or run.room_id != station.room_id:
        raise Http404("This device is not that run's display.")
    if device.replaced_at and run.opened_after(device.replaced_at):
        raise Http404("Another display had taken over before that run began.")
    return run
