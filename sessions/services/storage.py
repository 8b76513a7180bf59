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

logger = logging.getLogger(__name__)

_REMEMBERED_SECONDS = 5


@dataclass
class _Queued:
    vote: Vote
    committed: bool = False


_turn = threading.Lock()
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
            _turn.release()


def commit_vote(vote: Vote) -> None:
    """Returns once it is on the disk. On SQLite, votes that have queued share one wait for the disk.

    Only a vote that is known to be committed skips its own attempt. If a batch fails, each meets its own error.
    """
    if connection.vendor != "sqlite":
        insert([vote])
        return
    own = _Queued(vote)
    _queue.append(own)
    with _turn:
        batch = [_queue.popleft() for _ in range(len(_queue))]
        if len(batch) > 1:
            with suppress(Error):
                insert([each.vote for each in batch])
                for each in batch:
                    each.committed = True
        if not own.committed:
            insert([vote])


def note_failure(error: Error) -> None:
    global _failed_at
    if not is_failing():  # every device meets the same fault, and one line tells of it
        logger.error("The database cannot be used, so devices keep their votes for now: %s", str(error).strip())
    _failed_at = time.monotonic()


def is_failing() -> bool:
    return time.monotonic() - _failed_at < _REMEMBERED_SECONDS
