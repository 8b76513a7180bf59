"""Rehearsals that are asked for on a page: a worker sits them, and a worker throws them away."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass

from django.contrib.auth.models import User
from django.db import transaction
from django.db.models import F

from features.errors import InputError
from features.jobs import queueing
from features.models import Job
from sessions.models import AuditEntry, Study
from sessions.models.rehearsals import Rehearsal
from sessions.player.wire import Server
from sessions.services.rehearsal.copies import copy_for_rehearsal, delete_copy
from sessions.services.rehearsal.outcome import Outcome
from sessions.services.rehearsal.sitting import sit
from sessions.services.studies import audit


@dataclass(frozen=True)
class Standing:
    rehearsal: Rehearsal
    job: Job | None  # one that was begun on the command line has none
    outcome: Outcome | None


def rehearsals_of(study: Study) -> list[Standing]:
    rehearsals = list(Rehearsal.objects.filter(study__rehearsal_of=study).select_related("study"))
    latest = {job.key: job for job in Job.objects.filter(key__in=map(_key, rehearsals)).order_by("pk")}
    return [
        Standing(each, latest.get(_key(each)), each.outcome and Outcome.model_validate(each.outcome))
        for each in rehearsals
    ]


@transaction.atomic
def start_rehearsal(*, study: Study, user: User, quick: bool) -> Rehearsal:
    # Locks the study's row, so that two clicks start one rehearsal.
    Study.objects.filter(pk=study.pk).update(revision=F("revision"))
    if any(standing.job and standing.job.is_active for standing in rehearsals_of(study)):
        raise InputError("A rehearsal of this study is under way. Wait for it, or throw it away.")
    rehearsal = copy_for_rehearsal(study=study, quick=quick)
    audit.record(study=rehearsal.study, kind=AuditEntry.Kind.DESIGN, text="Copied for a rehearsal.", user=user)
    _enqueue(rehearsal, "rehearsal.sit", label=str(rehearsal))
    return rehearsal


@transaction.atomic
def throw_away(*, rehearsal: Rehearsal) -> None:
    """It is out of everyone's sight at once. Deleting a large one takes a worker some seconds."""
    study = rehearsal.study
    study.coordinators.clear()
    for lab in study.labs.all():
        lab.operators.clear()
    Study.objects.filter(pk=study.pk).update(rehearsal_of=None)
    # A sitting that is running keeps its job, and stops when it sees this. The key makes the deletion wait for it.
    Job.objects.filter(key=_key(rehearsal), state=Job.State.QUEUED).delete()
    _enqueue(rehearsal, "rehearsal.delete", label="Throw a rehearsal away")


def sit_in_job(
    run: queueing.JobRun, *, rehearsal_id: int, reach_server: Callable[[], AbstractContextManager[Server]]
) -> None:
    wanted = Rehearsal.objects.filter(pk=rehearsal_id, study__rehearsal_of__isnull=False)

    def progress(share: float) -> None:
        run.progress(share)
        if not wanted.exists():
            raise queueing.JobCancelled

    if rehearsal := wanted.filter(outcome__isnull=True).first():
        with reach_server() as server:
            sit(rehearsal=rehearsal, server=server, progress=progress)


def run_deletion(run: queueing.JobRun, *, rehearsal_id: int) -> None:
    if rehearsal := Rehearsal.objects.filter(pk=rehearsal_id).first():
        delete_copy(rehearsal=rehearsal)


def _key(rehearsal: Rehearsal) -> str:
    return f"rehearsal:{rehearsal.pk}"


def _enqueue(rehearsal: Rehearsal, job_name: str, *, label: str) -> None:
    # On the queue for long work, so that the copy's own tables are kept current meanwhile.
    arguments = {"rehearsal_id": rehearsal.pk}
    queueing.enqueue(job_name, key=_key(rehearsal), arguments=arguments, queue=Job.Queue.VIDEO, label=label)
