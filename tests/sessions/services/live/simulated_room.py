"""A room that knows which picture its viewers last saw. Its devices behave as those in static/js/device/ do.

Times are in milliseconds. `Room.time` is true time, and a device knows a session's clock only as it last heard it.
"""

import uuid
from dataclasses import dataclass, field

from sessions.services.live import deadlines

ANNOUNCE_MS, PICTURES_MS, VOTE_MS, BREAK_MS = 2000, 3000, 4000, 5000
TICK_MS = 500
UNNOTICED_MS = 3500  # for so long, a tablet whose network has gone believes that it is in touch


@dataclass
class Device:
    room: "Room"
    paired: object
    online: bool = True
    session: dict = field(default_factory=dict)
    heard_at: int = 0
    offset: int = 0
    outbox: list = field(default_factory=list)

    def listen(self, state):
        if self.online:
            self.session, self.heard_at, self.offset = state["session"], self.room.time, state["now"] - self.room.time

    def now(self):
        return self.room.time + self.offset

    def hand_in(self, route):
        while self.online and self.outbox:
            item = self.outbox.pop(0)
            answer = self.paired.post(route, item)
            assert answer.status_code == 200, answer.json()
            self.room.news = True
            yield item, answer.json()


@dataclass
class Tablet(Device):
    asleep: bool = False
    slept_ms: int = 0

    def listen(self, state):
        if not self.asleep:
            super().listen(state)
            self.slept_ms *= not self.online

    def now(self):
        return super().now() - self.slept_ms

    def ballot(self):
        """The index that it names; None if its scale is live with no number; False if the scale is dim."""
        if self.asleep or self.session["state"] in ("done", "aborted"):
            return False
        if not self.online and (self.slept_ms or self.room.time - self.heard_at > UNNOTICED_MS):
            return None
        window = self.session["window"]
        if not window or (self.session["player"], self.session["state"]) == ("timetable", "paused"):
            return False
        return window["index"] if window["closes_at"] is None or self.now() < window["closes_at"] else False

    def tap(self, mark):
        if (index := self.ballot()) is not False:
            vote = self.room.sitting.ballot(self.paired.number, index, mark, session=self.session["id"])
            self.outbox.append(
                vote | {"cast_at": self.now(), "cast_by": self.now() + self.slept_ms if self.slept_ms else None}
            )
            self.room.meant[uuid.UUID(vote["id"])] = self.room.last_seen


@dataclass
class Display(Device):
    reports_held_up: bool = False
    playing: dict | None = None  # the session as it stood when the trial began
    handled: tuple | None = None

    def act(self):
        turn = _turn(self.session)
        if self.playing and _turn(self.playing) != turn:
            self._report("interrupted")
        elif self.playing:
            elapsed = self.now() - self.playing["starts_at"]
            self.room.show(self.playing["index"], elapsed)
            if elapsed >= PICTURES_MS:
                self._report("played")
        elif turn and turn != self.handled and not self.outbox and self.now() >= self.session["starts_at"]:
            self.playing = self.session
            if self.now() - self.session["starts_at"] > 400:
                self._report("interrupted", began=False)
        if not self.reports_held_up:
            list(self.hand_in("showings"))

    def reload(self, *, loses_reports):
        self.playing = self.handled = None
        if loses_reports:
            self.outbox.clear()

    def _report(self, outcome, *, began=True):
        turn, self.playing, self.handled = self.playing, None, _turn(self.playing)
        first_picture = turn["starts_at"] + ANNOUNCE_MS
        report = {"id": str(uuid.uuid4()), "session": turn["id"], "outcome": outcome, "ended_at": self.now()}
        report["started_at"] = first_picture if began and first_picture <= self.now() else None
        self.outbox.append(report | {key: turn[key] for key in ("epoch", "index", "starts_at")})


