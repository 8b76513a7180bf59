"""Telling cheaply whether a console has anything new to show. Most of its refreshes have not."""

import hashlib
import time
from dataclasses import replace
from typing import Any

from django.db.models import DateTimeField, F, Func, OuterRef, QuerySet, Subquery, TextField
from django.db.models.functions import Cast
from django.utils import timezone

from features.services.prepared import Given, Prepared
from sessions.models import Device, Seat, Session, Showing, Station, Vote, VoteDecision
from sessions.services import control, presence, storage
from sessions.services.counting import GRACE
from sessions.services.monitoring import Moment

# Whatever else changes, such as a name, shows within this.
_SECONDS_AT_MOST = 30


def pulse(session: Session, moment: Moment) -> tuple[str, str]:
    """One text that changes with all but the moment's detail, and one that changes with that.

    Read it after `settle`, and before anything that is shown with it.
    """
    now = timezone.now()
    facts = (
        (session.state, session.epoch, session.reached, control.is_waiting(session), replace(moment, detail="")),
        _counts(session=session.pk, settled=now - GRACE),
        _stations(room=session.room_id, heard_since=now - presence.SILENT_AFTER),
        storage.is_failing(),
        (time.time() + session.pk) // _SECONDS_AT_MOST,
    )
    return _digest(facts), _digest(moment.detail)


def _digest(facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


@Prepared
def _counts() -> QuerySet[Session, Any]:
    session = Given("session")
    counted: list[QuerySet[Any]] = [
        Vote.objects.filter(session=session),
        Vote.objects.filter(session=session, received_at__gte=Given("settled", DateTimeField)),
        VoteDecision.objects.filter(vote__session=session),
        Showing.objects.filter(session=session),
        Seat.objects.filter(session=session, absent=False, on_paper=False),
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
