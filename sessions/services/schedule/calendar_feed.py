"""A lab's bookings as iCalendar. Calendars are copied to other people's servers, so viewers go by their codes."""

from datetime import timedelta

from django.utils import timezone
from icalendar import Calendar, Event, vText

from sessions.models import Lab, Session


def lab_calendar(lab: Lab) -> bytes:
    calendar = Calendar()
    calendar.add("prodid", "-//vqweb//Schedule//EN")
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", vText(f"{lab.study.name}, lab {lab.name}"))  # an X- property is not escaped for us
    calendar.add("refresh-interval", timedelta(hours=1), parameters={"VALUE": "DURATION"})
    booked = lab.sessions.filter(scheduled_start__isnull=False, scheduled_end__isnull=False)
    for session in booked.select_related("tape", "room", "subteam", "operator").prefetch_related("seats__viewer"):
        calendar.add_component(_event(lab, session))
    return calendar.to_ical()


def _event(lab: Lab, session: Session) -> Event:
    lines = [
        f"Seat {lab.study.seat_name(seat.number).lower()}: {seat.viewer.code}"
        for seat in session.seats.all()
        if not seat.absent
    ]
    if session.operator:
        lines.append(f"Operator: {session.operator.get_username()}")
    event = Event()
    event.add("uid", f"{session.uid}@vqweb")
    event.add("dtstamp", timezone.now())
    event.add("dtstart", session.scheduled_start)
    event.add("dtend", session.scheduled_end)
    event.add("summary", f"{session.subteam or 'Session'}, tape {session.tape}")
    event.add("location", session.room.name)
    event.add("description", "\n".join(lines))
    event.add("status", "CANCELLED" if session.state == Session.State.CANCELLED else "CONFIRMED")
    return event
