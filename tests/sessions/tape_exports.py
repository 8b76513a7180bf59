"""Small tapes, and their exports as an operator downloads them."""

import csv
import io

from django.urls import reverse

from features.services.clips import store_clip
from sessions.models import Stimulus, Tape
from sessions.services.clips.attaching import attach_clip
from tests.factories import make_study

NO_LEADER = {"render": "", "bars_seconds": 0, "slate_seconds": 0, "black_seconds": 0}


def make_tape(client, trials, method_key, **presentation):
    study = make_study(tapes={"R1": trials}, presentation=presentation, method_key=method_key)
    client.force_login(study.labs.first().operators.get())
    return Tape.objects.get(team__study=study)


def give(scene, hrc, path, raw=None):
    """With no `hrc`, as the scene's own clip."""
    stimuli = Stimulus.objects.filter(scene__name=scene)
    slot = stimuli.get(hrc__name=hrc) if hrc else stimuli.first().scene
    attach_clip(slot=slot, clip=store_clip(source=path, raw=raw, check_now=True))
    return slot.clip


def change(tape, **presentation):
    study = tape.team.study
    study.presentation_settings |= presentation
    study.save()


def url(route, tape):
    return reverse(route, args=[tape.team.study_id, tape.pk])


def sheet(client, route, tape):
    return list(csv.DictReader(io.StringIO(client.get(url(route, tape)).content.decode("utf-8-sig"))))


def download(client, route, tape):
    return b"".join(client.get(url(route, tape)).streaming_content)


def render(client, tape, run_jobs, path, leader=NO_LEADER):
    client.post(url("tape-files", tape), leader)
    run_jobs()
    path.write_bytes(download(client, "tape-video", tape))
    return path
