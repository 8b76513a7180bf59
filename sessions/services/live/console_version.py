"""Telling cheaply whether a console has anything new to show. Most of its refreshes have not."""

import hashlib
import time
from dataclasses import replace
from typing import Any, NamedTuple

from django.db.models import DateTimeField, F, Func, OuterRef, QuerySet, Subquery, TextField
from django.db.models.functions import Cast
from django.utils import timezone

from features.services.prepared import Given, Prepared
from sessions.models import Device, Seat, Session, Showing, Station, Vote, VoteDecision
from sessions.services.live import control
from sessions.services.live.monitoring import Moment
from sessions.services.rooms import presence
from sessions.services.votes import write_queue
from sessions.services.votes.counting import GRACE

# Whatever else changes, such as a name, shows within this.
REDRAW_SECONDS = 30


class ConsoleVersion(NamedTuple):
    """Texts that change when a part of the console does. Each begins with the one before it."""

    stations: str
    progress: str
    countdown: str


def console_version(session: Session, moment: Moment) -> ConsoleVersion:
    """Read it after `settle`, and before anything that is shown with it."""
    now = timezone.now()
    seats, *counts = _counts(session=session.pk, settled=now - GRACE)[0]
    heard = _stations(room=session.room_id, heard_since=now - presence.SILENT_AFTER)
    stations = _digest(session.state, seats, heard, (time.time() + session.pk) // REDRAW_SECONDS)
    place = (session.epoch, session.reached, control.is_waiting(session), replace(moment, detail=""))
    progress = stations + _digest(place, counts, write_queue.is_failing())
    return ConsoleVersion(stations, progress, progress + _digest(moment.detail))


def _digest(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


@Prepared
def _counts() -> QuerySet[Session, Any]:
    session = Given("session")
    counted: list[QuerySet[Any]] = [
        Seat.objects.filter(session=session, absent=False, on_paper=False),
        Vote.objects.filter(session=session),
        Vote.objects.filter(session=session, received_at__gte=Given("settled", DateTimeField)),
        VoteDecision.objects.filter(vote__session=session),
        Showing.objects.filter(session=session),
    ]
    counts = (Subquery(rows.order_by().values(count=Func(F("pk"), function="COUNT"))) for rows in counted)
    return Session.objects.filter(pk=session).values_list(*counts)


@Prepared
def _stations() -> QuerySet[Station, Any]:
    """A code changes whenever its station's device does."""
    heard = Device.objects.filter(
        station=OuterRef("pk"), replaced_at=None, seen_at__gt=Given("heard_since", DateTimeField)
    )
    status = Subquery(heard.values(text=Cast("status", TextField())))
    return Station.objects.filter(room=Given("room")).values_list("code", "page", status)
