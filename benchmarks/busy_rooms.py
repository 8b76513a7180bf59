"""The rooms of `benchmarks.load`. Django must be set up before this is imported."""

import random
import re
import threading
import time
from collections import Counter
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import numpy as np
import psutil
from django.db import connection
from django.utils import timezone

from benchmarks.bare_wire import BareWire
from features.models import Job
from sessions.models import Lab, Session, Showing
from sessions.services.live import control, new_sessions
from sessions.services.rehearsal.tally import tally
from sessions.services.votes.vote_entry import add_votes, build_vote
from sessions.simulation.devices import Json
from sessions.simulation.wire import Server, Unreachable, Wire
from tests.drill.installation import Encodes, Installation, serving, study_in_rooms
from tests.drill.room import LiveRoom, in_background, signed_in_wire

TRIAL_SECONDS = 32
SHOWN_BEFORE = 44


@dataclass(frozen=True)
class Figures:
    waits: list[float]
    faults: Counter[str]
    requests_a_second: float
    web_cores: float
    client_cores: float
    encoding_share: float
    stolen_share: float  # of a virtual machine's CPU, by its host

    def percentile(self, rank: float) -> float:
        return 1000 * float(np.percentile(self.waits, rank))


class Console:
    """Makes the two requests by which the console keeps itself current."""

    def __init__(self, wire: Wire, session: Session, closed: threading.Event) -> None:
        self.polls, self.errors = 0, []
        for part, seconds in (("parts", 0.7), ("seats", 10)):
            own_wire = BareWire(wire.server, wire.cookies)
            in_background(self._watch, own_wire, f"/sessions/{session.pk}/{part}/", seconds, closed)

    def _watch(self, wire: BareWire, path: str, seconds: float, closed: threading.Event) -> None:
        version = ""
        time.sleep(random.uniform(0, seconds))
        while not closed.wait(seconds):
            self.polls += 1
            try:
                answer = wire.get(path, version=version)
            except Unreachable as error:
                self.errors.append(str(error))
                continue
            if answer.status not in (200, 204):
                self.errors.append(f"HTTP {answer.status}")
            if named := re.search(rb"version=\"?(\w+)", answer.body):
                version = named[1].decode()
            if asked := re.search(rb"poll-ms: (\d+)", wire.last_head):
                seconds = int(asked[1]) / 1000


def measure(folder: Path, room_count: int, seats: int, trials: int, processes: int) -> Figures:
    study = study_in_rooms(rooms=room_count, seats=seats, trials=max(66, SHOWN_BEFORE + trials + 2))
    encodes, earlier, chance = Encodes(folder, seconds=4, size=(640, 360)), [], random.Random(1)
    sessions = [_part_way_through(lab, earlier, chance) for lab in study.labs.all()]
    with serving(folder, "--processes", str(processes)) as server:
        address = Server(server.loopback_url)
        rooms = [LiveRoom(address, session.room, think_seconds=2, make_wire=BareWire) for session in sessions]
        if connection.vendor == "postgresql":  # as autovacuum would have done, had all those rows come at their pace
            connection.cursor().execute("ANALYZE")
        screens = [screen for room in rooms for screen in room.screens]
        tablets = [tablet for room in rooms for tablet in room.tablets]
        wires = [signed_in_wire(address, session.lab.operators.get()) for session in sessions]
        askers, starts = [*screens], []
        for room, session, wire in zip(rooms, sessions, wires, strict=True):
            room.switch_on()
            askers.append(Console(wire, session, room.display.switched_off))
            starts.append((chance.uniform(0, TRIAL_SECONDS), session))
        _keep_encoding(encodes)
        # Labs do not keep time with each other, so now and then two rooms vote at once.
        began = time.monotonic()
        for delay, session in sorted(starts, key=lambda start: start[0]):
            time.sleep(max(0, began + delay - time.monotonic()))
            control.obey(session=session, command="resume", epoch=0)

        def counters() -> np.ndarray:
            return np.array([time.monotonic(), sum(a.polls for a in askers), _cpu(server), time.process_time()])

        before, encoding = counters(), []
        psutil.cpu_times_percent()
        while any(len(room.tablets[0].receipts) < trials for room in rooms):
            if len(encoding) > 2 * (trials + 1) * TRIAL_SECONDS:
                raise RuntimeError(f"The rooms have stalled. The server's log ends:\n{server.output[-2000:]}")
            encoding.append(_keep_encoding(encodes))
            time.sleep(1)
        seconds, polls, web, client = counters() - before
        stolen = getattr(psutil.cpu_times_percent(), "steal", 0) / 100
        for room in rooms:
            room.switch_off()
        time.sleep(1)
        counted = tally(study, earlier + [vote for tablet in tablets for vote in tablet.made])
        # While the server is still up: a display that ends its trial later would meet it going down.
        faults = Counter(error for asker in askers for error in asker.errors)
    faults += Counter(lost=counted.lost, doubled=counted.doubled, miscounted=counted.miscounted)
    waits = [wait for tablet in tablets for wait in tablet.receipts.values()]
    return Figures(waits, faults, polls / seconds, web / seconds, client / seconds, float(np.mean(encoding)), stolen)


def _cpu(server: Installation) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in server.web_processes())


def _keep_encoding(encodes: Encodes) -> bool:
    states = list(Job.objects.filter(queue=Job.Queue.VIDEO, finished_at=None).values_list("state", flat=True))
    if Job.State.QUEUED not in states:
        encodes.queue_one()
    return Job.State.RUNNING in states


def _part_way_through(lab: Lab, record: list[Json], chance: random.Random) -> Session:
    """Consoles and tables have more to do late in a tape than at its start."""
    session = new_sessions.open_next_session(subteam=lab.subteams.get(), room=lab.rooms.get(), operator=None)
    seats, votes = list(session.seats.select_related("viewer")), []
    for trial in session.tape.trials.select_related("tape")[:SHOWN_BEFORE]:
        ended_at = timezone.now() - timedelta(seconds=TRIAL_SECONDS * (SHOWN_BEFORE - trial.index))
        Showing.objects.create(session=session, trial=trial, ended_at=ended_at, closes_at=ended_at + timedelta(0, 9))
        for seat in seats:
            marks = [chance.randint(1, 5)]
            vote = build_vote(study=lab.study, viewer=seat.viewer, trial=trial, marks=marks, source="tablet", seat=seat)
            vote.cast_at = vote.received_at = ended_at + timedelta(seconds=2)
            votes.append(vote)
            place = {"session": session.uid, "seat": seat.number, "index": trial.index}
            record.append(place | {"sequence": vote.sequence, "marks": marks})
    add_votes(study=lab.study, votes=votes)
    place = {"index": SHOWN_BEFORE, "reached": SHOWN_BEFORE}
    Session.objects.filter(pk=session.pk).update(state=Session.State.PAUSED, started_at=timezone.now(), **place)
    return session
