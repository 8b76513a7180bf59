"""The state machine of a live session.

A session stores the trial to show next and when it begins. The timetable follows from those two, so a tablet
can carry on without the server. A report that a trial was played opens its vote and moves them on.
"""

import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Any

from django.db import transaction
from django.db.models import DateTimeField, F, QuerySet
from django.utils import timezone

from features.errors import InputError
from features.services.prepared import Given, Prepared
from sessions.models import Seat, Session, Showing, Station, Trial, Vote
from sessions.services.studies.stale_results import mark_changed

State = Session.State
Player = Session.Player

# Long enough for every device to hear of a start before it happens.
LEAD = timedelta(seconds=2.5)
# Pictures that end no later than this keep the timetable, so an offline tablet does not drift from the display.
SLACK = timedelta(milliseconds=500)
# When the room waits for every seat, the last to vote has this long to change their mind.
LAST_CALL = timedelta(seconds=2)


@dataclass(frozen=True)
class Report:
    """What became of one showing."""

    id: uuid.UUID
    epoch: int
    index: int
    outcome: str
    starts_at: datetime  # when the timetable had the trial begin
    started_at: datetime | None
    ended_at: datetime
    frames: int = 0
    dropped_frames: int = 0
    stalls: int = 0
    error: str = ""


def obey(*, session: Session, command: str, epoch: int, index: int | None = None) -> bool:
    """Carry out an operator's command. False if the session has moved on since their page showed `epoch`."""
    if command not in _COMMANDS:
        raise InputError(f'There is no command "{command}".')
    states, act = _COMMANDS[command]
    settle(session)
    with _locked(session):
        if session.epoch != epoch or session.state not in states:
            return False
        session.epoch += 1
        session.fault = ""
        act(session, index)
        if not session.is_live:
            mark_changed(study_id=session.lab.study_id)
    settle(session)
    return True


def report_showing(*, session: Session, report: Report) -> None:
    """Log a showing, however late its report comes, and move on if it was the one that the session waited for."""
    if not 0 <= report.index < session.trial_count:
        raise InputError(f"This tape has no trial with index {report.index}.")
    with _locked(session):
        if not Showing.objects.filter(uid=report.id).exists():
            _take_report(session, report)


def settle(session: Session) -> None:
    """Make the changes that are due by the clock alone. Whoever looks at a session calls this first."""
    if _timetable_is_ahead(session) or _is_over(session):
        with _locked(session):
            while _timetable_is_ahead(session):
                _take_report(session, _assumed_report(session))
            if _is_over(session):
                session.state, session.ended_at = State.DONE, timezone.now()
                mark_changed(study_id=session.lab.study_id)
    if _everyone_has_voted(session):
        with _locked(session):
            if _everyone_has_voted(session):
                _close_vote(session, timezone.now() + LAST_CALL)


def is_waiting(session: Session) -> bool:
    """True while a vote is open with no end in sight."""
    return session.last_showing is not None and session.last_showing.closes_at is None


def _trials(session: Session) -> list[dict[str, Any]]:
    return session.programme.get("trials", [])


_MOVING_FIELDS = ["state", "epoch", "index", "starts_at", "reached", "last_showing", "fault", "started_at", "ended_at"]


@contextmanager
def _locked(session: Session) -> Iterator[None]:
    """Two consoles, a display and every tablet's poll can reach a session at once; they take turns."""
    with transaction.atomic():
        # A write, not SELECT FOR UPDATE, so that it locks alike on SQLite and PostgreSQL.
        Session.objects.filter(pk=session.pk).update(epoch=F("epoch"))
        session.refresh_from_db(fields=_MOVING_FIELDS)
        yield
        session.save(update_fields=_MOVING_FIELDS)


def _milliseconds(count: int) -> timedelta:
    return timedelta(milliseconds=count)


def pictures_end(session: Session, index: int, starts_at: datetime) -> datetime:
    return starts_at + _milliseconds(picture_lengths(session.uid, session.opened_at)[index])


@lru_cache(maxsize=256)
def picture_lengths(uid: uuid.UUID, opened_at: datetime | None) -> list[int]:
    return [sum(phase["ms"] for phase in entry["phases"]) for entry in programme_of(uid, opened_at)["trials"]]


