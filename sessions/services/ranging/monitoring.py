"""Where a run stands, in the operator's words. The console counts presses, but never says whose they are."""

from dataclasses import dataclass

from sessions.models.ranging import RangingRun
from sessions.ranging import receivers
from sessions.ranging.procedures import BUTTON_QUESTIONS, Question
from sessions.services.live.monitoring import StationView
from sessions.services.ranging.cues import Moment
from sessions.services.ranging.rooms import PAGE
from sessions.services.ranging.set_aside import set_aside_notes
from sessions.services.rooms import pairing, presence

_UNTIL = {
    Question.VISIBLE: "Rising until it is visible",
    Question.GONE: "Falling until it has gone",
    Question.UNUSABLE: "Rising until it is unusable",
    Question.HALF_UNUSABLE: "Rising until half the receivers are unusable",
    Question.RECEIVERS: "Falling until no receiver shows it",
    Question.LOOK: "The observers look and discuss",
    Question.COMMENT: "The observers watch and write",
}


@dataclass(frozen=True)
class Situation:
    headline: str
    detail: str = ""
    answers: int = 0
    needed: int = 0

    @property
    def tally(self) -> list[bool]:
        return [place < self.answers for place in range(self.needed)]


def stations_in_use(run: RangingRun) -> list[StationView]:
    devices = presence.devices_in(run.room)
    stations = pairing.stations_of(run.room, seats=run.settings.observers)
    return [
        StationView(station, str(station), None, devices.get(station.number))
        for station in stations
        if run.ladder_id or not station.is_display
    ]


def situation(moment: Moment) -> Situation:
    run, sweep = moment.run, moment.sweep
    if sweep is None:
        return Situation("Pick a step to show" if run.is_live else run.get_state_display())
    question = Question(sweep.question)
    if run.state == RangingRun.State.READY:
        return Situation("Ready to start", _seating(1) if question == Question.RECEIVERS else "")
    if run.state == RangingRun.State.PAUSED and moment.step is None:
        if question == Question.RECEIVERS:
            return Situation(f"Next: {moment.part.lower()}", _seating(sweep.number))
        if question == Question.HALF_UNUSABLE:
            return Situation("Next: the median POU", "Change to a picture with detail in it, then go on.")
    headline = moment.part or "Under way"
    if run.state == RangingRun.State.PAUSED:
        headline += ", paused"
    needed = run.settings.quorum if question in BUTTON_QUESTIONS else 0
    if question == Question.RECEIVERS:
        needed = receivers.OBSERVERS
    return Situation(headline, _UNTIL[question], len(moment.answered_seats()), needed)


def alerts(moment: Moment, stations: list[StationView]) -> list[str]:
    run, found = moment.run, []
    if run.fault:
        found.append(f"The display paused the run: {run.fault}")
    if moment.sweep and moment.sweep.question in BUTTON_QUESTIONS and moment.is_at_last_level:
        found.append(
            "This is the end of the range. If the observers still do not press, stop and run it with a wider one."
        )
    silent = [view.name for view in stations if not view.present]
    # Without a question to press on, the observers may well have no tablets.
    if silent and (run.procedure.parts or "Display" in silent):
        found.append(f"Not connected: {', '.join(silent)}.")
    if away := [view.name for view in stations if view.station.page != PAGE]:
        found.append(f"On another page: {', '.join(away)}. Starting, or going on after a pause, brings it back.")
    for view in stations:
        status = view.status if view.present else {}
        if status.get("hidden"):
            found.append("The display's tab is hidden, so the level is held.")
        if status.get("cropped"):
            found.append("The clips are larger than the display's window, so their edges are cut off.")
        if status.get("broken"):
            found.append(f"The display cannot play {status['broken']} of the ladder's clips. Try another browser.")
        if status.get("refused"):
            found.append(f"{view.name} holds presses that the server refused. They stay on the device.")
    return found + set_aside_notes(run)


def _seating(round_number: int) -> str:
    places = (
        f"seat {observer} at bank {receivers.BANKS[receivers.bank_of(observer=observer, round_number=round_number)]}"
        for observer in range(1, receivers.OBSERVERS + 1)
    )
    return f"Observers take their tablets along: {', '.join(places)}."
