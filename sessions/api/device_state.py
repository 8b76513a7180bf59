"""The one resource that tablets and displays poll. Nothing in it names an HRC, a check, a file or a vote."""

from datetime import UTC, datetime, timedelta
from typing import Any

from django.db.models import Q
from django.utils import timezone

from sessions.models import Device, Seat, Session
from sessions.services import control

# How long devices go on thanking the viewers.
FAREWELL = timedelta(minutes=5)


def milliseconds(moment: datetime | None) -> int | None:
    return None if moment is None else round(moment.timestamp() * 1000)


def moment_of(milliseconds: float) -> datetime:
    return datetime.fromtimestamp(milliseconds / 1000, UTC)


def device_state(device: Device, *, known_session: str) -> dict[str, Any]:
    """The programme never changes, so it is left out once the device says that it has this session's."""
    station = device.station
    state: dict[str, Any] = {
        "seat": None if station.is_display else station.number,
        "page": station.page,
        "replaced": device.replaced_at is not None,
        "session": None,
        "poll_ms": 400 if station.is_display else 1000,
    }
    if device.replaced_at is None and (session := _session_in(station.room_id)):
        control.settle(session)
        state["session"] = _timetable(session)
        if not station.is_display:
            state["session"] |= _place(session, station.number)
        if known_session != str(session.uid):
            state["programme"] = _programme(session, station.number)
        # These phases end on a person's say, so their end cannot be known in advance.
        if control.is_waiting(session) or (session.is_live and session.player != Session.Player.BROWSER):
            state["poll_ms"] = 250
    state["now"] = milliseconds(timezone.now())
    return state


def picture_slots(entry: dict[str, Any]) -> list[str]:
    """A trial's pictures in order of first appearance. Devices know them only by their place here."""
    return list(dict.fromkeys(phase["picture"] for phase in entry["phases"] if phase["picture"]))


def _session_in(room_id: int) -> Session | None:
    current = Q(state__in=Session.LIVE) | Q(ended_at__gt=timezone.now() - FAREWELL, opened_at__isnull=False)
    sessions = Session.objects.filter(current, room=room_id).select_related("last_showing__trial")
    return sessions.defer("programme").order_by("-opened_at").first()


def _timetable(session: Session) -> dict[str, Any]:
    showing = session.last_showing
    window = showing and {
        "index": showing.trial.index,
        "opens_at": milliseconds(showing.ended_at),
        "closes_at": milliseconds(showing.closes_at),
    }
    return {
        "id": str(session.uid),
        "state": session.state,
        "player": session.player,
        "epoch": session.epoch,
        "index": session.index,
        "reached": session.reached,
        "starts_at": milliseconds(session.starts_at),
        "window": window,
    }


def _place(session: Session, number: int) -> dict[str, bool]:
    seats = Seat.objects.filter(session=session, number=number, absent=False, on_paper=False)
    practises = seats.values_list("votes_on_practice", flat=True).first()
    return {"seated": practises is not None, "votes_on_practice": bool(practises)}


def _programme(session: Session, number: int) -> dict[str, Any]:
    study = session.lab.study
    method, presentation = study.method, study.presentation
    scale = presentation.worded_scale(method)
    return {
        "session": str(session.uid),
        "seat_name": study.seat_name(number) if number else None,
        "words": presentation.wording.model_dump(exclude={"grades"})
        | {"instructions": presentation.instructions(method), "question": presentation.question(method)},
        "scale": {
            "continuous": scale.continuous,
            "low": scale.low,
            "high": scale.high,
            "grades": [{"value": grade.value, "label": grade.label} for grade in scale.grades],
            "marks": method.marks,
            "show_numbers": presentation.show_numbers,
        },
        "waits_for_all": presentation.pace == "wait" and session.player == Session.Player.BROWSER,
        "speak_numbers": presentation.speak_numbers,
        "scale_to_screen": presentation.scale_to_screen,
        "spoken_instructions": bool(study.spoken_instructions),
        "trials": [_blind_trial(entry) for entry in session.programme["trials"]],
    }


def _blind_trial(entry: dict[str, Any]) -> dict[str, Any]:
    slots = picture_slots(entry)
    phases = [
        {key: phase[key] for key in ("kind", "ms", "caption")}
        | ({"slot": slots.index(phase["picture"])} if phase["picture"] else {})
        for phase in entry["phases"]
    ]
    return {key: entry[key] for key in ("kind", "number", "vote_ms", "break_ms", "rated")} | {"phases": phases}
