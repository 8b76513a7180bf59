"""One backend's drill, from opening the sessions to holding the tablets' records against the database."""

import time
from dataclasses import asdict
from functools import partial

from analysis.services.results.stored_results import stored_analysis
from features.models import Job
from sessions.player.wire import Server
from sessions.services.live.places import places_of
from sessions.services.rehearsal.tally import tally
from sessions.services.votes.doubtful_taps import doubtful_taps
from sessions.simulation.devices import patiently
from tests.drill import faults
from tests.drill.installation import Encodes, serving, study_in_rooms
from tests.drill.network import MISHAPS, SOCKET_MISHAPS, Network
from tests.drill.room import LiveRoom, signed_in_wire
from tests.servers import wait_until

HASTY = {"announce_seconds": 0, "picture_seconds": 0.05, "grey_seconds": 0, "vote_seconds": 1}


def run(backend, *, short):
    study = study_in_rooms(rooms=2, seats=6, trials=400, presentation=HASTY)
    encodes = Encodes(backend.folder, seconds=1, size=(320, 180))
    with serving(backend.folder, "--processes", str(backend.web_processes)) as server:
        drill = Drill(backend, server, study, encodes, short=short)
        try:
            drill.begin()
            for name, fault in drill.faults():
                drill.survive(name, fault)
            drill.end()
        except AssertionError as failure:
            drill.problems.append(str(failure))
            print(f"The end of the server's log:\n{server.output[-3000:]}")
        for room in drill.rooms:
            room.switch_off()
        counted = tally(study, [vote for tablet in drill.tablets for vote in tablet.made])
    return asdict(counted) | {"faults": drill.survived, "problems": drill.problems}


class Drill:
    def __init__(self, backend, server, study, encodes, *, short):
        self.backend, self.server, self.study, self.encodes, self.short = backend, server, study, encodes, short
        self.votes_per_mishap = 6 if short else 12
        self.network, self.survived, self.problems, self.misdated = Network(), 0, [], set()
        address = Server(server.loopback_url)
        self.consoles = [signed_in_wire(address, study.coordinators.get()) for _ in range(2)]
        self.rooms = [
            LiveRoom(address, lab.rooms.get(), self.network, think_seconds=0.2, second_thoughts=0.3)
            for lab in study.labs.all()
        ]
        self.tablets = [tablet for room in self.rooms for tablet in room.tablets]
        self.screens = [screen for room in self.rooms for screen in room.screens]

    def faults(self):
        # First, as an encode that meets a full disk is meant to fail, and to say so.
        if self.backend.can_refuse_writes:
            yield "writes refused", faults.refuse_writes
        else:
            print("  Writes are not refused here: that needs Linux.")
        yield "video worker killed", partial(faults.kill_worker, queue=Job.Queue.VIDEO)
        for _ in range(1 if self.short else 8):
            yield "web process killed", faults.kill_web_processes
        yield "broker stopped", faults.stop_the_broker
        yield "database stopped", faults.stop_the_database
        if not self.short:
            yield "everything killed", faults.cut_the_power
            yield "tables worker killed", partial(faults.kill_worker, queue=Job.Queue.TABLES)
        for mishap in MISHAPS:
            yield mishap, partial(faults.spoil_the_network, mishap=mishap)
        for mishap in SOCKET_MISHAPS:
            yield mishap, partial(faults.spoil_the_sockets, mishap=mishap)
        yield "clocks skewed", faults.skew_clocks
        yield "two consoles raced", faults.race_consoles

    def begin(self):
        self.sessions = [faults.race_to_open(self, lab) for lab in self.study.labs.all()]
        self.session = self.sessions[0]
        for room, session in zip(self.rooms, self.sessions, strict=True):
            room.switch_on()
            faults.race_to_command(self, session, "start")
        self.await_voting()

    def survive(self, name, fault):
        began = time.monotonic()
        try:
            note = fault(self)
            self.await_voting()
        except AssertionError as failure:
            raise AssertionError(f"{name}: {failure}") from None
        self.survived += 1
        print(f"  {name:22}{time.monotonic() - began:5.1f} s  {note}", flush=True)

    def receipts(self):
        return sum(len(tablet.receipts) for tablet in self.tablets)

    def await_voting(self):
        """Until some room's tablets all have the receipt of a new vote."""
        before = {tablet: len(tablet.made) for tablet in self.tablets}

        def voted(room):
            return all(len(tablet.receipts) > before[tablet] for tablet in room.tablets)

        wait_until(lambda: any(map(voted, self.rooms)), seconds=faults.PATIENCE_SECONDS, what="voting to go on")

    def end(self):
        for session in self.sessions:
            faults.race_to_command(self, session, "abort")
        wait_until(lambda: all(room.display.device.session["state"] == "aborted" for room in self.rooms))
        time.sleep(0.5)  # the last taps
        wait_until(lambda: not any(screen.waiting for screen in self.screens), what="the devices to hand all in")
        self.problems += {f"A device was refused: {text}" for screen in self.screens for text in screen.refusals}
        self._count_misdated_votes()
        self._check_jobs()

    def _count_misdated_votes(self):
        """A vote with a wrong time is kept for the operator, who here says that it counts."""
        for session in self.sessions:
            for vote in (tap.vote for tap in doubtful_taps(session, places_of(session))):
                if str(vote.uid) in self.misdated:
                    path = f"/sessions/{session.pk}/votes/{vote.pk}/"
                    patiently(partial(self.consoles[0].post_form, path, {"count": ""}))

    def _check_jobs(self):
        unfinished = Job.objects.filter(finished_at=None)
        try:
            wait_until(lambda: not unfinished.exists(), seconds=2 * faults.PATIENCE_SECONDS, what="every job to finish")
        finally:
            for job in Job.objects.exclude(state=Job.State.DONE):
                self.problems.append(f"Job “{job}” {job.state} at {job.progress:.0%}, try {job.attempts}. {job.error}")
        if unmade := self.encodes.unmade():
            self.problems.append(f"{unmade} stimuli were not made")
        trials = {(vote["session"], vote["seat"], vote["index"]) for tablet in self.tablets for vote in tablet.made}
        if (analysed := stored_analysis(self.study, "votes").votes) != len(trials):
            self.problems.append(f"The stored results hold {analysed} votes, not {len(trials)}")
