"""Which votes viewers should have given by now. One that is expected and does not count is missing."""

from collections import defaultdict
from collections.abc import Sequence

from django.db.models import QuerySet

from sessions.models import Place, Seat, Session, Showing, Trial
from sessions.models.paper import CountedSheet

SeatsByVote = dict[tuple[int, int], Seat]  # by viewer id and trial id


def attended_seats(seats: QuerySet[Seat]) -> list[Seat]:
    """In the order of their sessions. A voided one is as if it had not been."""
    sat = seats.filter(absent=False, voided=False, session__started_at__isnull=False)
    # Each seat brings a copy of its session, and the words are most of that.
    sat = sat.select_related("session__last_showing").defer("session__presentation_settings", "session__word_origins")
    return list(sat.order_by("session__started_at", "pk"))


def whole_showings() -> QuerySet[Showing]:
    """Those that viewers saw to the end, and had or have their time to rate."""
    return Showing.objects.filter(outcome=Showing.Outcome.PLAYED, cut_short=False, closes_at__isnull=False)


def expected_votes(seats: Sequence[Seat]) -> SeatsByVote:
    """`seats` come from `attended_seats`. Nothing is expected on warm-ups, or on a sheet that is still to be keyed."""
    awaited = awaited_on_paper(seats)
    expected = _shown_to([seat for seat in seats if not seat.on_paper])
    return {key: seat for key, seat in expected.items() if key not in awaited}


def awaited_on_paper(seats: Sequence[Seat]) -> SeatsByVote:
    if not (on_paper := [seat for seat in seats if seat.on_paper]):
        return {}
    keyed = set(CountedSheet.objects.filter(seat__in=on_paper).values_list("seat", flat=True))
    return _shown_to([seat for seat in on_paper if seat.pk not in keyed])


def trials_of(session: Session) -> QuerySet[Trial]:
    """Its tape as it was when the session opened, or as it is now."""
    trials = Trial.objects.filter(tape=session.tape_id)
    return trials.filter(pk__in=session.places.values("trial")) if session.places.exists() else trials.in_use()


def trials_on_sheet(seat: Seat) -> QuerySet[Trial]:
    """Those that this seat's session showed, if it was aborted or carried on one that was; and no warm-up."""
    session = seat.session
    trials = trials_of(session).exclude(kind__in=Trial.WARM_UPS)
    played = session.showings.filter(outcome=Showing.Outcome.PLAYED)
    if session.state == Session.State.ABORTED:
        return trials.filter(pk__in=played.filter(cut_short=False).values("trial"))
    earlier = seat.viewer.seats.filter(absent=False, voided=False, session__state=Session.State.ABORTED).values(
        "session"
    )
    seen_before = whole_showings().filter(session__in=earlier).exclude(trial__in=played.values("trial"))
    return trials.exclude(pk__in=seen_before.values("trial"))


def _shown_to(seats: list[Seat]) -> SeatsByVote:
    sessions = {seat.session_id: seat.session for seat in seats}
    done = {pk: session for pk, session in sessions.items() if session.state == Session.State.DONE}
    trials = _whole_programmes(done)
    rated = whole_showings().exclude(trial__kind__in=Trial.WARM_UPS)
    unfinished = rated.filter(session__in=sessions.keys() - done.keys())
    still_open = {session.last_showing_id for session in sessions.values() if session.vote_is_open}
    for session_id, trial_id in unfinished.exclude(pk__in=still_open).values_list("session", "trial"):
        trials[session_id].append(trial_id)
    return {(seat.viewer_id, trial_id): seat for seat in seats for trial_id in trials[seat.session_id]}


def _whole_programmes(sessions: dict[int, Session]) -> defaultdict[int, list[int]]:
    """By session id. One that was held without vqweb may have no places, and then showed its tape."""
    trials: defaultdict[int, list[int]] = defaultdict(list)
    if not sessions:
        return trials
    places = Place.objects.filter(session__in=sessions.keys()).exclude(trial__kind__in=Trial.WARM_UPS)
    for session_id, trial_id in places.values_list("session", "trial"):
        trials[session_id].append(trial_id)
    unplaced = [session for pk, session in sessions.items() if pk not in trials]
    on_tapes: defaultdict[int, list[int]] = defaultdict(list)
    rated = Trial.objects.filter(tape__in={session.tape_id for session in unplaced}).exclude(kind__in=Trial.WARM_UPS)
    for tape_id, trial_id in rated.values_list("tape", "pk"):
        on_tapes[tape_id].append(trial_id)
    trials.update({session.pk: on_tapes[session.tape_id] for session in unplaced})
    return trials
