"""The session's time, in milliseconds, as the server's answers give it."""

import time
from collections import deque
from typing import NamedTuple

from sessions.steady_clock import uptime

_SAMPLES_KEPT = 10
_SLACK_MS = 20


def local_ms() -> float:
    return 1000 * uptime()


def seconds_slept() -> float:
    """Grows while the machine sleeps. mpv's clock stands still then, so it would play on as if nothing had happened."""
    return uptime() - time.monotonic()


class _Sample(NamedTuple):
    error: float
    offset: float


class Clock:
    def __init__(self) -> None:
        self._samples: deque[_Sample] = deque(maxlen=_SAMPLES_KEPT)
        self._best = _Sample(float("inf"), 0)

    def now(self) -> float:
        return local_ms() + self._best.offset

    def learn(self, server_now: float, sent_at: float, answered_at: float) -> None:
        """The last two are `local_ms` around a request that gave `server_now`. The quickest answer is believed."""
        sample = _Sample((answered_at - sent_at) / 2, server_now - (sent_at + answered_at) / 2)
        if abs(sample.offset - self._best.offset) > sample.error + self._best.error + _SLACK_MS:
            self._samples.clear()  # both cannot be right: the room has another session, with a clock of its own
        self._samples.append(sample)
        self._best = min(self._samples)
