"""Whether the database has lately refused a device, so that the console can say why votes are waiting."""

import logging

from django.core.cache import cache
from django.db import Error

logger = logging.getLogger(__name__)

_FAILING = "database-is-failing"  # kept in memory, since the database cannot take it
_REMEMBERED_SECONDS = 5


def note_failure(error: Error) -> None:
    if not is_failing():  # every device meets the same fault, and one line tells of it
        logger.error("The database cannot be used, so devices keep their votes for now: %s", str(error).strip())
    cache.set(_FAILING, True, _REMEMBERED_SECONDS)


def is_failing() -> bool:
    return cache.has_key(_FAILING)