@lru_cache(maxsize=64)
def programme_of(uid: uuid.UUID, opened_at: datetime | None) -> dict[str, Any]:
    """Fixed when its session opens, and too large to load for every poll. It is shared, so only read it."""
    return Session.objects.values_list("programme", flat=True).get(uid=uid)


def _take_report(session: Session, report: Report) -> None:
    entry = _trials(session)[report.index]
    played = report.outcome == Showing.Outcome.PLAYED
    # The display may have finished the trial before it heard of a pause. Viewers saw it, so it counts.
    expected = report.index == session.index and (report.epoch == session.epoch or session.state == State.PAUSED)
    moves_on = played and expected and session.state in (State.RUNNING, State.PAUSED)

    showing = Showing(
        uid=report.id,
        session=session,
        trial_id=entry["trial"],
        outcome=report.outcome,
        started_at=report.started_at,
        ended_at=report.ended_at,
        frames=report.frames,
        dropped_frames=report.dropped_frames,
        stalls=report.stalls,
        error=report.error,
    )
    if played and not (moves_on and _waits_for_all(session, entry)):
        planned_end = pictures_end(session, report.index, report.starts_at)
        on_time = abs(report.ended_at - planned_end) <= SLACK
        showing.closes_at = (planned_end if on_time else report.ended_at) + _milliseconds(entry["vote_ms"])
    showing.save()

    if moves_on:
        session.last_showing = showing
        session.index = session.reached = max(report.index + 1, session.reached)
        _plan_next(session)
    elif not played and expected and session.state == State.RUNNING:
        session.epoch += 1
        if report.outcome == Showing.Outcome.FAILED:
            session.state, session.starts_at = State.PAUSED, None
            session.fault = report.error or "The display could not play a clip."
        else:  # the display was reloaded, hidden or cut off, so the trial is shown again
            _run_from(session, session.index)


def _waits_for_all(session: Session, entry: dict[str, Any]) -> bool:
    if session.player == Player.MANUAL:
        return True
    if session.player == Player.TIMETABLE or session.lab.study.presentation.pace != "wait":
        return False
    return _voting_seats(session, entry).exists()


def _voting_seats(session: Session, entry: dict[str, Any]) -> Any:
    seats = session.seats.filter(absent=False, on_paper=False) if entry["rated"] else session.seats.none()
    return seats.filter(votes_on_practice=True) if entry["kind"] == Trial.Kind.PRACTICE else seats


def _last_entry(session: Session) -> dict[str, Any]:
    trial_id = session.last_showing.trial_id if session.last_showing else None
    return next(entry for entry in _trials(session) if entry["trial"] == trial_id)


def _plan_next(session: Session) -> None:
    closes_at = session.last_showing.closes_at if session.last_showing else None
    timed = closes_at and session.state == State.RUNNING and session.player != Player.MANUAL
    session.starts_at = closes_at + _milliseconds(_last_entry(session)["break_ms"]) if timed and closes_at else None


def _close_vote(session: Session, moment: datetime) -> None:
    if session.last_showing and is_waiting(session):
        session.last_showing.closes_at = moment
        session.last_showing.save(update_fields=["closes_at"])
        _plan_next(session)


def _everyone_has_voted(session: Session) -> bool:
    showing = session.last_showing
    if showing is None or not is_waiting(session) or not session.is_live or session.player == Player.MANUAL:
        return False
    silent = _silent_seats(session=session.pk, trial=showing.trial_id, since=showing.ended_at - SLACK)
    return not any(practises or showing.trial.kind != Trial.Kind.PRACTICE for practises in silent)


@Prepared
def _silent_seats() -> QuerySet[Seat, bool]:
    """For each, whether it votes on practice trials."""
    voted = Vote.objects.filter(
        session=Given("session"), trial=Given("trial"), received_at__gte=Given("since", DateTimeField)
    )
    seats = Seat.objects.filter(session=Given("session"), absent=False, on_paper=False)
    return seats.exclude(viewer__in=voted.values("viewer")).values_list("votes_on_practice", flat=True)


