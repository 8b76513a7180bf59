"""The small writes that devices make all the time."""

import logging
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from django.core.cache import cache
from django.db import Error, connection

from sessions.models import Vote

logger = logging.getLogger(__name__)

_FAILING = "database-is-failing"  # kept in memory, since the database cannot take it
_REMEMBERED_SECONDS = 5

Ballot = TypeVar("Ballot")


@dataclass
class _Queued:
    ballot: Any
    committed: Vote | None = None


_turn = threading.Lock()
_turn_ended = threading.Condition()
_queue: deque[_Queued] = deque()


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


def commit_in_turn(
    ballot: Ballot, *, together: Callable[[list[Ballot]], list[Vote | None]], alone: Callable[[Ballot], Vote]
) -> Vote:
    """Ballots that have queued share their queries, and one wait for the disk.

    Only one that `together` has committed skips its own attempt. Each of the others meets its own error in `alone`.
    """
    own = _Queued(ballot)
    with _turn_ended:
        _queue.append(own)
        while not (own.committed or _turn.acquire(blocking=False)):
            _turn_ended.wait()
        if own.committed:
            return own.committed
        batch = list(_queue)
        _queue.clear()
    try:
        if len(batch) > 1:
            with suppress(Error):
                for each, vote in zip(batch, together([each.ballot for each in batch]), strict=True):
                    each.committed = vote
        return own.committed or alone(ballot)
    finally:
        _end_turn()


def _end_turn() -> None:
    with _turn_ended:
        _turn.release()
        _turn_ended.notify_all()


def note_failure(error: Error) -> None:
    if not is_failing():  # every device meets the same fault, and one line tells of it
        logger.error("The database cannot be used, so devices keep their votes for now: %s", str(error).strip())
    cache.set(_FAILING, True, _REMEMBERED_SECONDS)


def is_failing() -> bool:
    return cache.has_key(_FAILING)
