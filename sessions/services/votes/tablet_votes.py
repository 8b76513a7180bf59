"""Checking and storing the votes that tablets send."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cache, lru_cache
from uuid import UUID

from django.db import IntegrityError, connection
from django.db.models import QuerySet, UUIDField

from features.errors import InputError
from features.services.prepared import Given, Prepared, insert
from sessions.models import Device, Seat, Trial, Vote
from sessions.services.studies.stale_results import announce_change
from sessions.services.votes import write_queue
from sessions.services.votes.vote_entry import add_votes, build_vote


class NotYourSeat(InputError):
    """The vote names a session or a seat that is not this tablet's."""


@dataclass(frozen=True)
class Tap:
    """A vote as a tablet sends it."""

    id: UUID
    session: UUID
    seat: int
    index: int
    marks: Sequence[float]
    sequence: int
    cast_at: datetime


Ballot = tuple[Device, Tap]


def cast_vote(*, device: Device, tap: Tap) -> Vote:
    """Store a tablet's vote and return it. Sending the same one again returns the same row."""
    station = device.station
    if station.is_display or tap.seat != station.number:
        raise NotYourSeat(f"This device is paired to {str(station).lower()}, so it cannot vote for seat {tap.seat}.")
    if connection.in_atomic_block:
        return _store_alone((device, tap))
    return write_queue.commit_in_turn((device, tap), together=_store_together, alone=_store_alone)


def _store_alone(ballot: Ballot) -> Vote:
    device, tap = ballot
    vote = _checked_vote(device, tap, _seat.first(session=tap.session, room=device.station.room_id, number=tap.seat))
    try:
        _add_vote(vote)
    except IntegrityError:
        stored = Vote.objects.filter(uid=tap.id).first()
        if stored is None:
            raise
        if (stored.viewer_id, stored.trial_id, stored.marks) != (vote.viewer_id, vote.trial_id, vote.marks):
            raise InputError("A different vote is already stored under this id.") from None
        announce_change(study_id=vote.study_id)  # the process that stored it may have died before it could
        return stored
    return vote


def _add_vote(vote: Vote) -> None:
    if vote.study.locked_at is None or connection.in_atomic_block:
        add_votes(study=vote.study, votes=[vote])
    else:
        _commit([vote])


def _store_together(ballots: list[Ballot]) -> list[Vote | None]:
    """None for each that is left to `_store_alone`: one to be refused, or the first, which locks its design."""

    @cache
    def seats_of(session: UUID, room: int) -> dict[int, Seat]:
        return {seat.number: seat for seat in reversed(_seats(session=session, room=room))}

    def ordinary_vote(device: Device, tap: Tap) -> Vote | None:
        with suppress(InputError):
            vote = _checked_vote(device, tap, seats_of(tap.session, device.station.room_id).get(tap.seat))
            return vote if vote.study.locked_at else None
        return None

    votes = [ordinary_vote(*ballot) for ballot in ballots]
    if any(votes):
        _commit([vote for vote in votes if vote])
    return votes


def _commit(votes: list[Vote]) -> None:
    insert(votes)
    for study_id in {vote.study_id for vote in votes}:
        announce_change(study_id=study_id)


def _checked_vote(device: Device, tap: Tap, seat: Seat | None) -> Vote:
    if seat is None or seat.session.opened_at is None:
        raise NotYourSeat(f"Nobody sat in seat {tap.seat} of this room in that session.")
    if device.replaced_at and device.replaced_at < seat.session.opened_at:
        raise NotYourSeat("Another tablet had taken this seat before that session began.")
    study, trial = seat.session.lab.study, _trial(tap.session, seat.session.tape_id, tap.index)
    vote = build_vote(
        study=study, viewer=seat.viewer, trial=trial, marks=tap.marks, source=Vote.Source.TABLET, seat=seat
    )
    vote.uid, vote.device, vote.sequence, vote.cast_at = tap.id, device, tap.sequence, tap.cast_at
    return vote


def _seats_in_room() -> QuerySet[Seat]:
    return (
        Seat.objects.filter(session__uid=Given("session", UUIDField), session__room=Given("room"))
        .select_related("viewer", "session__lab__study")
        .only(
            *("number", "viewer__seat", "session__opened_at", "session__tape"),
            *("session__lab__study__method_key", "session__lab__study__locked_at"),
        )
        .order_by("absent", "pk")  # one wrongly marked absent must not lose the votes that their tablet still holds
    )


_seats = Prepared(_seats_in_room)
_seat = Prepared(lambda: _seats_in_room().filter(number=Given("number"))[:1])


@lru_cache(maxsize=1024)
def _trial(session: UUID, tape_id: int, index: int) -> Trial:
    """A tape cannot change while a session has it, and a whole room asks for the same trial."""
    trial = _trial_at.first(tape=tape_id, index=index)
    if trial is None:
        raise InputError(f"This tape has no trial with index {index}.")
    return trial


@Prepared
def _trial_at() -> QuerySet[Trial]:
    return Trial.objects.filter(tape=Given("tape"), index=Given("index")).select_related("tape").order_by()
