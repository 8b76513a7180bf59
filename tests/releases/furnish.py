"""Fills an empty installation for `tests.releases.keep`: `python -m tests.releases.furnish WHAT FOLDER`."""

import sys
from pathlib import Path
from unittest.mock import patch

from vqweb.server.startup import set_up_django

set_up_django()

from django.core.files.base import ContentFile  # noqa: E402
from django.db import connection  # noqa: E402
from django.test.utils import setup_test_environment  # noqa: E402
from django.urls import reverse  # noqa: E402

from analysis.services.exchange import imports  # noqa: E402
from analysis.services.objective import measuring, stored_objective  # noqa: E402
from features.jobs.runner import run_job  # noqa: E402
from features.measures import Settings  # noqa: E402
from features.models import Job  # noqa: E402
from features.services.clips import store_clip  # noqa: E402
from features.video.recipes import Recipe  # noqa: E402
from sessions.design import build_spec  # noqa: E402
from sessions.models import Study, Tape  # noqa: E402
from sessions.services.clips import recipes, uploads  # noqa: E402
from sessions.services.rehearsal.background import start_rehearsal, throw_away  # noqa: E402
from sessions.services.rehearsal.copies import copy_for_rehearsal  # noqa: E402
from sessions.services.studies.designs import create_study  # noqa: E402
from sessions.services.tapes import rendering  # noqa: E402
from sessions.services.tapes.cue_sheets import Leader  # noqa: E402
from tests.access.world import World, signed_in  # noqa: E402
from tests.factories import make_study, make_user, seat_viewers, sit_tape  # noqa: E402
from tests.features.video.samples import write_clip  # noqa: E402
from tests.releases.keep import COORDINATOR, OFFLINE_STUDY, PASSWORD  # noqa: E402
from tests.rooms import give_clips  # noqa: E402
from vqweb.server.upgrade import migrate  # noqa: E402

BRIEF = {"announce_seconds": 0.3, "picture_seconds": 0.4, "grey_seconds": 0.2, "vote_seconds": 1}


def everything(folder):
    """One of every kind of row, and a study of which one lab has taken a package."""
    coordinator = World(folder).coordinator
    design = {"name": OFFLINE_STUDY, "labs": ["Oslo", "Lyon"], "viewers_per_team": 3, "tapes_per_team": 2}
    design |= {"scenes": [{"name": name} for name in "abcd"], "hrcs": [{"name": name} for name in "wxyz"]}
    study = create_study(spec=build_spec(design), coordinator=coordinator)
    Study.objects.update(simulated=True)  # no person cast these votes
    clip = _clip(folder)
    give_clips(study, lambda scene, hrc: clip)
    package = signed_in(coordinator).post(reverse("lab-package", args=[study.labs.get(name="Lyon").pk]))
    (folder / "package.zip").write_bytes(package.getvalue())
    return coordinator


def unfinished_jobs(folder):
    """A job of every kind waits for the study "Queued", and has failed for the study "Failed"."""
    coordinator = make_user(COORDINATOR, is_staff=True)
    _ask_for_every_job("Failed", coordinator, folder)
    with patch("features.jobs.runner.handler_of", side_effect=OSError(28, "No space left on device")):
        for job in Job.objects.all():
            run_job(job.pk)
    _ask_for_every_job("Queued", coordinator, folder)
    return coordinator


def _ask_for_every_job(name, coordinator, folder):
    spec = {"scenes": [{"name": "park"}, {"name": "harbour"}], "hrcs": [{"name": "low"}, {"name": "high"}]}
    study = make_study(name=name, coordinator=coordinator, labs=["Oslo"], presentation=BRIEF, spec=spec, simulated=True)
    give_clips(study, lambda scene, hrc: _clip(folder, first=len(hrc or "")))
    tape = Tape.objects.get(team__study=study)
    viewers = seat_viewers(study.labs.get().subteams.get())
    sit_tape(viewers, tape, lambda viewer, trial: len(trial.hrc.name) - viewer.seat % 2 if trial.hrc else 5)
    measuring.change_settings(study=study, settings=Settings(measures=("psnr",), align=False))
    measuring.queue_measures(study=study)
    stored_objective.queue_objective(study=study)
    rendering.queue_render(tape=tape, leader=Leader(bars_seconds=0, slate_seconds=0, black_seconds=0))
    throw_away(rehearsal=copy_for_rehearsal(study=study, quick=True))
    start_rehearsal(study=study, user=coordinator, quick=True)

    hrc = study.hrcs.create(name="blurred")
    hrc.stimuli.create(scene=study.scenes.first())
    recipes.set_recipe(hrc=hrc, recipe=Recipe(blur=1))
    recipes.queue_stimuli(study=study)
    store_clip(source=write_clip(folder / f"{name}.mp4"))
    uploads.queue_sweep()

    table = "viewer,scene,hrc,score,simulated\n" + "".join(f"{v},s,{h},{v + h},1\n" for v in (1, 2) for h in (1, 2, 3))
    previewed = imports.receive(file=ContentFile(table.encode(), f"{name} import.csv"), user=coordinator)
    with patch.object(imports, "JOB_FROM_BYTES", 0):
        imports.confirm(upload=previewed)
        imports.receive(file=ContentFile(table.encode(), f"{name} preview.csv"), user=coordinator)


def _clip(folder, first=0):
    return store_clip(source=write_clip(folder / "clip.mp4", first=first), check_now=True)


def main(what, folder):
    setup_test_environment()
    migrate()
    coordinator = {"everything": everything, "unfinished-jobs": unfinished_jobs}[what](Path(folder))
    coordinator.set_password(PASSWORD)
    coordinator.save()
    connection.cursor().execute("VACUUM")
    connection.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
