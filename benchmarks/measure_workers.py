"""Two real workers against one, on the same 1080p measuring jobs. It times the clock, so run it on an idle machine."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.measures import encode_1080p, real_clip, report

TARGET = 1.7
STIMULI_PER_SCENE = 3


def make_study(folder: Path) -> int:
    from features.services.clips import store_clip
    from sessions.models import Hrc, Scene, Stimulus, Study

    study = Study.objects.create(name="Benchmark")
    hrcs = [Hrc.objects.create(study=study, name=f"h{number}") for number in range(STIMULI_PER_SCENE)]
    for number in range(2):
        files = (encode_1080p(real_clip(), folder / "clip.mp4", crf=18 + number + 5 * step) for step in range(4))
        reference, *copies = (store_clip(source=file, check_now=True) for file in files)
        scene = Scene.objects.create(study=study, name=f"s{number}", clip=reference)
        for hrc, clip in zip(hrcs, copies, strict=True):
            Stimulus.objects.create(scene=scene, hrc=hrc, clip=clip)
    return study.pk


def seconds_with(workers: int, study_id: int) -> float:
    """From starting the workers to the end of the last job."""
    from analysis.services.objective.measuring import queue_measures, study_items
    from features.models import Job
    from features.models.measurements import StoredMeasurement
    from sessions.models import Study

    study = Study.objects.get(pk=study_id)
    StoredMeasurement.objects.all().delete()
    started = time.monotonic()
    command = [sys.executable, "-m", "vqweb", "worker", "--queue", "video"]
    processes = [subprocess.Popen(command) for _ in range(workers)]
    try:
        queue_measures(study=study)
        while Job.objects.filter(finished_at=None).exists() and all(each.poll() is None for each in processes):
            time.sleep(0.5)
        elapsed = time.monotonic() - started
    finally:
        for process in processes:
            process.kill()
            process.wait()
    if left := [f"{item}: {item.state}" for item in study_items(study) if not item.summary]:
        sys.exit("\n".join(left))
    return elapsed


def main() -> int:
    real_clip()
    with tempfile.TemporaryDirectory() as folder:
        for name in ("DATABASE_URL", "REDIS_URL"):
            os.environ.pop(name, None)
        os.environ["VQWEB_DATA"] = folder
        from django.core.management import call_command

        from vqweb.server.startup import set_up_django

        set_up_django()
        call_command("migrate", verbosity=0)
        study_id = make_study(Path(folder))
        one, two = seconds_with(1, study_id), seconds_with(2, study_id)
    figure = f"{one:.1f} s against {two:.1f} s, {one / two:.2f}× (target {TARGET}×)"
    return 0 if report("Two scenes and six stimuli, one worker against two", figure, one / two >= TARGET) else 1


if __name__ == "__main__":
    sys.exit(main())
