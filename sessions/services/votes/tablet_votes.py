"""Checking and storing the votes that tablets send."""

import json
import threading
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from uuid import UUID

from django.db import IntegrityError, connection, transaction
from django.db.models import Q
from django.utils import timezone
from django.utils.crypto import salted_hmac

from features.errors import InputError
from sessions.models import Device, Place, Seat, Session, Study, Vote
from sessions.services.live import control
from sessions.services.live.places import places_of
from sessions.services.live.stored_state import lock
from sessions.services.rooms.room_news import Voted, tell_consoles
from sessions.services.studies.stale_results import announce_change
from sessions.services.votes.counting import is_plainly_in_time
from sessions.services.votes.dated_taps import ShowingLog
from sessions.services.votes.vote_entry import add_votes, build_votes, row_uid, rows_of_tap

# Reading every column of these six tables would take a third of a vote's time.
_SEATS = (
    Seat.objects.select_related("viewer", "session__lab__study", "session__last_showing")
    .only(
        *("number", "absent", "viewer__declined_at"),
        *(f"session__{name}" for name in ("room", "player", "state", "opened_at", "started_at", "clock_reading")),
        "session__presentation_settings",
        *(f"session__lab__study__{name}" for name in ("uid", "method_key", "questions", "origin", "locked_at")),
        "session__lab__study__self_paced",
        *(f"session__last_showing__{name}" for name in ("uid", "trial", "outcome", "ended_at", "closes_at")),
    )
    .order_by()
)
_PLACES = Place.objects.select_related("trial__tape").only(
    *("number", "reference_first", "trial__tape__name"),
    *(f"trial__{name}" for name in ("kind", "position", "reference_first", "scene", "hrc", "other_hrc")),
)
_sqlite_writer = threading.Lock()


class NotYourSeat(InputError):
    """The vote names a session or a seat that is not this tablet's."""


@dataclass(frozen=True)
class Tap:
    """A vote as a tablet sends it. Its times are on the clock of the session that it names."""

    id: UUID
    session: UUID
    seat: int
    index: int | None  # None if the tablet was out of touch
    marks: Sequence[float | None]  # None on a question that was left unanswered
    sequence: int
    cast_at: datetime
    cast_by: datetime | None = None
    scale: str | None = None  # the `scale_id` of the scale that the tablet showed


def scale_id(study: Study) -> str:
    """Differs for each method and set of questions. A digest, as a method's name may tell of a hidden reference."""
    asked = study.method_key + (json.dumps(study.questions, sort_keys=True) if study.questions else "")
    return salted_hmac("vqweb.scale", asked, secret=str(study.uid), algorithm="sha256").hexdigest()[:12]


def cast_vote(*, device: Device, tap: Tap) -> Vote | None:
    """Store a tablet's vote and return its first question's row. Sending the same one again returns the same row.

    None for a touch on the scale of a tablet that was out of touch, when there has been nothing to vote on.
    """
    station = device.station
    if station.is_display or tap.seat != station.number:
        raise NotYourSeat(f"This device is paired to {str(station).lower()}, so it cannot vote for seat {tap.seat}.")
    seat = _seat(device, Q(session__uid=tap.session))
    if seat is None or seat.session.opened_at is None:
        raise NotYourSeat(f"Nobody sat in seat {tap.seat} of this room in that session.")
    if not seat.session.had_device(device):
        raise NotYourSeat("Another tablet had taken this seat before that session began.")
    if tap.index is None:
        seat, tap = _in_latest_session(device, seat, tap)
    session = seat.session
    if seat.absent and seat.viewer.declined_at:
        raise NotYourSeat(f"The viewer in seat {tap.seat} has declined to take part.")
    if session.started_at is None:
        if tap.index is None:
            return None
        raise InputError("That session has not started, so there is nothing to vote on.")
    if tap.scale not in (None, scale_id(session.lab.study)):
        raise InputError("The study's method was changed while this tablet was out of touch: it showed another scale.")
    if tap.index is None:
        vote = _store_by_date(device, seat, tap)
    else:
        vote = _store(device, seat, tap, _place(session, tap.index))
    showing, voted = session.last_showing, None
    if showing and None not in tap.marks and is_plainly_in_time(vote, showing):
        voted = Voted(session=session.pk, trial=showing.trial_id, seat=seat.number)
    if not station.shows_pictures:  # a room of one has no console
        tell_consoles(station.room_id, voted)
    if showing and showing.trial_id == vote.trial_id and vote.trial:
        showing.trial = vote.trial  # spares every vote a query
        control.stop_waiting_if_all_voted(session=session)
    return vote


