"""A lab's sessions by day and by hour, on the lab's own clock."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from django.db.models import Case, When
from django.db.models.functions import Coalesce

from sessions.models import Lab, Room, Session
from sessions.services.schedule.lab_clock import end_of_day, midnight
from sessions.services.schedule.proposals import opening_hours


@dataclass(frozen=True)
class Cell:
    day: date
    is_open: bool
    sessions: list[Session]


@dataclass(frozen=True)
class Week:
    days: list[date]
    hours: dict[int, list[Cell]]
    count: int


def listed(lab: Lab) -> Any:
    """The sessions that were not cancelled, each with `when`: its real start if it has one, or else its booking."""
    sessions = lab.sessions.exclude(state=Session.State.CANCELLED)
    opened = Case(When(state__in=Session.LIVE, then="opened_at"))
    return (
        sessions.annotate(when=Coalesce("started_at", opened, "scheduled_start"))
        .select_related("tape", "room", "subteam__team", "operator")
        .prefetch_related("seats__viewer")
        .order_by("when", "pk")
    )


def sessions_between(lab: Lab, first: date, last: date) -> list[Any]:
    return list(listed(lab).filter(when__gte=midnight(lab, first), when__lt=end_of_day(lab, last)))


def week_of(lab: Lab, day: date, room: Room | None = None) -> Week:
    """Monday to Sunday, with a row for each opening hour and for any other hour that a session needs."""
    days = [day + timedelta(days=count - day.weekday()) for count in range(7)]
    sessions = [s for s in sessions_between(lab, days[0], days[-1]) if room is None or s.room_id == room.pk]
    placed: dict[tuple[date, int], list[Session]] = {}
    for session in sessions:
        local = session.when.astimezone(lab.zone)
        placed.setdefault((local.date(), local.hour), []).append(session)
    times = opening_hours(lab)
    open_hours = range(times.opens.hour, times.closes.hour + bool(times.closes.minute))
    shown = [*open_hours, *(hour for _, hour in placed)]
    hours = {
        hour: [Cell(d, d.weekday() in times.weekdays and hour in open_hours, placed.get((d, hour), [])) for d in days]
        for hour in range(min(shown), max(shown) + 1)
    }
    return Week(days, hours, len(sessions))
