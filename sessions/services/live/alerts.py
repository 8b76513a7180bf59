"""What an operator should know at once, each with what to do about it."""

from collections.abc import Iterator
from dataclasses import dataclass

from sessions.models import Session
from sessions.services.live.monitoring import Moment, StationView, Strip
from sessions.services.votes import write_queue


@dataclass(frozen=True)
class Alert:
    tone: str
    text: str


def alerts(session: Session, stations: list[StationView], moment: Moment, grid: list[Strip]) -> list[Alert]:
    found = []
    if write_queue.is_failing():
        found.append(Alert("bad", "The server cannot save anything. Is its disk full? Tablets keep their votes."))
    if session.fault and session.is_live:
        found.append(Alert("bad", f"Playback failed, so the session has stopped. {session.fault} Resume to try again."))
    for view in stations:
        found += _display_alerts(session, view, moment) if view.station.is_display else _seat_alerts(session, view)
    if session.state in (Session.State.RUNNING, Session.State.PAUSED) and (silent := list(_unanswered(grid))):
        found.append(Alert("warn", f"No seat's vote has come for {', '.join(silent)}. Replay any that viewers missed."))
    return found


def display_is_ready(stations: list[StationView]) -> bool:
    return all(view.present and view.status.get("ready") for view in stations if view.station.is_display)


def _display_alerts(session: Session, view: StationView, moment: Moment) -> Iterator[Alert]:
    if not session.is_live:
        return
    under_way = session.state != Session.State.OPEN
    if not view.present:
        if under_way:
            yield Alert("bad", "The display is silent, so the session is waiting. Reload its page, or pair another.")
        return
    status = view.status
    if status.get("broken"):
        yield Alert("bad", f"The display cannot play {status['broken']} of the clips. Use a current Chrome or Edge.")
    elif under_way and status.get("hidden"):
        yield Alert("bad", "The display's tab is hidden, so the session is waiting. Bring it to the front.")
    elif moment.overdue:
        yield Alert("bad", "The display has not shown this trial, so the session is waiting. Look at its screen.")
    if status.get("cropped"):
        yield Alert("warn", "Some pictures are larger than the display's window, and are cut off. Go full screen.")


def _seat_alerts(session: Session, view: StationView) -> Iterator[Alert]:
    if refused := view.status.get("refused"):
        yield Alert("bad", f"The server refused {refused} of {view.station}'s votes. Its tablet still holds them.")
    if view.present or session.state == Session.State.OPEN:
        return
    if session.is_live:
        yield Alert("warn", f"{view.station} is silent. If its tablet is only offline, it keeps the votes for later.")


def _unanswered(grid: list[Strip]) -> Iterator[str]:
    for strip in grid:
        for place, column in enumerate(strip.columns):
            if {cells[place] for _, cells in strip.rows} - {"watching"} == {"missing"}:
                yield column["name"].lower()
