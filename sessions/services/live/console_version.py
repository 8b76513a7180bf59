"""Telling cheaply whether a console has anything new to show."""

import hashlib
from typing import NamedTuple

from django.db.models import Count, Max, Q

from sessions.models import Session, Station
from sessions.services.live.monitoring import Moment
from sessions.services.rooms import presence, storage_trouble
from sessions.services.votes.counting import GRACE

# Whatever else changes, such as a name, shows within this.
REDRAW_SECONDS = 30


class ConsoleVersion(NamedTuple):
    """Texts that change when the seats' cards do, and when anything does. The second begins with the first."""

    stations: str
    whole: str


def console_version(session: Session, moment: Moment) -> ConsoleVersion:
    """Read it before anything that is shown with it."""
    now = session.now()
    seats = list(session.seats.filter(absent=False, on_paper=False).values_list("pk", flat=True))
    codes = list(Station.objects.filter(room=session.room_id).values_list("code", "page"))  # new with each device
    devices = presence.devices_in(session.room)
    heard = sorted((number, device.status) for number, device in devices.items() if presence.is_present(device))
    stations = _digest(session.state, seats, codes, heard, (now.timestamp() + session.pk) // REDRAW_SECONDS)
    votes = session.votes.aggregate(
        all=Count("pk"), settled=Count("pk", filter=Q(received_at__lt=now - GRACE)), ruling=Max("decisions")
    )
    place = (session.epoch, session.showings.count(), moment)
    return ConsoleVersion(stations, stations + _digest(place, votes, storage_trouble.is_failing()))


def _digest(*facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]
