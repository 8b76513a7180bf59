"""What the console shows of a session: who is there, and where the tape stands."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from sessions.models import Device, Place, Seat, Session, Showing, Station, Study
from sessions.services.live import playback
from sessions.services.live.places import as_shown
from sessions.services.rooms import pairing, presence

_OVERDUE = timedelta(seconds=3)


@dataclass(frozen=True)
class StationView:
    station: Station
    name: str
    seat: Seat | None
    device: Device | None

    @property
    def present(self) -> bool:
        return presence.is_present(self.device)

    @property
    def status(self) -> dict[str, int]:
        return self.device.status if self.device else {}


@dataclass(frozen=True)
class Moment:
    """Where the session stands, in the operator's words."""

    headline: str
    detail: str = ""
    index: int | None = None  # the place being shown or voted on
    overdue: bool = False
    in_break: bool = False
    until: datetime | None = None  # when these words will change with no event
    after_countdown: str | None = None  # if not None, the time left follows `detail`, and then this


def seats_taken(session: Session) -> list[Seat]:
    return list(session.seats.filter(absent=False).select_related("viewer"))


def stations_in_use(session: Session, seats: list[Seat]) -> list[StationView]:
    study = session.lab.study
    by_number = {seat.number: seat for seat in seats if not seat.on_paper}
    devices = presence.devices_in(session.room)
    views = []
    for station in pairing.stations_of(session.room, seats=study.seats):
        number = station.number
        if number in by_number or (station.is_display and session.player == Session.Player.BROWSER):
            views.append(StationView(station, station_name(station, study), by_number.get(number), devices.get(number)))
    return views


def station_name(station: Station, study: Study) -> str:
    """With the chair's side, where the study names its chairs."""
    side = "" if station.is_display else study.seat_name(station.number)
    return str(station) if side in ("", str(station.number)) else f"{station} · {side}"


def last_voted_place(session: Session, places: list[Place]) -> Place | None:
    trial_id = session.last_showing and session.last_showing.trial_id
    return next((place for place in places if place.trial_id == trial_id), None)


def current_moment(session: Session, places: list[Place]) -> Moment:
    if session.state not in (Session.State.RUNNING, Session.State.PAUSED):
        return Moment(session.get_state_display())
    now, paused = session.now(), session.state == Session.State.PAUSED
    voted_on = last_voted_place(session, places)
    closes_at = session.last_showing.closes_at if session.last_showing else None
    if paused and session.player == Session.Player.TIMETABLE and session.starts_at:
        detail = "Press Resume as your player goes on. Tablets carry on from the same point."
        return Moment("Paused", detail, voted_on.index if voted_on and session.vote_is_open else None)
    if voted_on and session.vote_is_open:
        then = ", then the session pauses" if paused else ""
        if closes_at:
            return Moment(str(voted_on), "Voting is open for", voted_on.index, until=closes_at, after_countdown=then)
        left = "you close it" if session.player == Session.Player.MANUAL else "every seat has voted"
        return Moment(str(voted_on), f"Voting is open until {left}{then}", voted_on.index)
    if session.index >= len(places) and session.to_come:
        return Moment("Paused", "The next round is picked when you resume") if paused else _PICKING
    if session.index >= len(places):
        again = "replay one" if session.player == Session.Player.BROWSER else "resynchronise to show one again"
        return Moment("Paused", f"Every trial has been shown. Resume to finish, or {again} first.") if paused else _DONE
    place = places[session.index]
    if paused:
        return Moment("Paused", f"{place} is next")
    if session.starts_at is None:
        return Moment(str(place), "Show it on your player, then open the vote", place.index)
    if session.break_until and now < session.starts_at:
        return Moment("Break", f"{place} begins in", in_break=True, until=session.starts_at, after_countdown="")
    pictures_end = session.starts_at + timedelta(milliseconds=place.pictures_ms)
    if now > pictures_end + _OVERDUE and session.player == Session.Player.BROWSER:
        return Moment(str(place), "Waiting for the display", place.index, overdue=True)
    return Moment(str(place), "Showing", place.index, until=pictures_end + _OVERDUE)


_PICKING = Moment("Picking the next round")  # until its deadline fires
_DONE = Moment("Done")  # until its deadline fires, a moment later


def minutes_left(session: Session, places: list[Place]) -> int:
    total = sum(place.pictures_ms + place.vote_ms + place.break_ms for place in places[session.reached :])
    total += session.to_come * sum(place.pictures_ms + place.vote_ms for place in places[-1:])
    return max(round(total / 60_000), 1) if total else 0


def troubled_showings(session: Session) -> list[Showing]:
    """Also those whose frames the display did not count. Of a lab's own player, nothing is known anyway."""
    if session.player != Session.Player.BROWSER:
        return []
    showings = list(session.showings.exclude(playback.CLEAN).select_related("trial").order_by("-pk"))
    for showing in showings:
        showing.trial = as_shown(session.lab.study, session, showing.trial)
    return showings
