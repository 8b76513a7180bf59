"""The one resource that tablets and displays poll. Nothing in it names an HRC, a check, a file or a vote."""

from datetime import UTC, datetime, timedelta
from typing import Any

from django.db.models import DateTimeField, OuterRef, Q, QuerySet, Subquery
from django.utils import timezone

from features.services.prepared import Given, Prepared
from sessions.models import Device, Seat, Session, Station
from sessions.services.live import control, poll_rates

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
    }
    session = None if device.replaced_at else _session_at(station)
    if session:
        control.settle(session)
        state["session"] = _timetable(session)
        if not station.is_display:
            practises = session.seat_practises  # None if nobody is in this seat
            state["session"] |= {"seated": practises is not None, "votes_on_practice": bool(practises)}
        if known_session != str(session.uid):
            state["programme"] = _programme(session, station.number)
    state["poll_ms"] = poll_rates.device_poll_ms(session, is_display=station.is_display)
    state["now"] = milliseconds(timezone.now())
    return state


def picture_slots(entry: dict[str, Any]) -> list[str]:
    """A trial's pictures in order of first appearance. Devices know them only by their place here."""
    return list(dict.fromkeys(phase["picture"] for phase in entry["phases"] if phase["picture"]))


@Prepared
def _current_session() -> QuerySet[Session]:
    current = Q(state__in=Session.LIVE) | Q(ended_at__gt=Given("since", DateTimeField), opened_at__isnull=False)
    seat = Seat.objects.filter(session=OuterRef("pk"), number=Given("seat"), absent=False, on_paper=False)
    own = ("uid", "lab", "player", "state", "epoch", "index", "starts_at", "reached", "trial_count", "opened_at")
    last = ("ended_at", "closes_at", "trial__index", "trial__kind")
    return (
        Session.objects.filter(current, room=Given("room"))
        .select_related("last_showing__trial")
        .only(*own, *(f"last_showing__{name}" for name in last))
        .annotate(seat_practises=Subquery(seat.order_by().values("votes_on_practice")))
        .order_by("-opened_at")[:1]
    )


def _session_at(station: Station) -> Any:
    return _current_session.first(room=station.room_id, seat=station.number, since=timezone.now() - FAREWELL)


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
            "marks": presentation.mark_captions(method),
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
