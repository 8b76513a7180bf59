"""Giving each web process a core of its own."""

import os
import socket
import sys
from contextlib import suppress

_claims: list[socket.socket] = []


def keep_to_one_core(*, server: int | None, processes: int) -> None:
    """For a web process, before it starts threads. It does nothing unless each core has one such process.

    Its threads take turns at one interpreter. Free to move, they wake each other across cores, and queue behind the
    other processes' threads.
    """
    if sys.platform != "linux" or len(cores := sorted(os.sched_getaffinity(0))) != processes:
        return
    claim = socket.socket(socket.AF_UNIX)
    for core in cores:
        with suppress(OSError):
            claim.bind(f"\0vqweb-{server}-core-{core}")  # a name that is free again as soon as its holder dies
            _claims.append(claim)
            os.sched_setaffinity(0, {core})
            return
    claim.close()