def _turn(session):
    due = session["player"] == "browser" and session["state"] == "running" and session["starts_at"] is not None
    return (session["id"], session["epoch"], session["index"]) if due and session["index"] < Room.PLACES else None


@dataclass
class OwnPlayer:
    """It knows nothing of the server. Stepped by hand, it stops after each trial's pictures."""

    room: "Room"
    index: int = 0
    elapsed: int = 0
    running: bool = False

    def play_from(self, index):
        self.index, self.elapsed, self.running = index, 0, True

    def act(self):
        if not self.running or self.index >= Room.PLACES:
            return
        self.elapsed += TICK_MS
        if self.elapsed <= PICTURES_MS:
            self.room.show(self.index, self.elapsed)
        if self.room.player == "manual":
            self.running = self.elapsed < PICTURES_MS
        elif self.elapsed == PICTURES_MS + VOTE_MS + BREAK_MS * (self.index == Room.BREAK_AFTER):
            self.play_from(self.index + 1)


@dataclass(frozen=True)
class Sight:
    session_id: int
    index: int
    whole: bool


class Room:
    PLACES, BREAK_AFTER = 5, 2

    def __init__(self, sitting, player):
        self.sitting, self.player = sitting, player
        self.time, self.news = 0, True
        self.last_seen, self.meant, self.delivered = None, {}, set()
        self.display, self.own_player = Display(self, sitting.display), OwnPlayer(self)
        # The first viewer is diligent: in touch, and voting a second after each vote opens.
        self.tablets = [Tablet(self, paired) for paired in sitting.tablets]
        self._open_since, self._pictures_ended = None, -10_000
        self.settle()

    @property
    def state(self):
        return self.tablets[0].session

    def show(self, index, elapsed):
        if elapsed >= PICTURES_MS:
            self._pictures_ended = self.time
        if elapsed >= ANNOUNCE_MS:
            self.last_seen = Sight(self.sitting.session.pk, index, elapsed >= PICTURES_MS)

    def command(self, name, **fields):
        address = f"/sessions/{self.sitting.session.pk}/command/"
        self.sitting.console.post(address, {"command": name, "epoch": self.state["epoch"], **fields})
        self.news = True
        self.settle()

    def wait(self, milliseconds):
        for _ in range(milliseconds // TICK_MS):
            self.time += TICK_MS
            self.sitting.clock.pass_unwatched(TICK_MS / 1000)
            for tablet in self.tablets:
                tablet.slept_ms += TICK_MS * tablet.asleep
                tablet.heard_at = self.time if tablet.online and not tablet.asleep else tablet.heard_at
            self.own_player.act()
            if self.time == self._pictures_ended + 1500:  # the others go by the screen, whatever their tablets show
                for tablet in self.tablets[1:]:
                    tablet.tap(4)
            due_at = self.sitting.session.due_at
            if due_at and due_at <= self.sitting.session.now():
                deadlines.meet_deadlines()
                self.news = True
            self.settle()

    def settle(self):
        """Until every device that is in touch has heard all, and said all."""
        while True:
            if self.news:
                self.news = False
                self.sitting.session.refresh_from_db()
                state = self.sitting.tablets[0].state(session=str(self.sitting.session.uid))
                for device in (self.display, *self.tablets):
                    device.listen(state)
            self.display.act()
            self._vote_diligently()
            for tablet in self.tablets:
                for vote, receipt in () if tablet.asleep else tablet.hand_in("votes"):
                    if receipt["received_at"]:
                        self.delivered.add(uuid.UUID(vote["id"]))
            if not self.news:
                return

    def _vote_diligently(self):
        tablet = self.tablets[0]
        ballot = tablet.ballot() is not False and (tablet.session["id"], tablet.session["window"]["opens_at"])
        if not ballot or ballot != (self._open_since or [None])[0]:
            self._open_since = ballot and [ballot, self.time + 1000]
        elif self._open_since[1] == self.time:
            self._open_since[1] = None
            tablet.tap(3)
