"""One room of `benchmarks.load`: its devices and console do as the scripts in static/js/ do, and time what they see."""

import asyncio
import itertools
import json
import random
import re
import time
import uuid
from collections import Counter, defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from benchmarks.light_clients import Browser, Json
from sessions.player.room import pictures_ms

PAUSE, OPENING = "A pause reaches a tablet", "A vote's opening reaches a tablet"
SPREAD, INSTANT = "Receipt, taps spread over 2 s", "Receipt, taps in one instant"
REFRESH = "A console's refresh"
_CONSOLE_GAP_SECONDS = 1
_SEAT_TOOLS_SECONDS = 30
_FORM = "application/x-www-form-urlencoded"


@dataclass
class Record:
    seconds: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    faults: Counter[str] = field(default_factory=Counter)
    votes: list[Json] = field(default_factory=list)


class Device:
    def __init__(self, browser: Browser, home: str) -> None:
        self.browser, self.home = browser, home
        self.state: Json = {}
        self.programme: Json = {}
        self.has_socket = asyncio.Event()
        self._changed = asyncio.Event()
        self._offset_ms, self._best_round_trip = 0.0, float("inf")

    def now(self) -> float:
        return 1000 * time.monotonic() + self._offset_ms

    async def run(self, tasks: asyncio.TaskGroup) -> None:
        await self._poll()
        tasks.create_task(self.browser.listen(f"{self.home}socket/", self._hear))
        await self.has_socket.wait()
        while True:
            await asyncio.sleep(self.state["poll_ms"] / 1000)
            if not self.browser.socket_is_up:
                await self._poll()

    async def sees(self, wanted: Callable[[Json], object]) -> float:
        """The moment from which its session is as wanted."""
        while not wanted(self.state["session"]):
            self._changed.clear()
            await self._changed.wait()
        return time.monotonic()

    def accept(self, state: Json) -> None:
        if state["now"] >= self.state.get("now", 0):
            self.state, self.programme = state, state.get("programme", self.programme)
            self.browser.query["session"] = self.programme["session"]
            self._changed.set()

    async def _poll(self) -> None:
        asked_at = time.monotonic()
        query = "&".join(f"{name}={value}" for name, value in self.browser.query.items())
        state = json.loads((await self.browser.ask(f"{self.home}state/?{query}")).body)
        self._learn(state["now"], asked_at)
        self.accept(state)

    def _hear(self, message: Json) -> None:
        if "state" in message:
            self.accept(message["state"])
            self.has_socket.set()
        elif message["now"]:
            self._learn(message["now"], message["beat"])

    def _learn(self, now: float, asked_at: float) -> None:
        if (round_trip := time.monotonic() - asked_at) < self._best_round_trip:
            self._best_round_trip, self._offset_ms = round_trip, now - 1000 * (asked_at + round_trip / 2)


class Console:
    def __init__(self, browser: Browser, session_id: int, room_id: int) -> None:
        self._browser, self._page, self._room_id = browser, f"/sessions/{session_id}/", room_id
        self._news, self._commanded = asyncio.Event(), asyncio.Event()
        self._open_trial = 0

    async def run(self, tasks: asyncio.TaskGroup, record: Record) -> None:
        tasks.create_task(self._browser.listen(f"/rooms/{self._room_id}/socket/", self._hear))
        tasks.create_task(self._refresh_seat_tools())
        version = ""
        while True:
            self._news.clear()
            self._commanded.clear()
            began = time.monotonic()
            answer = await self._browser.ask(f"{self._page}parts/?version={version}")
            record.seconds[REFRESH].append(time.monotonic() - began)
            if named := re.search(rb'data-version="(\w+)', answer.body):
                version = named[1].decode()
            if b'id="grid"' in answer.body:
                named = re.search(rb'data-open-trial="(\d+)', answer.body)
                self._open_trial = int(named[1]) if named else 0
            due = re.search(rb"refresh-ms: (\d+)", answer.head)
            with suppress(TimeoutError):
                await asyncio.wait_for(self._news.wait(), int(due[1]) / 1000 if due else 0)
            with suppress(TimeoutError):
                await asyncio.wait_for(self._commanded.wait(), began + _CONSOLE_GAP_SECONDS - time.monotonic())

    async def command(self, name: str, epoch: int) -> None:
        form = f"command={name}&epoch={epoch}"
        await self._browser.ask(f"{self._page}command/", form, _FORM, "Prefer: return=minimal")
        self._commanded.set()
        self._news.set()

    def _hear(self, message: Json) -> None:
        if "changed" in message or ("voted" in message and message["voted"]["trial"] != self._open_trial):
            self._news.set()

    async def _refresh_seat_tools(self) -> None:
        await asyncio.sleep(random.uniform(0, _SEAT_TOOLS_SECONDS))
        version = ""
        while True:
            answer = await self._browser.ask(f"{self._page}seats/?version={version}")
            if named := re.search(rb"version=(\w+)", answer.body):
                version = named[1].decode()
            await asyncio.sleep(_SEAT_TOOLS_SECONDS)


