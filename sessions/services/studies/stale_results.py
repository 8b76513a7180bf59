"""Knowing when a study's results have fallen behind, and asking a worker to compute them again."""

from django.db import transaction
from django.db.models import F

from features.jobs.queueing import enqueue, is_waiting
from sessions.models import Session, Study, Vote

GATHER_SECONDS = 2  # a room votes within moments, and one run serves them all
LONGEST_GATHER_SECONDS = 10  # or, with many rooms voting, a worker would never rest


def fingerprint(study_id: int) -> str:
    """Differs whenever results could. Read it before the votes, and store it with the result.

    Votes are counted rather than logged on the study's row, which would make a whole room queue for one lock.
    """
    revision = Study.objects.values_list("revision", flat=True).get(pk=study_id)
    return f"{revision}.{Vote.objects.filter(study=study_id).count()}"


def mark_changed(*, study_id: int) -> None:
    """Call after anything but a new vote that could change results: vision, overrides, erasures, settings."""
    Study.objects.filter(pk=study_id).update(revision=F("revision") + 1)
    announce_change(study_id=study_id)


def announce_change(*, study_id: int) -> None:
    """Enough on its own after votes were added."""
    # Robust: a vote that is stored must be acknowledged, whatever becomes of the tables.
    transaction.on_commit(lambda: schedule_refresh(study_id=study_id), robust=True)


def schedule_refresh(*, study_id: int, delay_seconds: float | None = None) -> None:
    if delay_seconds is None:
        if is_waiting(refresh_job_key(study_id)):  # as after nearly every vote
            return
        rooms = Session.objects.filter(lab__study=study_id, state=Session.State.RUNNING).count()
        delay_seconds = min(GATHER_SECONDS * max(rooms, 1), LONGEST_GATHER_SECONDS)
    enqueue(
        "results.refresh",
        key=refresh_job_key(study_id),
        arguments={"study_id": study_id},
        scope=f"study:{study_id}",
        label="Update the results",
        delay_seconds=delay_seconds,
    )


def refresh_job_key(study_id: int) -> str:
    return f"results:{study_id}"
