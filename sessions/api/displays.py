"""What a display fetches and reports. docs/devices.md describes the exchange."""

import mimetypes
from pathlib import Path
from typing import Any
from uuid import UUID

from django.conf import settings
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, JsonResponse
from django.shortcuts import get_object_or_404
from django.views.decorators.http import require_POST, require_safe

from features.models import Clip
from sessions import engine
from sessions.api.device_access import device_api, read_body
from sessions.api.device_bodies import CheckBody, CommandBody, RecoveryBody, ShowingBody
from sessions.api.device_files import nameless_file
from sessions.api.device_state import device_state, moment_of
from sessions.models import Device, Place, Session
from sessions.services.live import control, display_checks
from sessions.services.live.places import clips_at
from sessions.services.rooms.screens import Screen

_TOLD_OF_A_CLIP = (
    *("width", "height", "rate", "frames", "seconds", "still", "interlaced", "pixel_aspect", "rotation"),
    *("has_sound", "bit_depth", "color_range", "colorspace", "color_primaries", "color_trc"),
)
# A step of the engine reads the other columns as it locks the row.
_OPENED = (
    Session.objects.filter(opened_at__isnull=False)
    .only(
        *("uid", "lab", "room", "player", "state", "epoch", "fault"),
        *("opened_at", "clock_reading", "presentation_settings"),
    )
    .order_by()
)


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
        playback=body.playback(str(Screen.from_status(body.screen)), _shown_size(session, body)),
    )
    report = engine.Report(shown, body.epoch, moment_of(body.starts_at), from_replaced_display=bool(device.replaced_at))
    control.report_showing(session=session, report=report)
    return _receipt(body.id, device, session)


@device_api
@require_POST
def check(request: HttpRequest, device: Device) -> HttpResponse:
    body = read_body(request, CheckBody)
    session = _displayed_session(device, body.session)
    display_checks.answer(session=session, device=device, uid=body.id, took_ms=body.took_ms, playback=body.playback())
    return _receipt(body.id, device, session)


@device_api
@require_POST
def recovery(request: HttpRequest, device: Device) -> HttpResponse:
    body = read_body(request, RecoveryBody)
    session = _displayed_session(device, body.session)
    # Any command clears the fault and raises the epoch, so this never undoes what the operator has done.
    if session.fault and session.epoch == body.epoch and not device.replaced_at:
        control.obey(session=session, command="resume", epoch=body.epoch)
    return _receipt(body.id, device, session)


@device_api
@require_POST
def command(request: HttpRequest, device: Device) -> HttpResponse:
    body = read_body(request, CommandBody)
    if not device.station.shows_pictures:
        raise Http404("In a room, the operator gives the commands.")
    session = _displayed_session(device, body.session)
    control.obey(session=session, command=body.name, epoch=body.epoch, index=body.index)
    return _receipt(body.id, device, session)


@device_api
@require_safe
def clips(request: HttpRequest, device: Device, session_uid: UUID) -> HttpResponse:
    places = list(_playing_session(device, session_uid).places.all())
    found = clips_at(places)
    trials = [[_blind_facts(found.get(each["clip"])) for each in place.pictures] for place in places]
    return JsonResponse({"trials": trials})


@device_api
@require_safe
def picture(request: HttpRequest, device: Device, session_uid: UUID, index: int, slot: int) -> HttpResponseBase:
    clip = _clip_at(device, session_uid, index, slot)
    if not clip.plays_in_browsers:
        raise Http404("No browser can play this clip.")
    return nameless_file(clip.playable_path, clip.playable_type)


@device_api
@require_safe
def original(request: HttpRequest, device: Device, session_uid: UUID, index: int, slot: int) -> HttpResponseBase:
    return nameless_file(_clip_at(device, session_uid, index, slot).path, "application/octet-stream")


@device_api
@require_safe
def spoken_instructions(request: HttpRequest, device: Device) -> HttpResponseBase:
    name = device.station.room.lab.recording
    if not name or not device.station.plays_clips:
        raise Http404("There are no recorded instructions.")
    return nameless_file(Path(settings.MEDIA_ROOT) / name, mimetypes.guess_type(name)[0] or "audio/mpeg")


def _receipt(body_id: UUID, device: Device, session: Session) -> JsonResponse:
    return JsonResponse({"id": body_id, "state": device_state(device, known_session=str(session.uid))})


def _displayed_session(device: Device, uid: UUID) -> Session:
    station = device.station
    player = Session.Player.SELF if station.shows_pictures else Session.Player.BROWSER
    for session in _OPENED.filter(uid=uid):
        is_its_display = station.plays_clips and (session.room_id, session.player) == (station.room_id, player)
        if is_its_display and session.had_device(device):
            return session
    raise Http404("This device is not that session's display.")


def _shown_size(session: Session, body: ShowingBody) -> str:
    """That of the picture under test, whose slot a display does not know."""
    sizes = body.sizes
    if len(set(sizes)) > 1 and (place := session.places.filter(index=body.index).first()):
        sizes = [size for size, each in zip(sizes, place.pictures, strict=False) if each["picture"] == "test"]
    return "{}×{}".format(*sizes[0]) if sizes and sizes[0] else ""


def _playing_session(device: Device, uid: UUID) -> Session:
    session = _displayed_session(device, uid)
    if not session.is_live or device.replaced_at:
        raise Http404("This display no longer plays that session.")
    return session


def _clip_at(device: Device, session_uid: UUID, index: int, slot: int) -> Clip:
    places = Place.objects.filter(session=_playing_session(device, session_uid).pk, index=index).only("phases")
    pictures = [picture for place in places.order_by() for picture in place.pictures]
    if slot >= len(pictures):
        raise Http404("There is no such picture.")
    return get_object_or_404(Clip, pk=pictures[slot]["clip"], state=Clip.State.READY)


def _blind_facts(clip: Clip | None) -> dict[str, Any] | None:
    """What a player needs. It names no HRC, and tells no more than the file itself does."""
    if clip is None or clip.info is None:
        return None
    told = clip.info.as_json()
    return {"sha256": clip.sha256, "size": clip.size, "raw": clip.raw} | {
        name: told.get(name) for name in _TOLD_OF_A_CLIP
    }
