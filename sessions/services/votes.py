"""Storing votes."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from uuid import UUID

from django.contrib.auth.models import User
from django.db import IntegrityError, connection, transaction
from django.db.models import QuerySet, UUIDField
from django.utils import timezone

from features.errors import InputError
from features.services.prepared import Given, Prepared
from sessions.models import AuditEntry, Device, Seat, Study, Trial, Viewer, Vote, VoteDecision
from sessions.services import audit, storage
from sessions.services.changes import announce_change, mark_changed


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


def build_vote(
    *, study: Study, viewer: Viewer, trial: Trial, marks: Sequence[float] | None, source: str, seat: Seat | None = None
) -> Vote:
    """A checked and scored vote, not yet saved. `marks` is None for a blank."""
    return Vote(
        study=study,
        viewer=viewer,
        source=source,
        marks=None if marks is None else list(marks),
        score=None if marks is None else study.method.score(marks, reference_first=trial.reference_first),
        kind=trial.kind,
        scene_id=trial.scene_id,
        hrc_id=trial.hrc_id,
        tape_name=trial.tape.name,
        position=trial.position,
        seat=str((seat.number if seat else viewer.seat) or ""),
        reference_first=trial.reference_first,
        trial=trial,
        session_id=seat.session_id if seat else None,
    )


def add_votes(*, study: Study, votes: Sequence[Vote]) -> None:
    """Store votes from `build_vote`. A design locks with its first vote."""
    with transaction.atomic():
        if study.locked_at is None:
            study.locked_at = timezone.now()
            Study.objects.filter(pk=study.pk, locked_at=None).update(locked_at=study.locked_at)
        Vote.objects.bulk_create(votes, batch_size=2000)
    announce_change(study_id=study.pk)


@Prepared
def _seat() -> QuerySet[Seat]:
    return (
        Seat.objects.filter(session__uid=Given("session", UUIDField), session__room=Given("room"))
        .filter(number=Given("number"))
        .select_related("viewer", "session__lab__study")
        .only(
            *("number", "viewer__seat", "session__opened_at", "session__tape"),
            *("session__lab__study__method_key", "session__lab__study__locked_at"),
        )
        .order_by("absent")[:1]  # one wrongly marked absent must not lose the votes that their tablet still holds
    )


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


def _add_vote(study: Study, vote: Vote) -> None:
    if study.locked_at is None or connection.in_atomic_block:
        add_votes(study=study, votes=[vote])
    else:
        storage.commit_vote(vote)


def cast_vote(*, device: Device, tap: Tap) -> Vote:
    """Store a tablet's vote and return it. Sending the same one again returns the same row."""
    station = device.station
    if station.is_display or tap.seat != station.number:
        raise NotYourSeat(f"This device is paired to {str(station).lower()}, so it cannot vote for seat {tap.seat}.")
    seat = _seat.first(session=tap.session, room=station.room_id, number=tap.seat)
    if seat is None or seat.session.opened_at is None:
        raise NotYourSeat(f"Nobody sat in seat {tap.seat} of this room in that session.")
    if device.replaced_at and device.replaced_at < seat.session.opened_at:
        raise NotYourSeat("Another tablet had taken this seat before that session began.")

    study, trial = seat.session.lab.study, _trial(tap.session, seat.session.tape_id, tap.index)
    vote = build_vote(
        study=study, viewer=seat.viewer, trial=trial, marks=tap.marks, source=Vote.Source.TABLET, seat=seat
    )
    vote.uid, vote.device, vote.sequence, vote.cast_at = tap.id, device, tap.sequence, tap.cast_at
    try:
        _add_vote(study, vote)
    except IntegrityError:
        stored = Vote.objects.filter(uid=tap.id).first()
        if stored is None:
            raise
        if (stored.viewer_id, stored.trial_id, stored.marks) != (vote.viewer_id, vote.trial_id, vote.marks):
            raise InputError("A different vote is already stored under this id.") from None
        announce_change(study_id=study.pk)  # the process that stored it may have died before it could
        return stored
    return vote


@transaction.atomic
def rule_on_vote(*, vote: Vote, counts: bool, user: User) -> None:
    """Decide on a vote that was cast outside its window."""
    VoteDecision.objects.create(vote=vote, counts=counts, by=user)
    verb = "counted" if counts else "left out"
    _log_correction(vote, user, f"a vote cast outside its window was {verb}")
    mark_changed(study_id=vote.study_id)


@transaction.atomic
def correct_vote(*, seat: Seat, trial: Trial, marks: Sequence[float] | None, reason: str, user: User) -> Vote:
    """Add a row that outranks the viewer's own, as when they say that they tapped the wrong button."""
    if not reason.strip():
        raise InputError("Give a reason for the correction. The report prints it.")
    study = seat.session.lab.study
    vote = build_vote(
        study=study, viewer=seat.viewer, trial=trial, marks=marks, source=Vote.Source.CORRECTION, seat=seat
    )
    add_votes(study=study, votes=[vote])
    _log_correction(vote, user, "the vote was corrected", reason.strip())
    return vote


def _log_correction(vote: Vote, user: User, what: str, reason: str = "") -> None:
    audit.record(
        study=vote.study,
        lab=vote.viewer.lab,
        user=user,
        kind=AuditEntry.Kind.CORRECTION,
        text=f"Viewer {vote.viewer.code}, tape {vote.tape_name}, {str(vote.trial).lower()}: {what}",
        reason=reason,
    )
