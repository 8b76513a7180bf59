"""A real `vqweb serve` with rooms in session and video to encode. The drill and the load benchmark both use it."""

import itertools
import os
from contextlib import contextmanager, suppress

import psutil

from features.services.clips import store_clip
from features.video.scenes import draw_scene
from sessions.models import Hrc, Scene, Stimulus, Study
from sessions.services.clips.recipes import job_key, queue_stimuli
from tests.factories import make_study, seat_viewers
from tests.rooms import give_clips
from tests.servers import Server


class Installation(Server):
    def web_processes(self):
        """Those that answer requests, without the one that only restarts them."""
        return self._descendants("spawn_main")

    def worker(self, queue):
        return self._descendants(f"--queue {queue}")

    def processes(self):
        return self._descendants("")

    def _descendants(self, words):
        found = []
        for process in psutil.Process(self.process.pid).children(recursive=True):
            with suppress(psutil.Error):
                if words in " ".join(process.cmdline()) and process.status() != psutil.STATUS_ZOMBIE:
                    found.append(process)
        return found


@contextmanager
def serving(folder, *flags):
    server = Installation(folder / "server.log", words=("serve", *flags), environment=dict(os.environ))
    try:
        yield server.start()
    finally:
        server.kill()


def study_in_rooms(*, rooms, seats, trials, presentation=None):
    """A lab for each room, with every seat taken and one tape to see."""
    pairs = itertools.product(range(-(-trials // 8)), range(8))
    tape = [("test", f"scene{scene}", f"hrc{hrc}") for scene, hrc in itertools.islice(pairs, trials)]
    labs = [f"Lab {number}" for number in range(1, rooms + 1)]
    study = make_study(labs=labs, tapes={"R1": tape}, seats=seats, presentation=presentation, screening="none")
    give_clips(study)
    for lab in study.labs.all():
        seat_viewers(lab.subteams.get(), seats)
    return study


class Encodes:
    """Real video jobs, in a study of their own."""

    def __init__(self, folder, *, seconds, size):
        self.study = Study.objects.create(name="Encodes")
        clip = store_clip(source=draw_scene("harbour", folder / "harbour", seconds=seconds, size=size), check_now=True)
        self._scene = Scene.objects.create(study=self.study, name="harbour", clip=clip)

    def queue_one(self):
        """Returns the job's key."""
        number = self.study.hrcs.count()
        hrc = Hrc.objects.create(study=self.study, name=str(number), recipe={"codec": "vp9", "kbps": 200 + number})
        stimulus = Stimulus.objects.create(scene=self._scene, hrc=hrc)
        assert queue_stimuli(study=self.study, stimuli=[stimulus]) == 1
        return job_key(stimulus)

    def unmade(self):
        return Stimulus.objects.filter(scene=self._scene).exclude(clip__state="ready").count()
