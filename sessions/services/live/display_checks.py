"""Trying the display before a session starts: on the tape's heaviest picture, or on one with sound."""

from collections.abc import Sequence
from uuid import UUID

from django.db import transaction

from features.errors import InputError
from features.models import Clip
from sessions import engine
from sessions.models import Device, DisplayCheck, Session, Station
from sessions.models.live import pictures_in
from sessions.services.live.places import clips_at
from sessions.services.live.stored_state import lock
from sessions.services.rooms import presence
from sessions.services.rooms.room_news import tell_consoles, tell_devices
from sessions.services.rooms.screens import Screen

Kind = DisplayCheck.Kind

# Roughly what a bit costs a software decoder, in pixels.
_COMPRESSED_BIT, _UNCOMPRESSED_BIT = 2.5, 0.1


@transaction.atomic
def ask(*, session: Session, kind: str) -> DisplayCheck:
    """It takes the place of any check that the display has yet to answer."""
    lock(session)
    if session.state != Session.State.OPEN or session.player != Session.Player.BROWSER:
        raise InputError("The display can be tried only before the session starts.")
    display = presence.devices_in(session.room).get(Station.DISPLAY)
    if display is None or not presence.is_present(display):
        raise InputError("The display is not there. Pair it first.")
    places = list(session.places.all())
    clips = clips_at(places)
    shown = {
        (place.index, step, phase["ms"]): [clips[each["clip"]] for each in pictures_in(phase) if each["clip"] in clips]
        for place in places
        for step, phase in enumerate(place.phases)
    }
    shown = {key: each for key, each in shown.items() if each and (kind != Kind.SOUND or _has_sound(each[0]))}
    if not shown:
        raise InputError(f"This tape has no clip{' with sound' if kind == Kind.SOUND else ''}.")
    if kind == Kind.SOUND:
        index, step, due_ms = next(iter(shown))
    else:
        by_mpv = Screen.from_status(display.status).by_mpv
        index, step, due_ms = max(shown, key=lambda key: _work(shown[key], by_mpv))
    session.checks.filter(took_ms=None).delete()
    tell_devices(session.room_id)
    return session.checks.create(device=display, kind=kind, index=index, step=step, due_ms=due_ms)


def answer(*, session: Session, device: Device, uid: UUID, took_ms: int, playback: engine.Playback) -> None:
    """An answer that comes twice, or after another check was asked for, changes nothing."""
    session.checks.filter(uid=uid, device=device, took_ms=None).update(
        took_ms=took_ms,
        frames=playback.frames,
        dropped_frames=playback.dropped_frames,
        stalls=playback.stalls,
        error=playback.error,
    )
    tell_devices(session.room_id)


def confirm_level(*, session: Session) -> None:
    heard = session.checks.filter(kind=Kind.SOUND).last()
    if heard is None or heard.took_ms is None or heard.error:
        raise InputError("Play a clip with sound first.")
    session.checks.filter(pk=heard.pk).update(confirmed=True)
    tell_consoles(session.room_id)


def _has_sound(clip: Clip) -> bool:
    return bool(clip.info and clip.info.has_sound)


def _work(clips: Sequence[Clip], by_mpv: bool) -> float:
    """Of showing these at once, for each second."""
    total = 0.0
    for clip in clips:
        if (info := clip.info) is None or info.still:
            continue
        path = clip.path if by_mpv else clip.playable_path
        bits = 8 * path.stat().st_size / info.seconds if path.is_file() else 0
        bit = _UNCOMPRESSED_BIT if by_mpv and info.codec == "rawvideo" else _COMPRESSED_BIT
        total += info.width * info.height * info.rate * info.bit_depth / 8 + bit * bits
    return total