class TimedRoom:
    def __init__(self, console: Console, display: Device, tablets: list[Device], record: Record) -> None:
        self.console, self.display, self.tablets, self._record = console, display, tablets, record
        self._sequence = itertools.count(1)
        display.browser.query["ready"] = 1
        for tablet in tablets:
            tablet.browser.query |= {"waiting": 0, "refused": 0}

    async def switch_on(self, tasks: asyncio.TaskGroup) -> None:
        tasks.create_task(self.console.run(tasks, self._record))
        for device in (self.display, *self.tablets):
            tasks.create_task(device.run(tasks))
        for device in (self.display, *self.tablets):
            await device.has_socket.wait()

    async def sit(self, trials: int, *, after_seconds: float) -> None:
        """The room is paused once, in mid-picture. Its trials' taps are spread and at one instant, by turns."""
        await asyncio.sleep(after_seconds)
        first = self.display.state["session"]["index"]
        await self._command("resume")
        turn = await self._next_turn(first)
        await self._wait_until(turn["starts_at"] + self._pictures_ms(turn) / 2)
        paused = self._time_news(PAUSE, lambda session: session["state"] == "paused")
        await asyncio.gather(paused, self._command("pause"), self.display.sees(lambda at: at["state"] == "paused"))
        await self._report(turn, "interrupted")
        await self._command("resume")
        for index, taps in zip(range(first, first + trials), itertools.cycle([SPREAD, INSTANT])):
            await self._play(await self._next_turn(index), taps)

    async def _play(self, turn: Json, taps: str) -> None:
        index = turn["index"]
        await self._wait_until(turn["starts_at"] + self._pictures_ms(turn))
        opened = self._time_news(OPENING, lambda at: at["index"] > index and at["window"]["index"] == index)
        await asyncio.gather(opened, self._report(turn, "played"))
        await asyncio.sleep(1)
        await asyncio.gather(*(self._tap(tablet, index, taps) for tablet in self.tablets))

    async def _time_news(self, figure: str, wanted: Callable[[Json], object]) -> None:
        """From just before the request that causes it."""
        began = time.monotonic()
        moments = await asyncio.gather(*(tablet.sees(wanted) for tablet in self.tablets))
        self._record.seconds[figure] += [moment - began for moment in moments]

    async def _tap(self, tablet: Device, index: int, taps: str) -> None:
        due = time.monotonic() + (random.uniform(0, 2) if taps == SPREAD else 0)
        await asyncio.sleep(due - time.monotonic())
        vote = {"id": str(uuid.uuid4()), "session": tablet.programme["session"], "seat": tablet.state["seat"]}
        vote |= {"index": index, "marks": [random.randint(1, 5)], "sequence": next(self._sequence)}
        self._record.votes.append(vote := vote | {"cast_at": tablet.now()})

        async def send() -> None:
            answer = await tablet.browser.ask(f"{tablet.home}votes/", json.dumps(vote))
            self._record.seconds[taps].append(time.monotonic() - due)
            self._record.faults["no receipt"] += json.loads(answer.body).get("id") != vote["id"]

        sending = asyncio.create_task(send())
        # A tablet tells the server of a vote that has waited this long.
        if not (await asyncio.wait([sending], timeout=2))[0]:
            await tablet.browser.beat(waiting=1)
            await sending
            await tablet.browser.beat(waiting=0)
        await sending

    async def _next_turn(self, index: int) -> Json:
        await self.display.sees(lambda at: at["state"] == "running" and at["index"] == index and at["starts_at"])
        return self.display.state["session"]

    async def _report(self, turn: Json, outcome: str) -> None:
        report = {"id": str(uuid.uuid4()), "session": turn["id"], "outcome": outcome, "ended_at": self.display.now()}
        report |= {key: turn[key] for key in ("epoch", "index", "starts_at")}
        answer = await self.display.browser.ask(f"{self.display.home}showings/", json.dumps(report))
        self.display.accept(json.loads(answer.body)["state"])

    async def _command(self, name: str) -> None:
        await self.console.command(name, self.display.state["session"]["epoch"])

    async def _wait_until(self, moment_ms: float) -> None:
        await asyncio.sleep((moment_ms - self.display.now()) / 1000)

    def _pictures_ms(self, turn: Json) -> int:
        return pictures_ms(self.display.programme["trials"][turn["index"]])
