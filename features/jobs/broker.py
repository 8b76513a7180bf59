"""Handing job ids to the broker. A request never waits for it: an id that goes astray is sent again by a worker."""

import logging
import threading
from queue import SimpleQueue

from celery import current_app

logger = logging.getLogger(__name__)

_outbox: SimpleQueue[tuple[int, str]] = SimpleQueue()
_starting = threading.Lock()
_courier: threading.Thread | None = None
_reached = True


def send(job_id: int, queue: str) -> bool:
    """False if the broker cannot be reached."""
    global _reached
    try:
        current_app.send_task("features.run_job", args=[job_id], queue=queue, retry=False)
    except Exception as error:  # each transport has errors of its own, and none of them may lose the job
        if _reached:
            logger.warning("The broker cannot be reached, so workers look for jobs in the database: %s", error)
        _reached = False
    else:
        _reached = True
    return _reached


def send_soon(job_id: int, queue: str) -> None:
    global _courier
    _outbox.put((job_id, queue))
    with _starting:
        if _courier is None or not _courier.is_alive():
            _courier = threading.Thread(target=_deliver, name="job-courier", daemon=True)
            _courier.start()


def _deliver() -> None:
    while True:
        send(*_outbox.get())
