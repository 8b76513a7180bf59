"""Reporting how far the work is."""

from collections.abc import Callable

Progress = Callable[[float], None]
"""Told the share that is done, after each frame. It stops the work by raising."""


class Stages:
    """Shares one report among stages, any of which may end early or not be needed."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._done = 0.0

    def next(self, share_of_rest: float) -> Progress:
        start, span = self._done, share_of_rest * (1 - self._done)

        def report(share: float) -> None:
            self._done = start + share * span
            self._progress(self._done)

        return report
