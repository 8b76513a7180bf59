"""The rooms of `benchmarks.load`. Django must be set up before this is imported."""

import asyncio
import random
import time
from collections import Counter
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

import psutil
from django.conf import settings
from django.db import connection
from django.utils import timezone

from benchmarks.light_clients import Browser
from benchmarks.timed_room import Console, Device, Record, TimedRoom
from features.models import Job
from sessions.api.device_access import COOKIE
from sessions.models import Lab, Session, Showing
from sessions.player.wire import Json, Server
from sessions.services.live import new_sessions
from sessions.services.rehearsal.tally import tally
from sessions.services.rooms import pairing
from sessions.services.votes.vote_entry import add_votes, build_vote
from tests.drill.installation import Encodes, Installation, serving, study_in_rooms
from tests.drill.room import signed_in_wire

TRIAL_SECONDS = 32
SHOWN_BEFORE = 44
SHORT_TRIAL_SECONDS = 8
_SHORT_TRIALS = {"announce_seconds": 1, "picture_seconds": 1, "grey_seconds": 0, "vote_seconds": 5}


@dataclass(frozen=True)
class Load:
    rooms: int
    seats: int
    trials: int
    processes: int
    pace: str
    short: bool


@dataclass
class Figures:
    record: Record = field(default_factory=Record)
    encoding: list[bool] = field(default_factory=list)  # second by second
    most_megabytes: float = 0  # of one web process
    web_cores: float = 0
    client_cores: float = 0
    stolen_share: float = 0  # of a virtual machine's CPU, by its host


def measure(folder: Path, load: Load) -> Figures:
    presentation = {"pace": load.pace} | (_SHORT_TRIALS if load.short else {})
    length = max(66, SHOWN_BEFORE + load.trials + 2)
    study = study_in_rooms(rooms=load.rooms, seats=load.seats, trials=length, presentation=presentation)
    encodes, figures, chance = Encodes(folder, seconds=4, size=(640, 360)), Figures(), random.Random(1)
    record = figures.record
    sessions = [_part_way_through(lab, record.votes, chance) for lab in study.labs.all()]
    with serving(folder, "--processes", str(load.processes)) as server:
        rooms = [_furnish(session, server, record) for session in sessions]
        if connection.vendor == "postgresql":  # as autovacuum would have done, had all those rows come at their pace
            connection.cursor().execute("ANALYZE")
        try:
            asyncio.run(_run(rooms, load, server, encodes, figures))
        except* TimeoutError:
            faults = dict(+record.faults)
            raise RuntimeError(
                f"The rooms stalled ({faults}). The server's log ends:\n{server.output[-2000:]}"
            ) from None
        record.faults["errors in the server's log"] = server.output.count(" ERROR ")
        counted = tally(study, record.votes)
    record.faults += Counter(lost=counted.lost, doubled=counted.doubled, miscounted=counted.miscounted)
    return figures


async def _run(rooms: list[TimedRoom], load: Load, server: Installation, encodes: Encodes, figures: Figures) -> None:
    trial_seconds, chance = SHORT_TRIAL_SECONDS if load.short else TRIAL_SECONDS, random.Random(1)

    def counters() -> tuple[float, float, float]:
        return time.monotonic(), _cpu(server), time.process_time()

    async with asyncio.timeout(120 + 2 * (load.trials + 2) * trial_seconds), asyncio.TaskGroup() as tasks:
        for room in rooms:
            await room.switch_on(tasks)
        for _ in range(30):  # a video worker runs only on an idle core, so on a busy machine it may never begin
            if await asyncio.to_thread(_keep_encoding, encodes):
                break
            await asyncio.sleep(1)
        before = counters()
        psutil.cpu_times_percent()
        tasks.create_task(_watch(server, encodes, figures))
        # Labs do not keep time with each other, so now and then two rooms vote at once.
        await asyncio.gather(*(room.sit(load.trials, after_seconds=chance.uniform(0, trial_seconds)) for room in rooms))
        seconds, web, client = (now - then for now, then in zip(counters(), before, strict=True))
        figures.web_cores, figures.client_cores = web / seconds, client / seconds
        figures.stolen_share = getattr(psutil.cpu_times_percent(), "steal", 0) / 100
        for task in asyncio.all_tasks() - {asyncio.current_task()}:
            task.cancel()


async def _watch(server: Installation, encodes: Encodes, figures: Figures) -> None:
    processes = server.web_processes()
    while True:
        figures.encoding.append(await asyncio.to_thread(_keep_encoding, encodes))
        figures.most_megabytes = max(figures.most_megabytes, *(each.memory_info().rss / 1e6 for each in processes))
        await asyncio.sleep(1)


def _furnish(session: Session, server: Installation, record: Record) -> TimedRoom:
    devices = []
    for station in pairing.stations_of(session.room):
        device, token = pairing.pair(station=station)
        devices.append(Device(Browser(server.port, f"{COOKIE}={token}", record.faults), f"/d/{device.pk}/"))
    wire = signed_in_wire(Server(server.loopback_url), session.lab.operators.get())
    wire.close()
    cookie = f"{settings.SESSION_COOKIE_NAME}={wire.cookies[settings.SESSION_COOKIE_NAME]}"
    console = Console(Browser(server.port, cookie, record.faults), session.pk, session.room_id)
    return TimedRoom(console, devices[0], devices[1:], record)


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
