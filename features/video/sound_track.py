"""A clip's sound, cut to its pictures, and written beside other pictures as 24-bit FLAC."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from av.container import OutputContainer

from features.video.container import open_video, sound_stream
from features.video.damage import logged_errors
from features.video.decode import first_picture_seconds
from features.video.info import VideoInfo

# What FLAC takes each number of channels to mean.
LAYOUTS = {1: "mono", 2: "stereo", 3: "3.0", 4: "quad", 5: "5.0(side)", 6: "5.1(side)", 7: "6.1", 8: "7.1"}
# About one packet. Stamps are rounded and last packets padded, so a smaller difference means nothing.
_SLACK_SECONDS = 0.025
_BLOCK = 4096


@dataclass(frozen=True)
class Sound:
    """`seconds` of a file's sound from `start` on the file's own clock, at the rate and channels wanted."""

    path: Path
    start: float
    seconds: float
    rate: int
    channels: int


def sound_of(path: Path, info: VideoInfo) -> Sound | None:
    """From the first picture to the end of the last. Of more channels than FLAC holds, the first two are kept."""
    if info.still or info.has_sound is False or info.container == "rawvideo":
        return None
    with open_video(path) as (container, _):
        if (stream := sound_stream(container)) is None:
            return None
        rate, channels = stream.codec_context.sample_rate, stream.codec_context.layout.nb_channels
    return Sound(path, first_picture_seconds(path), info.seconds, rate, channels if channels in LAYOUTS else 2)


class SoundReader:
    """Gives int32 samples, a row for each moment. Where the file has none, and after the end, it gives silence."""

    def __init__(self, sound: Sound) -> None:
        self.sound = sound
        self.damaged = False
        self.in_step = True  # False once sound had to be cut, or a gap filled
        self._blocks = self._placed()
        self._held = self._silence(0)

    def read(self, count: int) -> np.ndarray:
        parts = [self._held]
        while (lacking := count - sum(map(len, parts))) > 0:
            block = next(self._blocks, None)
            parts.append(self._silence(lacking) if block is None else block)
        samples = np.concatenate(parts)
        self._held = samples[count:]
        return samples[:count]

    def read_through(self) -> None:
        """Settles `damaged` and `in_step`."""
        for _ in self._blocks:
            pass

    def _silence(self, count: int) -> np.ndarray:
        return np.zeros((count, self.sound.channels), np.int32)

    def _placed(self) -> Iterator[np.ndarray]:
        sound = self.sound
        slack, end = _SLACK_SECONDS * sound.rate, round(sound.seconds * sound.rate)
        given, following = 0, None
        for frame in self._converted():
            stamped = None if frame.time is None else round((frame.time - sound.start) * sound.rate)
            at = following or 0
            if stamped is not None and (following is None or abs(stamped - at) > slack):
                self.in_step &= abs(stamped - at) <= slack
                at = stamped
            following = at + frame.samples
            while given < min(at, end):
                gap = min(at, end, given + _BLOCK) - given
                given += gap
                yield self._silence(gap)
            samples = _spread(frame, sound.channels)[max(0, given - at) : max(0, end - at)]
            given += len(samples)
            yield samples
            if following > end + slack:
                self.in_step = False
                return

    def _converted(self) -> Iterator[av.AudioFrame]:
        resampler, setup = av.AudioResampler(), None
        try:
            for frame in self._decoded():
                if setup != (setup := (frame.format.name, frame.layout.name, frame.sample_rate)):  # as broadcasts do
                    yield from resampler.resample(None)
                    count = frame.layout.nb_channels
                    mixed = count > 2 and count in LAYOUTS and count != self.sound.channels
                    layout = LAYOUTS[self.sound.channels] if mixed else None
                    resampler = av.AudioResampler("s32", layout, self.sound.rate)
                yield from resampler.resample(frame)
            yield from resampler.resample(None)
        except av.FFmpegError:  # the pictures may still be whole
            self.damaged = True

    def _decoded(self) -> Iterator[av.AudioFrame]:
        with open_video(self.sound.path) as (container, _):
            if (stream := sound_stream(container)) is None:
                return
            stream.codec_context.thread_count = 1
            for packet in container.demux(stream):
                try:
                    with logged_errors() as errors:
                        frames = stream.decode(packet)
                except av.FFmpegError:
                    self.damaged = True
                else:
                    self.damaged |= bool(errors)
                    yield from frames


class SoundWriter:
    def __init__(self, container: OutputContainer, rate: int, channels: int) -> None:
        self._container, self._rate, self._layout = container, rate, LAYOUTS[channels]
        self._stream = container.add_stream("flac", rate=rate, layout=self._layout, format="s32")
        self.written = 0

    def write(self, samples: np.ndarray) -> None:
        if len(samples):
            frame = av.AudioFrame.from_ndarray(samples.reshape(1, -1), format="s32", layout=self._layout)
            frame.sample_rate, frame.pts, frame.time_base = self._rate, self.written, Fraction(1, self._rate)
            self._container.mux(self._stream.encode(frame))
            self.written += len(samples)

    def finish(self) -> None:
        self._container.mux(self._stream.encode(None))


class SoundCopy:
    """Writes a clip's sound, if it has any, as its pictures are written. Make it before the first picture is."""

    def __init__(self, container: OutputContainer, sound: Sound | None) -> None:
        self._ends = sound and (SoundReader(sound), SoundWriter(container, sound.rate, sound.channels))

    def keep_up(self, seconds: float) -> None:
        if self._ends:
            reader, writer = self._ends
            due = round(min(seconds, reader.sound.seconds) * reader.sound.rate)
            while writer.written < due:
                writer.write(reader.read(min(_BLOCK, due - writer.written)))

    def finish(self) -> None:
        if self._ends:
            reader, writer = self._ends
            self.keep_up(reader.sound.seconds)
            writer.finish()


def _spread(frame: av.AudioFrame, channels: int) -> np.ndarray:
    """Mono goes to the left and the right alike, as in browsers."""
    samples = np.frombuffer(memoryview(frame.planes[0]), np.int32, frame.samples * frame.layout.nb_channels)
    samples = samples.reshape(frame.samples, -1)
    if samples.shape[1] == 1:
        samples = samples.repeat(2, axis=1)
    return np.pad(samples[:, :channels], ((0, 0), (0, max(0, channels - samples.shape[1]))))
