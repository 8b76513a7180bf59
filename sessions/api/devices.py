"""What tablets and displays ask and tell the server. docs/devices.md describes the exchange."""

import mimetypes
from pathlib import Path
from typing import Annotated, Literal
from uuid import UUID

from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.shortcuts import get_object_or_404
from django.views.decorators.http import require_POST, require_safe
from pydantic import BaseModel, ConfigDict, Field

from features.models import Clip
from sessions import engine
from sessions.api.device_access import device_api, read_body
from sessions.api.device_files import nameless_file
from sessions.api.device_state import device_state, milliseconds, moment_of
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


class VoteBody(_Body):
    seat: Count
    index: Count | None
    marks: list[float] = Field(max_length=8)
    sequence: int = Field(ge=0, lt=2**53)
    cast_at: Moment
    cast_by: Moment | None = None
    scale: str | None = None


class ShowingBody(_Body):
    index: Count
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
    cast = moment_of(body.cast_at), None if body.cast_by is None else moment_of(body.cast_by)
    tap = Tap(body.id, body.session, body.seat, body.index, body.marks, body.sequence, *cast, body.scale)
    stored = cast_vote(device=device, tap=tap)
    marks, received_at = (stored.marks, milliseconds(stored.received_at)) if stored else (None, None)
    return JsonResponse({"id": body.id, "index": body.index, "marks": marks, "received_at": received_at})


@device_api
@require_POST
def showing(request: HttpRequest, device: Device) -> HttpResponse:
    body = read_body(request, ShowingBody)
    session = _displayed_session(device, body.session)
    shown = engine.Showing(
        id=body.id,
        index=body.index,
        outcome=engine.Outcome(body.outcome),
        started_at=None if body.started_at is None else moment_of(body.started_at),
        ended_at=moment_of(body.ended_at),
        playback=engine.Playback(body.frames, body.dropped_frames, body.stalls, body.error),
    )
    report = engine.Report(shown, body.epoch, moment_of(body.starts_at), from_replaced_display=bool(device.replaced_at))
    control.report_showing(session=session, report=report)
    return JsonResponse({"id": body.id, "state": device_state(device, known_session=str(session.uid))})


@device_api
@require_safe
def picture(request: HttpRequest, device: Device, session_uid: UUID, index: int, slot: int) -> HttpResponseBase:
    session = _displayed_session(device, session_uid)
    place = session.places.filter(index=index).first()
    if not session.is_live or device.replaced_at or place is None or slot >= len(place.pictures):
        raise Http404("There is no such picture.")
    clip = get_object_or_404(Clip, pk=place.pictures[slot]["clip"], state=Clip.State.READY)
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
    session = sessions.exclude(opened_at=None).select_related("lab__study").first() if station.is_display else None
    if session is None or not session.had_device(device):
        raise Http404("This device is not that session's display.")
    return session
