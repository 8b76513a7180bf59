import argparse
import os
import warnings
from contextlib import suppress

from features.errors import InputError
from vqweb.server.processes import end_with_parent
from vqweb.server.startup import set_up_django

# Votes come first, tables next, and encodes take what is left.
_NICENESS = {"tables": 10, "video": 15}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--queue", choices=list(_NICENESS), action="append", help="may be repeated (default: both)")
    parser.add_argument("--check", action="store_true", help="only test that the database and broker can be reached")


def run(arguments: argparse.Namespace) -> int:
    if arguments.check:
        return _check()
    queues = arguments.queue or list(_NICENESS)
    end_with_parent()
    if hasattr(os, "nice"):
        os.nice(min(_NICENESS[queue] for queue in queues))
    if queues == ["video"] and hasattr(os, "SCHED_IDLE"):
        with suppress(OSError):  # Linux then counts an encode's core as free, and starts a vote there at once
            os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
    os.environ.setdefault("CELERY_SKIP_CHECKS", "1")  # the web server has run them
    set_up_django()
    from celery.exceptions import SecurityWarning

    from vqweb.celery import app

    # It warns root of what messages could do. Ours are JSON, and hold only a job's id.
    warnings.simplefilter("ignore", SecurityWarning)
    worker = app.Worker(
        queues=queues,
        hostname=f"{'-'.join(queues)}-{os.getpid()}",
        pool="solo",
        concurrency=1,
        quiet=True,
        use_eventloop=False,  # Celery's event loop can stay deaf after Redis has restarted
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    worker.start()
    return worker.exitcode or 0


def _check() -> int:
    set_up_django()
    from django.db import Error
    from kombu.exceptions import OperationalError

    from features.models import Job
    from vqweb.celery import app

    try:
        waiting = Job.objects.filter(state=Job.State.QUEUED).count()
        with app.connection_for_read() as broker:
            broker.ensure_connection(max_retries=0)
    except (Error, OperationalError) as error:
        what = "database" if isinstance(error, Error) else "broker"
        raise InputError(f"The {what} cannot be used: {str(error).strip().splitlines()[0]}") from None
    print(f"The database and the broker answer. Jobs waiting: {waiting}.")
    return 0
