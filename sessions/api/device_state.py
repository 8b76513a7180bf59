"""The one resource that tablets and displays follow. Nothing in it names an HRC, a check, a file or a vote."""

from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any

from django.db.models import OuterRef, Q, Subquery

from sessions import steady_clock
from sessions.methods.wording import SessionWords, Wording
from sessions.models import Device, Lab, Place, Seat, Session, Showing, Trial
from sessions.models.live import PlacePhase, pictures_in
from sessions.services.live.stored_state import pace_of
from sessions.services.votes.tablet_votes import scale_id
from sessions.steady_clock import SteadyClock

# How long devices go on thanking the viewers.
FAREWELL = timedelta(minutes=5)
# For a device that has no socket.
_POLL_MS_IN_SESSION = 400
_POLL_MS_IDLE = 1000
_POLL_MS_OWN_SCREEN = 300_000  # each of its receipts brings the state

# Built once and cut to the columns that a state needs, as Django takes longer over a query than the database does.
_VOTED_PLACE = Place.objects.filter(session=OuterRef("pk"), trial=OuterRef("last_showing__trial")).order_by()
_LATEST_FIRST = (
    Session.objects.filter(Q(state__in=Session.LIVE) | Q(ended_at__isnull=False), opened_at__isnull=False)
    .select_related("last_showing")
    .only(
        *("uid", "lab", "player", "state", "opened_at", "ended_at", "clock_reading"),
        *("epoch", "index", "reached", "to_come", "starts_at", "break_until"),
        *(f"last_showing__{name}" for name in ("trial", "ended_at", "closes_at")),
    )
    .annotate(window_index=Subquery(_VOTED_PLACE.values("index")))
    .alias(live=Q(state__in=Session.LIVE))
    .order_by("-live", "-opened_at", "-pk")
)
_ON_TABLETS = Seat.objects.filter(absent=False, on_paper=False).order_by().values_list("number", "votes_on_practice")


def milliseconds(moment: datetime | None) -> int | None:
    return None if moment is None else round(moment.timestamp() * 1000)


def moment_of(milliseconds: float) -> datetime:
    return datetime.fromtimestamp(milliseconds / 1000, UTC)


def device_state(device: Device, *, known_session: str) -> dict[str, Any]:
    return RoomView.read(device.station.room_id).state_for(device, known_session)


def wording_in(room_id: int) -> Wording:
    lab = Lab.objects.select_related("study").filter(rooms=room_id).first()
    return lab.presentation.wording if lab else Wording()  # the room may have been removed a moment ago


