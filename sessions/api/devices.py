"""What tablets and displays ask and tell the server. docs/sessions.md describes the exchange."""

import mimetypes
from pathlib import Path
from typing import Annotated, Any, Literal
from uuid import UUID

from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.shortcuts import get_object_or_404
from django.views.decorators.http import require_POST, require_safe
from pydantic import BaseModel, ConfigDict, Field

from features.models import Clip
from sessions.api.device_access import device_api, read_body
from sessions.api.device_files import nameless_file
from sessions.api.device_state import device_state, milliseconds, moment_of, picture_slots
from sessions.api.device_status import note_status
from sessions.models import Device, Session
from sessions.services.live import control
from sessions.services.rooms import presence
from sessions.services.votes.tablet_votes import Tap, cast_vote

Moment = Annotated[float, Field(ge=0, le=1e14)]  # milliseconds since 1970, in server time
Count = Annotated[int, Field(ge=0, lt=2**31)]


class _Body(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False)

    id: UUID
    session: UUID
    index: Count


class VoteBody(_Body):
    seat: Count
    marks: list[float] = Field(max_length=8)
    sequence: int = Field(ge=0, lt=2**53)
    cast_at: Moment


class ShowingBody(_Body):
    epoch: Count
    outcome: Literal["played", "interrupted", "failed"]
    starts_at: Moment
    started_at: Moment | None = None
    ended_at: Moment
    frames: Count = 0
    dropped_frames: Count = 0
    stalls: Count = 0
    error: str = Field("", max_length=500, pattern=r"^[^\x00]*$")


@device_api
@require_safe
def state(request: HttpRequest, device: Device) -> HttpResponse:
    note_status(request, device)
    return JsonResponse(device_state(device, known_session=request.GET.get("session", "")))


@device_api
@require_POST
def leave(request: HttpRequest, device: Device) -> HttpResponse:
    presence.note_gone(device=device)
    return HttpResponse(status=204)


@device_api
@require_POST
def vote(request: HttpRequest, device: Device) -> HttpResponse:
    body = read_body(request, VoteBody)
    tap = Tap(body.id, body.session, body.seat, body.index, body.marks, body.sequence, moment_of(body.cast_at))
    stored = cast_vote(device=device, tap=tap)
    return JsonResponse(
        {"id": stored.uid, "index": body.index, "marks": stored.marks, "received_at": milliseconds(stored.received_at)}
    )


@device_api
@require_POST
def showing(request: HttpRequest, device: Device) -> HttpResponse:
    body = read_body(request, ShowingBody)
    session = _displayed_session(device, body.session)
    moments = {
        "starts_at": moment_of(body.starts_at),
        "started_at": None if body.started_at is None else moment_of(body.started_at),
        "ended_at": moment_of(body.ended_at),
    }
    told: dict[str, Any] = body.model_dump(exclude={"session"}) | moments
    control.report_showing(session=session, report=control.Report(**told))
    return JsonResponse({"id": body.id, "state": device_state(device, known_session=str(session.uid))})


@device_api
@require_safe
def picture(request: HttpRequest, device: Device, session_uid: UUID, index: int, slot: int) -> HttpResponseBase:
    session = _displayed_session(device, session_uid)
    entries = session.programme["trials"]
    if not session.is_live or device.replaced_at or index >= len(entries) or slot >= len(picture_slots(entries[index])):
        raise Http404("There is no such picture.")
    shown = picture_slots(entries[index])[slot]
    clip_id = next(phase["clip"] for phase in entries[index]["phases"] if phase["picture"] == shown)
    clip = get_object_or_404(Clip, pk=clip_id, state=Clip.State.READY)
    return nameless_file(clip.playable_path, clip.playable_type)


@device_api
@require_safe
def spoken_instructions(request: HttpRequest, device: Device) -> HttpResponseBase:
    name = device.station.room.lab.study.spoken_instructions
    if not name or not device.station.is_display:
        raise Http404("There are no recorded instructions.")
    return nameless_file(Path(settings.MEDIA_ROOT) / name, mimetypes.guess_type(name)[0] or "audio/mpeg")


def _displayed_session(device: Device, uid: UUID) -> Session:
    station = device.station
    sessions = Session.objects.filter(uid=uid, room=station.room_id, player=Session.Player.BROWSER)
    session = sessions.exclude(opened_at=None).first() if station.is_display else None
    if session is None or (device.replaced_at and session.opened_at and device.replaced_at < session.opened_at):
        raise Http404("This device is not that session's display.")
    return session