def _seat(device: Device, of_session: Q) -> Seat | None:
    seats = _SEATS.filter(of_session, session__room=device.station.room_id, number=device.station.number)
    # One wrongly marked absent must not lose the votes that their tablet still holds.
    return min(seats, key=lambda seat: (seat.absent, seat.pk), default=None)


def _place(session: Session, index: int) -> Place:
    try:
        return _PLACES.get(session=session.pk, index=index)
    except Place.DoesNotExist:
        raise InputError(f"This tape has no trial with index {index}.") from None


def _in_latest_session(device: Device, seat: Seat, tap: Tap) -> tuple[Seat, Tap]:
    """A tablet that is out of touch does not know that its room has begun another session."""
    named = seat.session
    if named.is_live:
        return seat, tap
    # Each session has a clock of its own, so moments are compared by how long ago they were.
    tapped, opened = named.now() - (tap.cast_by or tap.cast_at), named.now() - (named.opened_at or tap.cast_at)
    recent = Session.objects.filter(room=named.room_id, opened_at__gte=named.now() - opened - timedelta(days=1))
    ages = {each: each.now() - each.started_at for each in recent if each.started_at}
    latest = min((each for each in ages if tapped <= ages[each] <= opened), key=ages.__getitem__, default=named)
    if latest == named:
        return seat, tap
    if not latest.had_device(device) or (later_seat := _seat(device, Q(session=latest))) is None:
        return seat, tap
    shift = latest.now() - named.now()
    return later_seat, replace(tap, cast_at=tap.cast_at + shift, cast_by=tap.cast_by and tap.cast_by + shift)


@transaction.atomic
def _store_by_date(device: Device, seat: Seat, tap: Tap) -> Vote:
    session = seat.session
    lock(session)  # or a report that is being stored would miss this tap, and this tap that report
    latest = min(tap.cast_by or tap.cast_at, session.now())
    if not (places := places_of(session)):
        raise InputError("That session has no programme.")
    return _store(device, seat, tap, ShowingLog(session, places).likeliest_place(tap.cast_at, latest))


def _store(device: Device, seat: Seat, tap: Tap, place: Place) -> Vote:
    study = seat.session.lab.study
    votes = build_votes(
        study=study,
        viewer=seat.viewer,
        trial=place.trial_as_shown,
        marks=tap.marks,
        source=Vote.Source.TABLET,
        seat=seat,
    )
    basis, received_at = _basis(device, seat, tap), seat.session.now()
    for vote in votes:
        vote.uid, vote.device, vote.sequence = row_uid(tap.id, vote.question), device, tap.sequence
        vote.basis, vote.cast_at, vote.received_at = basis, tap.cast_at, received_at
        vote.cast_by = tap.cast_by and max(tap.cast_at, min(tap.cast_by, received_at))
    try:
        with _turn_to_write():
            add_votes(study=study, votes=votes)
    except IntegrityError:
        if not (stored := rows_of_tap(study, tap.id)):
            raise
        same_trial = stored[0].trial_id == place.trial_id or tap.index is None
        same_marks = [row.marks for row in stored] == [row.marks for row in votes]
        if not (same_trial and stored[0].viewer_id == seat.viewer_id and same_marks):
            raise InputError("A different vote is already stored under this id.") from None
        announce_change(study_id=study.pk)  # the process that stored it may have died before it could
        return stored[0]
    return votes[0]


def _turn_to_write() -> AbstractContextManager[object]:
    """SQLite makes a second writer sleep and try again, for ever longer, so a room's votes queue here instead."""
    return _sqlite_writer if connection.vendor == "sqlite" and not connection.in_atomic_block else nullcontext()


def _basis(device: Device, seat: Seat, tap: Tap) -> str:
    if tap.index is not None:
        return Vote.Basis.NAMED
    # A tablet that is out of touch keeps its scale live after its viewer has left, or has been given another.
    tapped = timezone.now() - (seat.session.now() - (tap.cast_by or tap.cast_at))
    given_up = seat.absent or (device.replaced_at is not None and device.replaced_at <= tapped)
    return Vote.Basis.STRAY if given_up else Vote.Basis.DATED