class RoomView:
    """A room's session at one moment, from which each of its devices gets its state."""

    def __init__(self, room_id: int, session: Any, seats: dict[int, bool], read_at: float) -> None:
        self._session, self._seats = session, seats
        self._idle_words = None if session else wording_in(room_id).for_devices()
        self._clock = session.clock if session else SteadyClock.from_json({})
        self._read_at_ms = self._clock.milliseconds(at_uptime=read_at)

    @classmethod
    def read(cls, room_id: int) -> "RoomView":
        read_at = steady_clock.uptime()  # before the rows, so that a change that they lack gets a later time
        session = _LATEST_FIRST.filter(room=room_id).first()
        if session is None or (session.ended_at and session.now() - session.ended_at > FAREWELL):
            return cls(room_id, None, {}, read_at)
        return cls(room_id, session, dict(_ON_TABLETS.filter(session=session.pk)), read_at)

    def now_ms(self) -> int:
        return self._clock.milliseconds()

    def state_for(self, device: Device, known_session: str = "") -> dict[str, Any]:
        """The programme is left out once the device says that it has this session's."""
        station, session = device.station, None if device.replaced_at else self._session
        state: dict[str, Any] = {
            "seat": None if station.is_display else station.number,
            "page": station.page,
            "replaced": device.replaced_at is not None,
            "session": session and _timetable(session),
            "poll_ms": _POLL_MS_IN_SESSION if session and session.is_live else _POLL_MS_IDLE,
            "now": self._read_at_ms,
        }
        if station.shows_pictures:
            state["poll_ms"] = _POLL_MS_OWN_SCREEN
            if session and (awaited := session.awaited_showing):
                whole = session.showings.filter(trial=awaited.trial_id, outcome=Showing.Outcome.PLAYED)
                state["session"]["window"]["showings"] = whole.count()
        if self._idle_words:
            state["words"] = self._idle_words
        if session and not station.is_display:
            practises = self._seats.get(station.number)
            state["session"] |= {"seated": practises is not None, "votes_on_practice": bool(practises)}
        if session and station.is_display:
            state["session"]["check"] = self._check_for(device)
        if session and known_session != str(session.uid):
            programme = self._programme
            seat_name = session.presentation.wording.seat_name(station.number, seats=session.lab.study.seats)
            state["programme"] = programme | {"seat_name": None if station.is_display else seat_name}
        return state

    def _check_for(self, display: Device) -> dict[str, Any] | None:
        if self._session.state != Session.State.OPEN:
            return None
        check = self._session.checks.filter(device=display).last()
        return (
            {"id": str(check.uid), "index": check.index, "step": check.step}
            if check and check.took_ms is None
            else None
        )

    @cached_property
    def _programme(self) -> dict[str, Any]:
        session = self._session
        study = session.lab.study
        method, presentation = study.method, session.presentation
        return {
            "session": str(session.uid),
            "opened_at": milliseconds(session.opened_at),
            "words": presentation.wording.model_dump(include=SessionWords.model_fields.keys() - {"grades"})
            | presentation.wording.for_devices(own_screen=session.player == Session.Player.SELF)
            | {"instructions": presentation.instructions(method), "question": presentation.prompt(method)},
            "scale": {"id": scale_id(study), **presentation.scale_for_devices(method)},
            "waits_for_all": pace_of(session).waits_for_seats,
            "speak_numbers": presentation.speak_numbers,
            "scale_to_screen": presentation.scale_to_screen,
            "play_sound": presentation.play_sound,
            "own_screen": session.player == Session.Player.SELF,
            "replays_allowed": presentation.replays_allowed,
            "spoken_instructions": bool(session.lab.recording),
            "to_come": session.to_come,
            "trials": [_blind_trial(place) for place in session.places.select_related("trial")],
        }


def _timetable(session: Any) -> dict[str, Any]:
    showing = session.last_showing
    window = showing and {
        "index": session.window_index,
        "opens_at": milliseconds(showing.ended_at),
        "closes_at": milliseconds(showing.closes_at),
    }
    running = session.state == Session.State.RUNNING
    return {
        "id": str(session.uid),
        "opened_at": milliseconds(session.opened_at),
        "state": session.state,
        "player": session.player,
        "epoch": session.epoch,
        "index": session.index,
        "reached": session.reached,
        "to_come": session.to_come,
        "starts_at": milliseconds(session.starts_at if running else None),
        "break_until": milliseconds(session.break_until if running else None),
        "window": window,
    }


def _blind_trial(place: Place) -> dict[str, Any]:
    in_slots = [each["picture"] for each in place.pictures]
    return {
        "kind": place.trial.public_kind,
        "number": place.trial_as_shown.position,
        "vote_ms": place.vote_ms,
        "break_ms": place.break_ms,
        "rated": place.trial.kind != Trial.Kind.DEMO,
        "phases": [_blind_phase(phase, in_slots) for phase in place.phases],
    }


def _blind_phase(phase: PlacePhase, in_slots: list[str | None]) -> dict[str, Any]:
    blind: dict[str, Any] = {"kind": phase["kind"], "ms": phase["ms"], "caption": phase["caption"]}
    if slots := [in_slots.index(each["picture"]) for each in pictures_in(phase)]:
        # A pair has no `slot`, so that a display that knows nothing of pairs fails rather than show half of one.
        blind |= {"slots": slots} | ({"slot": slots[0]} if len(slots) == 1 else {})
    return blind | ({"labels": phase["labels"]} if "labels" in phase else {})
