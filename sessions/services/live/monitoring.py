"""What the console shows of a session: who is there and who has voted, never what."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from django.db.models import Case, DateTimeField, Q, QuerySet, Value, When
from django.utils import timezone

from features.services.prepared import Given, Prepared
from sessions.models import Device, Seat, Session, Showing, Station, Study, Trial, Vote
from sessions.services.live import control
from sessions.services.rooms import pairing, presence
from sessions.services.votes.counting import GRACE, with_standing

TRIALS_PER_STRIP = 36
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
    index: int | None = None  # the trial being shown or voted on
    overdue: bool = False


@dataclass(frozen=True)
class Strip:
    """A stretch of the seat-by-trial grid that fits across a laptop."""

    columns: list[dict[str, Any]]
    rows: list[tuple[Seat, list[str]]]


def trial_name(entry: dict[str, Any]) -> str:
    return f"{'Example' if entry['kind'] == Trial.Kind.DEMO else entry['kind'].capitalize()} {entry['number']}"


@Prepared
def seats_taken() -> QuerySet[Seat]:
    return Seat.objects.filter(session=Given("session"), absent=False).select_related("viewer")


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


def current_moment(session: Session) -> Moment:
    entries = session.programme.get("trials", [])
    now, last = timezone.now(), session.last_showing
    if session.state not in (Session.State.RUNNING, Session.State.PAUSED):
        return Moment(session.get_state_display())
    if last and (last.closes_at is None or now < last.closes_at):
        left = "until you close it" if session.player == Session.Player.MANUAL else "until every seat has voted"
        if last.closes_at:
            left = f"for {round((last.closes_at - now).total_seconds())} s more"
        pausing = ", then the session pauses" if session.state == Session.State.PAUSED else ""
        return Moment(trial_name(entries[last.trial.index]), f"Voting is open {left}{pausing}", last.trial.index)
    if session.index >= len(entries):
        return Moment("Paused", "Every trial has been shown. Resume to finish, or replay one first.")
    name = trial_name(entries[session.index])
    if session.state == Session.State.PAUSED:
        return Moment("Paused", f"{name} is next")
    if session.starts_at is None:
        return Moment(name, "Show it on your player, then open the vote", session.index)
    if (wait := session.starts_at - now) > control.LEAD:
        minutes, seconds = divmod(round(wait.total_seconds()), 60)
        return Moment("Break", f"{name} begins in {minutes}:{seconds:02}")
    overdue = now > control.pictures_end(session, session.index, session.starts_at) + _OVERDUE
    return Moment(name, "Waiting for the display" if overdue else "Showing", session.index, overdue)


def minutes_left(session: Session) -> int:
    entries = session.programme.get("trials", [])[session.reached :]
    total = sum(e["vote_ms"] + e["break_ms"] + sum(phase["ms"] for phase in e["phases"]) for e in entries)
    return max(round(total / 60_000), 1) if total else 0


def vote_grid(session: Session, seats: list[Seat], moment: Moment) -> list[Strip]:
    """Each cell is one of: voted, flagged, missing, open, watching, ahead."""
    entries = session.programme.get("trials", [])
    cast: dict[tuple[int, int], str] = {}
    for viewer, trial, mark in _marks_on_tape(session=session.pk, tape=session.tape_id):
        if mark == "voted" or (mark and (viewer, trial) not in cast):
            cast[viewer, trial] = mark
    shown = set(_trials_shown(session=session.pk))

    def cell(seat: Seat, index: int, entry: dict[str, Any]) -> str:
        if mark := cast.get((seat.viewer_id, entry["trial"])):
            return mark
        if seat.on_paper or not entry["rated"] or (entry["kind"] == Trial.Kind.PRACTICE and not seat.votes_on_practice):
            return "watching"
        if index == moment.index:
            return "open"
        return "missing" if entry["trial"] in shown or session.state == Session.State.DONE else "ahead"

    numbered = list(enumerate(entries))
    count = -(-len(entries) // TRIALS_PER_STRIP)
    width = -(-len(entries) // count) if count else 1
    strips = []
    for start in range(0, len(entries), width):
        part = numbered[start : start + width]
        columns = [
            {"label": _short_name(entry), "name": trial_name(entry), "current": index == moment.index}
            for index, entry in part
        ]
        strips.append(Strip(columns, [(seat, [cell(seat, *item) for item in part]) for seat in seats]))
    return strips


@Prepared
def _marks_on_tape() -> QuerySet[Vote, Any]:
    """Also the votes of an aborted session that this one carries on."""
    viewers = Seat.objects.filter(session=Given("session")).values("viewer")
    votes = Vote.objects.filter(viewer__in=viewers, trial__tape=Given("tape"), score__isnull=False)
    mark = Case(
        When(~Q(source=Vote.Source.TABLET) | Q(valid=True), then=Value("voted")),
        When(ruling=None, then=Value("flagged")),
    )
    return with_standing(votes).values_list("viewer", "trial", mark)


@Prepared
def _trials_shown() -> QuerySet[Showing, int]:
    played = Showing.objects.filter(session=Given("session"), outcome=Showing.Outcome.PLAYED)
    return played.values_list("trial", flat=True)


@Prepared
def _out_of_time() -> QuerySet[Vote]:
    votes = Vote.objects.filter(
        session=Given("session"), source=Vote.Source.TABLET, received_at__lt=Given("before", DateTimeField)
    )
    return with_standing(votes).filter(Q(in_time=False)).select_related("trial", "viewer").order_by("pk")


def flagged_votes(session: Session) -> list[Vote]:
    """Votes cast outside their window. The newest are held back, as their showing's report may be on its way."""
    return _out_of_time(session=session.pk, before=timezone.now() - GRACE)


@Prepared
def troubled_showings() -> QuerySet[Showing]:
    clean = {"outcome": Showing.Outcome.PLAYED, "dropped_frames": 0, "stalls": 0}
    return Showing.objects.filter(session=Given("session")).exclude(**clean).select_related("trial").order_by("-pk")


def _short_name(entry: dict[str, Any]) -> str:
    return {"practice": "P", "demo": "E"}.get(entry["kind"], "") + str(entry["number"])