def _timetable_is_ahead(session: Session) -> bool:
    """With a lab's own player nobody reports, so the timetable is taken at its word."""
    return (
        session.player == Player.TIMETABLE
        and session.state == State.RUNNING
        and session.starts_at is not None
        and session.index < session.trial_count
        and pictures_end(session, session.index, session.starts_at) <= timezone.now()
    )


def _assumed_report(session: Session) -> Report:
    now = timezone.now()
    starts_at = session.starts_at or now
    ended_at = pictures_end(session, session.index, starts_at) if session.starts_at else now
    return Report(uuid.uuid4(), session.epoch, session.index, Showing.Outcome.PLAYED, starts_at, None, ended_at)


def _is_over(session: Session) -> bool:
    closes_at = session.last_showing.closes_at if session.last_showing else None
    return (
        session.state == State.RUNNING
        and session.index >= session.trial_count
        and closes_at is not None
        and closes_at <= timezone.now()
    )


def _run_from(session: Session, index: int) -> None:
    now = timezone.now()
    session.state, session.index = State.RUNNING, index
    session.started_at = session.started_at or now
    if session.player == Player.MANUAL or is_waiting(session):
        session.starts_at = None
    elif session.player == Player.TIMETABLE:
        session.starts_at = now  # the operator presses as their player begins
    else:
        closes_at = session.last_showing.closes_at if session.last_showing else None
        session.starts_at = max(now + LEAD, closes_at or now)


def _run(session: Session, index: int | None) -> None:
    _run_from(session, session.index)


def _start(session: Session, index: int | None) -> None:
    Station.objects.filter(room=session.room_id).update(page="")  # no tablet is left on the questionnaire
    _run(session, index)


def _pause(session: Session, index: int | None) -> None:
    """A vote that is open stays open until its time is up."""
    session.state, session.starts_at = State.PAUSED, None


def _replay(session: Session, index: int | None) -> None:
    """Show a trial again, then carry on from the first one not yet shown."""
    if index is None or not 0 <= index <= min(session.reached, session.trial_count - 1):
        raise InputError("Only a trial that has been reached can be replayed.")
    _close_vote(session, timezone.now())
    _run_from(session, index)


def _resynchronise(session: Session, index: int | None) -> None:
    """The lab's own player is beginning this trial at this moment, and will go on from there."""
    if session.player == Player.BROWSER:
        raise InputError("The display keeps its own time. Use Replay to show a trial again.")
    if index is None or not 0 <= index < session.trial_count:
        raise InputError("Choose a trial of this tape.")
    now = timezone.now()
    if session.last_showing and (session.last_showing.closes_at is None or session.last_showing.closes_at > now):
        session.last_showing.closes_at = now
        session.last_showing.save(update_fields=["closes_at"])
    session.reached = index
    _run_from(session, index)


def _step(session: Session, index: int | None) -> None:
    """Stop waiting for votes; or, when stepping by hand, open the vote on the trial just shown."""
    if is_waiting(session):
        _close_vote(session, timezone.now() + (timedelta() if session.player == Player.MANUAL else LAST_CALL))
    elif session.player == Player.MANUAL and session.index < session.trial_count:
        _take_report(session, _assumed_report(session))


def _abort(session: Session, index: int | None) -> None:
    now = timezone.now()
    _close_vote(session, now)
    session.starts_at = None
    if session.started_at:
        session.state, session.ended_at = State.ABORTED, now
    else:  # nothing was shown, so a booking stands and can be opened again
        session.state = State.SCHEDULED if session.scheduled_start else State.CANCELLED


_UNDER_WAY = (State.RUNNING, State.PAUSED)
_COMMANDS: dict[str, tuple[tuple[str, ...], Callable[[Session, int | None], None]]] = {
    "start": ((State.OPEN,), _start),
    "pause": ((State.RUNNING,), _pause),
    "resume": ((State.PAUSED,), _run),
    "replay": (_UNDER_WAY, _replay),
    "resynchronise": (_UNDER_WAY, _resynchronise),
    "step": ((State.RUNNING,), _step),
    "abort": (Session.LIVE, _abort),
}
