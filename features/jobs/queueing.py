"""Asking for background work, cancelling it and trying it again."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any

from django.db import transaction
from django.utils import timezone

from features.jobs.broker import send_soon
from features.jobs.handlers import current_name
from features.jobs.runner import JobCancelled, JobRun
from features.models import Job

__all__ = ["JobCancelled", "JobRun", "cancel", "enqueue", "is_waiting", "keep_queued", "retry"]


def is_waiting(key: str) -> bool:
    return Job.objects.filter(key=key, state=Job.State.QUEUED).exists()


def enqueue(
    name: str,
    *,
    key: str,
    arguments: dict[str, Any] | None = None,
    queue: str = Job.Queue.TABLES,
    scope: str = "",
    label: str = "",
    delay_seconds: float = 0,
) -> Job:
    """Have a worker call this name's `handler(run: JobRun, **arguments)`, unless a job with this key already waits.

    A job can run twice, if its worker dies, so a handler must be safe to repeat.
    """
    job, created = Job.objects.get_or_create(
        key=key,
        state=Job.State.QUEUED,
        defaults={
            "handler": current_name(name),
            "arguments": arguments or {},
            "queue": queue,
            "scope": scope,
            "label": label,
            "not_before": timezone.now() + timedelta(seconds=delay_seconds),
        },
    )
    if not delay_seconds:
        sooner = job.not_before > timezone.now() and Job.objects.filter(pk=job.pk).update(not_before=timezone.now())
        if created or sooner:
            transaction.on_commit(lambda: send_soon(job.pk, job.queue))
    return job


def keep_queued(key: str, queue_it: Callable[[], object], *, after_failure: bool = False) -> str:
    """For a page that finds its figures behind. Calls `queue_it` unless a job with this key is under way.

    A failed job would be tried without end, so its error is returned instead, until someone asks `after_failure`.
    """
    last = Job.objects.filter(key=key).order_by("pk").last()
    error = last.error if last and last.state == Job.State.FAILED and not after_failure else ""
    if not (error or (last and last.is_active)):
        queue_it()
    return error


def cancel(*, job: Job) -> bool:
    """A running job stops at its next progress report. False if it had already ended."""
    active = Job.objects.filter(pk=job.pk, state__in=[Job.State.QUEUED, Job.State.RUNNING])
    return active.update(state=Job.State.CANCELLED, finished_at=timezone.now()) == 1


def retry(*, job: Job) -> Job:
    return enqueue(job.handler, key=job.key, arguments=job.arguments, queue=job.queue, scope=job.scope, label=job.label)
