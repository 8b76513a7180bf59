"""The small writes that devices make all the time."""

import logging
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from django.db import Error, connection

from features.services.prepared import insert
from sessions.models import Vote
from sessions.services.changes import announce_change

logger = logging.getLogger(__name__)

_REMEMBERED_SECONDS = 5


@dataclass
class _Queued:
    vote: Vote
    committed: bool = False


_turn = threading.Lock()
_turn_ended = threading.Condition()
_queue: deque[_Queued] = deque()
# Only a hint, and it cannot be kept anywhere but in memory.
_failed_at = float("-inf")


@contextmanager
def turn_to_write() -> Iterator[bool]:
    """Yields False if it is another's turn. SQLite would make a second writer sleep and try again, for ever longer."""
    if connection.vendor != "sqlite" or connection.in_atomic_block:
        yield True
        return
    taken = _turn.acquire(blocking=False)
    try:
        yield taken
    finally:
        if taken:
            _end_turn()


def commit_vote(vote: Vote) -> None:
    """Returns once it is on the disk and announced. Votes that have queued share one statement and one wait.

    Only a vote that is known to be committed skips its own attempt. If a batch fails, each meets its own error.
    """
    own = _Queued(vote)
    with _turn_ended:
        _queue.append(own)
        while not (own.committed or _turn.acquire(blocking=False)):
            _turn_ended.wait()
        if own.committed:
            return
        batch = list(_queue)
        _queue.clear()
    try:
        if len(batch) > 1:
            with suppress(Error):
                _commit(batch)
        if not own.committed:
            _commit([own])
    finally:
        _end_turn()


def _commit(batch: list[_Queued]) -> None:
    insert([each.vote for each in batch])
    for study_id in {each.vote.study_id for each in batch}:
        announce_change(study_id=study_id)
    for each in batch:
        each.committed = True


def _end_turn() -> None:
    with _turn_ended:
        _turn.release()
        _turn_ended.notify_all()


def note_failure(error: Error) -> None:
    global _failed_at
    if not is_failing():  # every device meets the same fault, and one line tells of it
        logger.error("The database cannot be used, so devices keep their votes for now: %s", str(error).strip())
    _failed_at = time.monotonic()


def is_failing() -> bool:
    return time.monotonic() - _failed_at < _REMEMBERED_SECONDS
