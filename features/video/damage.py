"""Noticing errors that a decoder conceals. Some decoders mark the frame; most only write to FFmpeg's log."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import av
import av.logging

from features.video.container import open_video

Timed = Iterable[tuple[float, av.VideoFrame]]

# Complaints about notes that cameras and encoders put beside the picture.
_HARMLESS = re.compile(r"\bSEI\b|APP fields|\bEXIF\b|timescale not set|Missing key frame while searching")
# H.264 and HEVC have runs of zeros only as padding, before a start code or at a packet's end.
_ZEROS = bytes(16)
_ZEROS_AMID_DATA = re.compile(rb"\x00{16}[\x02-\xff]")


@contextmanager
def logged_errors() -> Iterator[list[str]]:
    """Fills, as the block ends, with the errors that FFmpeg logged on this thread.

    The log is on only meanwhile, because a threaded decoder that logs through Python can deadlock.
    """
    errors: list[str] = []
    level, skips = av.logging.get_level(), av.logging.get_skip_repeated()
    av.logging.set_level(av.logging.ERROR)
    av.logging.set_skip_repeated(False)
    try:
        with av.logging.Capture() as logs:
            yield errors
        errors += [message for _, _, message in logs if message.strip() and not _HARMLESS.search(message)]
    finally:
        av.logging.set_level(level)
        av.logging.set_skip_repeated(skips)


class DamageWatch:
    def __init__(self) -> None:
        self.first_seconds: float | None = None

    def find_blanks(self, path: Path) -> None:
        """For H.264 and HEVC. A broken download leaves zeros, which the decoder may take for a frame's end."""
        with open_video(path) as (container, stream):
            for packet in container.demux(stream):
                content = bytes(packet)
                if (at := content.find(_ZEROS)) >= 0 and _ZEROS_AMID_DATA.search(content, at):
                    self._note(float(((packet.pts or 0) - (stream.start_time or 0)) * (stream.time_base or 0)))
                    return

    def watch(self, timed: Timed) -> Iterator[tuple[float, av.VideoFrame]]:
        frames, seconds = iter(timed), 0.0
        while True:
            with logged_errors() as errors:
                found = next(frames, None)
            seconds = found[0] if found else seconds
            if errors or (found and found[1].is_corrupt):
                self._note(seconds)
            if found is None:
                return
            yield found

    @property
    def sentence(self) -> str:
        if self.first_seconds is None:
            return ""
        where = f"after about {self.first_seconds:.1f} s" if self.first_seconds >= 0.05 else "at its start"
        return f"Its picture is damaged: the decoder met errors, first {where}, and filled in what was lost."

    def _note(self, seconds: float) -> None:
        self.first_seconds = seconds if self.first_seconds is None else min(self.first_seconds, seconds)
