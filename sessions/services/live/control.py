"""Stepping a stored session: lock its row, give the event to the engine, store what comes out, and tell the room."""

from dataclasses import replace

from django.db import transaction
from django.db.models import Exists, OuterRef, QuerySet
from django.db.models.functions import Coalesce

from features.errors import InputError
from sessions import engine
from sessions.models import Place, Seat, Session, Showing, Station, Trial, Vote
from sessions.services.live.stored_state import StoredState, lock, pace_of
from sessions.services.pools.sittings import add_next_round
from sessions.services.rooms.room_news import tell_devices
from sessions.services.studies.stale_results import mark_changed
from sessions.services.votes.counting import GRACE, valid_votes
from sessions.services.votes.dated_taps import file_under_showing

_TAPS = Vote.objects.alias(latest=Coalesce("cast_by", "cast_at", "received_at"))
_SEATS = Seat.objects.only("absent", "on_paper", "votes_on_practice").order_by()
_PLACES = Place.objects.select_related("trial").only("trial__kind").order_by()


def obey(*, session: Session, command: str, epoch: int, index: int | None = None) -> bool:
    """Carry out a command. False if the session has moved on since the sender's page showed `epoch`."""
    try:
        with transaction.atomic():
            lock(session)
            is_first_start = command == "start" and session.state == Session.State.OPEN
            if is_first_start and not session.seats.filter(absent=False).exists():
                raise InputError("Nobody is left in this session. Close it without starting, to free the room.")
            _step(session, engine.Command(command, epoch, index))
            if command == "start":  # no tablet is left on the questionnaire
                Station.objects.filter(room=session.room_id).update(page="")
    except engine.MovedOn:
        return False
    return True


def report_showing(*, session: Session, report: engine.Report) -> None:
    """Log a showing, however late or often its report comes."""
    with transaction.atomic():
        lock(session)
        if not Showing.objects.filter(uid=report.showing.id).exists():
            waits = pace_of(session).waits_for_seats and _has_voters(session, report.showing.index)
            _step(session, replace(report, awaits_seats=waits))
    if _has_early_votes(session) and stop_waiting_if_all_voted(session=session):  # they count only now
        mark_changed(study_id=session.lab.study_id)


@transaction.atomic
def meet_deadline(*, session: Session) -> None:
    lock(session)
    if session.due_at and session.due_at <= session.now():  # or another process was first
        _step(session, engine.Deadline())


@transaction.atomic
def restart_clock(*, session: Session) -> None:
    lock(session)
    Session.objects.filter(pk=session.pk).update(clock_reading=session.clock.to_json())
    tell_devices(session.room_id)


def stop_waiting_if_all_voted(*, session: Session) -> bool:
    """True if they all had."""
    showing = session.awaited_showing
    if showing is None or not (pace := pace_of(session)).waits_for_seats:
        return False
    cast = _TAPS.filter(session=session.pk, trial=showing.trial_id)
    arrived = cast.filter(latest__gte=showing.ended_at - GRACE)  # not those on an earlier showing
    if len(session.lab.study.question_names) > 1:  # a tap that leaves some unanswered is not the seat's last word
        blanks = cast.filter(viewer=OuterRef("viewer"), sequence=OuterRef("sequence"), score=None)
        arrived = arrived.exclude(Exists(blanks))
    if pace.is_viewers_own:  # one seat, whose taps all name their trial
        cast_at = max(filter(None, arrived.values_list("cast_at", flat=True)), default=None)
        all_voted = cast_at is not None
    else:  # the first test is cheap, and settles it for all but the room's last vote
        cast_at, trial = None, showing.trial
        all_voted = _all_voted(session, trial, arrived) and _all_voted(session, trial, valid_votes(arrived))
    if all_voted:
        with transaction.atomic():
            lock(session)
            _step(session, engine.EveryoneVoted(showing.uid, cast_at))
    return all_voted


def _step(session: Session, event: engine.Event) -> None:
    stored = StoredState(session)
    was_live = session.is_live
    state = engine.step(stored.read(), event, session.now())
    written = stored.write(state)
    if engine.awaits_places(state, session.now()):
        add_next_round(session=session)
        stored = StoredState(session)
        stored.write(engine.step(stored.read(), engine.Grown(), session.now()))
    if state.pace.is_viewers_own:
        # Its taps name their trials, and its votes announce themselves. So a crowd does not queue for the study's row.
        written = []
    for showing in written:
        file_under_showing(session=session, showing=showing)
    tell_devices(session.room_id)
    if written or was_live != session.is_live:  # showings decide which votes count, and which are missing
        mark_changed(study_id=session.lab.study_id)


def _has_voters(session: Session, index: int) -> bool:
    places, seats = _PLACES.filter(session=session.pk, index=index), _SEATS.filter(session=session.pk)
    return any(seat.taps_on(place.trial) for place in places for seat in seats)


def _has_early_votes(session: Session) -> bool:
    """Whether votes have overtaken the report of the showing whose vote is open."""
    showing = session.awaited_showing
    return showing is not None and Vote.objects.filter(session=session.pk, trial=showing.trial_id).exists()


def _all_voted(session: Session, trial: Trial, votes: QuerySet[Vote]) -> bool:
    yet_to_vote = _SEATS.filter(session=session.pk).exclude(viewer__in=votes.values("viewer"))
    return not any(seat.taps_on(trial) for seat in yet_to_vote)
