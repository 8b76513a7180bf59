"""Giving each web process a core of its own."""

import os
import socket
import sys
from contextlib import suppress

_claims: list[socket.socket] = []


def keep_to_one_core(*, server: int | None, processes: int) -> list[int]:
    """For a web process, before it starts threads. It does nothing unless each core has one such process.

    Its threads take turns at one interpreter. Free to move, they wake each other across cores, and queue behind the
    other processes' threads. Returns the cores that it had before, or none if it stays free.
    """
    with suppress(OSError):  # a sandbox may refuse any of these calls
        if sys.platform == "linux" and len(cores := sorted(os.sched_getaffinity(0))) == processes:
            os.sched_setaffinity(0, {_claim_one(cores, server)})
            return cores
    return []


def _claim_one(cores: list[int], server: int | None) -> int:
    claim = socket.socket(socket.AF_UNIX)
    for core in cores:
        with suppress(OSError):
            claim.bind(f"\0vqweb-{server}-core-{core}")  # a name that is free again as soon as its holder dies
            _claims.append(claim)
            return core
    claim.close()
    raise OSError("Every core is taken.")
