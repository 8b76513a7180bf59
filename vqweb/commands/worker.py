import argparse
import os

from vqweb.processes import end_with_parent
from vqweb.startup import set_up_django

# Votes come first, tables next, and encodes take what is left.
_NICENESS = {"tables": 5, "video": 15}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--queue", choices=list(_NICENESS), action="append", help="may be repeated (default: both)")


def run(arguments: argparse.Namespace) -> int:
    queues = arguments.queue or list(_NICENESS)
    end_with_parent()
    if hasattr(os, "nice"):
        os.nice(min(_NICENESS[queue] for queue in queues))
    os.environ.setdefault("CELERY_SKIP_CHECKS", "1")  # the web server has run them
    set_up_django()
    from vqweb.celery import app

    worker = app.Worker(
        queues=queues,
        hostname=f"{'-'.join(queues)}-{os.getpid()}",
        pool="solo",
        concurrency=1,
        quiet=True,
        without_gossip=True,
        without_mingle=True,
        without_heartbeat=True,
    )
    worker.start()
    return worker.exitcode or 0
