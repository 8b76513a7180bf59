"""What is done to the server while the rooms vote. Each fault checks that it struck, and that voting recovers."""

import random
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from threading import Barrier

import psutil
from django.db import connection

from features.models import Job
from sessions.models import Session, Vote
from sessions.simulation.devices import patiently
from tests.servers import wait_until

PATIENCE_SECONDS = 120


def kill_web_processes(drill):
    victims = wait_until(drill.server.web_processes, what="a web process")
    return _kill_during_a_vote(drill, lambda: _kill(victims))


def cut_the_power(drill):
    """The web processes, the workers and the process that restarts them."""
    note = _kill_during_a_vote(drill, drill.server.kill)
    drill.server.start()
    return note


def _kill_during_a_vote(drill, kill):
    drill.network.vote_sent.clear()
    assert drill.network.vote_sent.wait(PATIENCE_SECONDS), "Nobody voted"
    time.sleep(random.uniform(0, 0.015))
    kill()
    time.sleep(0.1)
    unanswered = [vote["id"] for tablet in drill.tablets for vote in tablet.made if vote["id"] not in tablet.receipts]
    return f"{len(unanswered)} votes unanswered, {Vote.objects.filter(uid__in=unanswered).count()} of them stored"


def kill_worker(drill, queue):
    """Mid-job: if the job ends just before the signal, another is tried."""
    running = Job.objects.filter(queue=queue, state=Job.State.RUNNING)
    deadline = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        if queue == Job.Queue.VIDEO and not Job.objects.filter(queue=queue, finished_at=None).exists():
            drill.encodes.queue_one()
        if (workers := drill.server.worker(queue)) and (job := running.first()):
            _kill(workers)
            if running.filter(pk=job.pk).exists():
                return f"during “{job}”"
        time.sleep(0.01)
    raise AssertionError(f"No {queue} job was caught running")


def stop_the_broker(drill):
    _await_sockets(drill)
    with drill.backend.broker_down():
        _pause_and_resume(drill)
        drill.encodes.queue_one()
        before = drill.receipts()
        for _ in range(3):
            drill.await_voting()
        return f"{drill.receipts() - before} votes saved meanwhile"


def spoil_the_sockets(drill, mishap):
    _await_sockets(drill)
    with drill.network.suffering(mishap):
        _pause_and_resume(drill)
        wait_until(lambda: not any(screen.socket.up for screen in drill.screens), what="the fault to strike")
        before = sum(screen.polls for screen in drill.screens)
        drill.await_voting()
        polls = sum(screen.polls for screen in drill.screens) - before
    _await_sockets(drill)
    return f"a pause arrived, and {polls} polls carried the next vote"


def _await_sockets(drill):
    wait_until(lambda: all(screen.socket.up for screen in drill.screens), what="every socket to be open")


def _pause_and_resume(drill):
    for command, state in (("pause", "paused"), ("resume", "running")):
        race_to_command(drill, drill.session, command)
        for screen in drill.rooms[0].screens:
            wait_until(lambda: screen.device.session["state"] == state, what=f"a {command} to arrive")  # noqa: B023


def stop_the_database(drill):
    drill.network.vote_sent.clear()
    drill.network.vote_sent.wait(PATIENCE_SECONDS)
    with drill.backend.database_down():
        note = _await_held_votes(drill, seconds=5)  # longer than a tablet waits for an answer
    connection.close()
    return note


def refuse_writes(drill):
    with drill.backend.writes_refused(drill.server.processes()):
        note = _await_held_votes(drill, seconds=3)
        answer = drill.consoles[0].get(f"/sessions/{drill.session.pk}/parts/")
        assert answer.status in (200, 503), f"The console answered {answer.status}"
    return note


def _await_held_votes(drill, *, seconds):
    time.sleep(seconds)
    held = sum(screen.waiting for screen in drill.screens)
    assert held, "The devices were not held up, so the fault did not strike"
    return f"{sum(tablet.waiting for tablet in drill.tablets)} votes held on tablets"


def spoil_the_network(drill, mishap):
    with drill.network.suffering(mishap):
        wait_until(lambda: drill.network.votes_hit[mishap] >= drill.votes_per_mishap, seconds=PATIENCE_SECONDS)
    return f"{drill.network.votes_hit[mishap]} votes hit"


def skew_clocks(drill):
    """One tablet is an hour fast and one an hour slow, and their votes are also delayed."""
    fast, slow = drill.tablets[:2]
    before = len(fast.made), len(slow.made)
    fast.clock_error_ms, slow.clock_error_ms = 3_600_000, -3_600_000
    drill.await_voting()
    with drill.network.suffering("requests delayed"):
        drill.await_voting()
    fast.clock_error_ms = slow.clock_error_ms = 0
    drill.misdated |= {vote["id"] for vote in fast.made[before[0] :] + slow.made[before[1] :]}
    return f"{len(drill.misdated)} votes misdated"


def race_to_open(drill, lab):
    subteam = lab.subteams.get()
    form = {"subteam": subteam.pk, "room": lab.rooms.get().pk, "viewer": [each.pk for each in subteam.viewers.all()]}
    _from_both_consoles(drill, f"/labs/{lab.pk}/sessions/open/", form)
    assert lab.sessions.count() == 1, f"Two consoles opened {lab.sessions.count()} sessions"
    return lab.sessions.get()


def race_consoles(drill):
    for command in ("pause", "replay", "pause", "resume"):
        race_to_command(drill, drill.session, command)
    return "pause, replay and resume each happened once"


def race_to_command(drill, session, command):
    """The display may move the session on first. Then neither console's command counts, and both try again."""
    wanted = {"pause": "paused", "abort": "aborted"}.get(command, "running")
    for _ in range(20):
        before = Session.objects.get(pk=session.pk)
        form = {"command": command, "epoch": before.epoch, "index": max(before.reached - 1, 0)}
        obeyed = _from_both_consoles(drill, f"/sessions/{session.pk}/command/", form).count(False)
        assert obeyed <= 1, f"Both consoles' {command} was carried out"
        if obeyed:
            assert Session.objects.get(pk=session.pk).state == wanted
            return
    raise AssertionError(f"Neither console's {command} was carried out")


def _from_both_consoles(drill, path, form):
    """Returns, for each console, whether it was told that the session had already moved on."""
    together = Barrier(len(drill.consoles))

    def post(console):
        patiently(lambda: console.get("/healthz"))  # its connection may have gone with a killed server
        together.wait()
        answer = console.post_form(path, form)
        assert answer.status == 302, f"{path} answered {answer.status}"
        return b"had already moved on" in console.get("/account/").body

    with ThreadPoolExecutor() as pool:
        return list(pool.map(post, drill.consoles))


def _kill(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
