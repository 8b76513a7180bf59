"""Finding jobs that a dead worker or a forgetful broker left behind."""

from collections.abc import Collection
from datetime import timedelta

from django.conf import settings
from django.db import IntegrityError, transaction
from django.utils import timezone

from features.jobs.runner import due_jobs
from features.models import Job

MAX_ATTEMPTS = 5


def requeue_lost_jobs() -> None:
    now = timezone.now()
    silent_since = now - timedelta(seconds=settings.VQWEB_JOB_LOST_SECONDS)
    lost = Job.objects.filter(state=Job.State.RUNNING, heartbeat_at__lt=silent_since)
    for job in lost:
        row = lost.filter(pk=job.pk)
        if job.attempts >= MAX_ATTEMPTS:
            error = f"A worker stopped {job.attempts} times during this job. It may be running out of memory."
            row.update(state=Job.State.FAILED, error=error, finished_at=now)
            continue
        try:
            with transaction.atomic():
                row.update(state=Job.State.QUEUED, progress=0)
        except IntegrityError:  # the same work was asked for again meanwhile, and that job will do it
            row.delete()


def overdue_job(queues: Collection[str]) -> Job | None:
    """The oldest job that an idle worker should already have had."""
    return due_jobs().filter(queue__in=queues, not_before__lte=timezone.now()).first()
