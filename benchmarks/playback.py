"""1080p60 Y4M with noise through `vqweb display` and through bare mpv. Run: python -m benchmarks.playback

A real server gives the display its trials. While each vote is open, bare mpv plays the same file on a second Xvfb.
A start is timed from the timetable to the moment at which the screen's middle pixel leaves the grey.
"""

import argparse
import os
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sessions.player.mpv import Mpv, find_mpv
from tests.drill.backends import own_backend
from tests.servers import wait_until
from tests.xvfb import Xvfb
from vqweb.server.startup import set_up_django

SIZE, RATE = (1920, 1080), 60
MOST_EXTRA_DROPPED_PERCENT, LATEST_START_MS = 1, 100
# An mpv that is far behind drops no more frames and plays slowly, which would pass for doing well.
MOST_EXTRA_SECONDS = 0.25
OPTIONS = ("--vo=x11", "--ao=null", "--zimg-dither=no")  # for both, so that they do the same work


@dataclass(frozen=True)
class Played:
    dropped: int
    seconds: float
    late_ms: float = 0  # ours only


def write_noise(path: Path, frames: int) -> Path:
    """Never mid-grey, so that any pixel tells that it has begun."""
    width, height = SIZE
    chance = np.random.default_rng(1)
    with path.open("wb") as file:
        file.write(f"YUV4MPEG2 W{width} H{height} F{RATE}:1 Ip A1:1 C420mpeg2\n".encode())
        for _ in range(frames):
            file.write(b"FRAME\n")
            file.write(chance.integers(150, 236, width * height, np.uint8).tobytes())
            file.write(chance.integers(120, 137, width * height // 2, np.uint8).tobytes())
    return path


def play_bare(program: str, clip: Path, screen: Xvfb) -> Played:
    """It too opens the file before its time is taken."""
    command = ["env", f"DISPLAY={screen.display}", program, "--no-config", "--fullscreen", "--pause", "--keep-open"]
    with closing(Mpv([*command, "--quiet", *OPTIONS, str(clip)], clip.parent, lambda event: None)) as mpv:
        wait_until(lambda: mpv.get("vo-configured"), what="bare mpv's first frame")
        time.sleep(1)
        mpv.set("pause", False)
        began = time.monotonic()
        wait_until(lambda: mpv.get("eof-reached"), seconds=600, what="bare mpv to end")
        return Played(mpv.get("frame-drop-count") + mpv.get("decoder-frame-drop-count"), time.monotonic() - began)


def first_picture_at(screen: Xvfb) -> float:
    deadline = time.monotonic() + 60
    while screen.green_at_middle() <= 140:
        if time.monotonic() > deadline:
            raise RuntimeError("The display showed no picture.")
        time.sleep(0.002)
    return time.time()


def play_both(folder: Path, frames: int, trials: int) -> tuple[list[Played], list[Played]]:
    from features.models import Clip
    from features.services.clips import store_clip
    from sessions.player.wire import Server
    from sessions.services.live.new_sessions import open_next_session
    from sessions.services.rooms.presence import devices_in
    from tests.drill.installation import serving, study_in_rooms
    from tests.drill.room import signed_in_wire
    from tests.rooms import code_of, give_clips

    program = find_mpv()
    presentation = {"pace": "wait", "picture_seconds": 0, "speak_numbers": False}
    study = study_in_rooms(rooms=1, seats=1, trials=trials, presentation=presentation)
    study.method_key = "acr"
    study.save()
    clip = store_clip(source=write_noise(folder / "noise.y4m", frames))
    (folder / "noise.y4m").unlink()
    clip.state = Clip.State.READY  # with no copy for browsers, which would take minutes to make
    clip.save()
    give_clips(study, lambda scene, hrc: clip)
    lab = study.labs.get()
    session = open_next_session(subteam=lab.subteams.get(), room=lab.rooms.get(), operator=None)

    ours, bare = [], []
    with ExitStack() as stack:
        server = stack.enter_context(serving(folder, "--no-worker"))
        console = signed_in_wire(Server(server.loopback_url), lab.operators.get())
        screen, other = (stack.enter_context(closing(Xvfb(folder / name, SIZE))) for name in ("ours", "bare"))
        link = f"{server.loopback_url}/pair/?code={code_of(session.room, 0)}"
        words = ["display", link, "--folder", str(folder / "display"), *(f"--mpv={option}" for option in OPTIONS)]
        display = stack.enter_context(subprocess.Popen([sys.executable, "-m", "vqweb", *words], env=screen.environment))
        stack.callback(display.terminate)
        wait_until(lambda: any(each.status.get("ready") for each in devices_in(session.room).values()), seconds=300)
        os.sync()  # or the copies would be written out while the first trial plays
        for place in session.places.all():
            session.refresh_from_db()
            command = {"command": "step" if place.index else "start", "epoch": session.epoch}
            console.post_form(f"/sessions/{session.pk}/command/", command)
            session.refresh_from_db()
            due = time.time() + (session.starts_at - session.now()).total_seconds() + place.phases[0]["ms"] / 1000
            late_ms = 1000 * (first_picture_at(screen) - due)
            time.sleep(frames / RATE)
            showing = wait_until(session.showings.filter(trial=place.trial, outcome="played").first, what="the report")
            seconds = (showing.ended_at - showing.started_at).total_seconds()
            ours.append(Played(showing.dropped_frames, seconds, late_ms))
            bare.append(play_bare(program, clip.path, other))
    return ours, bare


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=5, help="the clip's length; each second takes 187 MB, twice")
    parser.add_argument("--trials", type=int, default=5)
    arguments = parser.parse_args()
    frames = round(arguments.seconds * RATE)
    os.environ.pop("WAYLAND_DISPLAY", None)
    with own_backend("embedded") as backend:
        set_up_django()
        from vqweb.server.upgrade import migrate

        migrate()
        ours, bare = play_both(backend.folder, frames, arguments.trials)

    def report(name: str, runs: list[Played]) -> float:
        dropped, due = sum(run.dropped for run in runs), frames * len(runs)
        seconds = np.mean([run.seconds for run in runs])
        print(f"{name:14} dropped {dropped} of {due} frames, and took {seconds:.2f} s over {frames / RATE:.2f} s")
        return 100 * dropped / due

    extra = report("vqweb display", ours) - report("Bare mpv", bare)
    starts = [abs(run.late_ms) for run in ours]
    drops_more, starts_late = extra > MOST_EXTRA_DROPPED_PERCENT, max(starts) > LATEST_START_MS
    print(f"Dropped {extra:+.1f}% of the frames more (target {MOST_EXTRA_DROPPED_PERCENT}){'  MISSED' * drops_more}")
    print(
        f"Started {np.median(starts):.0f} ms from the timetable in the median, and {max(starts):.0f} ms at worst "
        f"(target {LATEST_START_MS}){'  MISSED' * starts_late}"
    )
    longer = np.mean([run.seconds for run in ours]) - np.mean([run.seconds for run in bare])
    runs_slow = bool(longer > MOST_EXTRA_SECONDS)
    print(f"Took {longer:+.2f} s longer (target {MOST_EXTRA_SECONDS}){'  MISSED' * runs_slow}")
    return int(drops_more or starts_late or runs_slow)


if __name__ == "__main__":
    sys.exit(main())
