"""The small writes that devices make all the time."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from django.db import Error, connection

logger = logging.getLogger(__name__)

_REMEMBERED_SECONDS = 5

_turn = threading.Lock()
# Only a hint, and it cannot be kept anywhere but in memory.
_failed_at = float("-inf")


@contextmanager
def turn_to_write(*, wait: bool = True) -> Iterator[bool]:
    """SQLite makes a second writer sleep and try again, for ever longer. In a queue, a room's votes lose no time.

    Without `wait`, it yields False if it is another's turn.
    """
    if connection.vendor != "sqlite" or connection.in_atomic_block:
        yield True
        return
    taken = _turn.acquire(blocking=wait)
    try:
        yield taken
    finally:
        if taken:
            _turn.release()


def note_failure(error: Error) -> None:
    global _failed_at
    if not is_failing():  # every device meets the same fault, and one line tells of it
        logger.error("The database cannot be used, so devices keep their votes for now: %s", str(error).strip())
    _failed_at = time.monotonic()


def is_failing() -> bool:
    return time.monotonic() - _failed_at < _REMEMBERED_SECONDS
