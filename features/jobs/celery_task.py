"""The worker's side of Celery: one task that runs a job, and a watch for jobs that never arrived."""

import logging
import threading
import time
from collections.abc import Collection
from typing import Any

from celery import shared_task
from celery.signals import celeryd_after_setup
from django.db import Error, close_old_connections, connection

from features.jobs import broker, recovery, runner

logger = logging.getLogger(__name__)

_busy = threading.Lock()


@shared_task(name="features.run_job")
def run_job(job_id: int) -> None:
    with _busy:
        close_old_connections()
        runner.run_job(job_id)


@celeryd_after_setup.connect
def start_watch(instance: Any, **_: Any) -> None:
    """Not on `worker_ready`, which never comes while the broker is down."""
    queues = list(instance.app.amqp.queues.consume_from)
    threading.Thread(target=_watch, args=[queues], name="job-watch", daemon=True).start()


def fetch_overdue_job(queues: Collection[str], *, sent_before: int | None) -> int | None:
    """Sends its id again, and returns that. If the broker is down, or did not deliver it last time, runs it here."""
    # Only an idle worker sends ids again, so a long queue is not flooded with copies.
    job = None if _busy.locked() else recovery.overdue_job(queues)
    if job and (job.pk == sent_before or not broker.send(job.pk, job.queue)):
        run_job(job.pk)
    return job.pk if job else None


def _watch(queues: Collection[str]) -> None:
    sent = None
    while True:
        time.sleep(0.5)
        try:
            recovery.requeue_lost_jobs()
            sent = fetch_overdue_job(queues, sent_before=sent)
        except Error as error:
            logger.warning("Waiting for the database: %s", error)
            connection.close()
            time.sleep(2)
