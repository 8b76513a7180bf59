"""A codec's encoder and decoder, and the line between them."""

import math
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress

import av
import numpy as np
from av.video.codeccontext import VideoCodecContext

from features.video.info import VideoInfo
from features.video.recipes import Codec, Recipe

ENCODERS: dict[Codec, str] = {
    "h261": "h261",
    "h264": "libx264",
    "hevc": "libx265",
    "vp9": "libvpx-vp9",
    "av1": "libsvtav1",
}
TEN_BIT_CODECS = ("h264", "hevc", "av1")
_DECODERS: dict[Codec, str] = {"h261": "h261", "h264": "h264", "hevc": "hevc", "vp9": "vp9", "av1": "libdav1d"}
_KEYFRAME_SECONDS = 2
_H261_FORCED_UPDATE = 132  # the most pictures that H.261 allows between intra codings
_SPARED_BYTES = 8  # bursts spare the picture's start code

os.environ.setdefault("SVT_LOG", "0")  # its only switch for a page of settings on standard error


def encoder_options(recipe: Recipe, coded: VideoInfo) -> dict[str, str]:
    """One thread throughout: with more, rate control depends on timing and a recipe would not repeat."""
    options = {"threads": "1", "g": str(max(2, round(coded.rate * _KEYFRAME_SECONDS)))}
    if recipe.codec == "h261":
        quantiser = str(recipe.quality or 1)
        options |= {"g": str(_H261_FORCED_UPDATE), "flags": "+qscale+loop", "qmin": quantiser, "mbd": "bits"}
        return options | ({} if recipe.motion_compensation else {"motion_est": "zero", "flags": "+qscale"})
    options |= {
        "h264": {"preset": "medium"},
        "hevc": {"preset": "medium", "x265-params": "log-level=none:pools=none:frame-threads=1:info=0"},
        "vp9": {"deadline": "good", "cpu-used": "3", "b": "0"},
        "av1": {"preset": "8", "svtav1-params": "lp=1"},
    }[str(recipe.codec)]
    if recipe.codec == "h264" and recipe.quality == 0:  # CRF 0 is lossless only at 8 bits
        return options | {"qp": "0"}
    if recipe.kbps is None:
        return options | {"crf": str(recipe.quality)}
    bits = str(round(recipe.kbps * 1000))
    return options | {"b": bits} | ({} if recipe.codec == "av1" else {"maxrate": bits, "bufsize": bits})


class H261Buffer:
    """Holds H.261 to its line rate as the codecs of its day did, which FFmpeg's own control cannot.

    The quantiser follows the fullness of a transmit buffer, and while the buffer overflows, pictures are skipped.
    """

    _SECONDS = 0.25
    _FINEST, _COARSEST = 1, 31

    def __init__(self, kbps: float, coded: VideoInfo) -> None:
        self._drain = kbps * 1000 / float(coded.rate)
        self._size = max(kbps * 1000 * self._SECONDS, 4 * self._drain)
        # Start near where the quantiser will settle, at about 2.5 over the bits for a pixel.
        settled = min(max(2.5 * coded.width * coded.height / self._drain, 2), self._COARSEST)
        self._bits = self._size * math.log(settled, self._COARSEST)

    def next_quantiser(self) -> int | None:
        """For the next picture, or None to skip it."""
        fullness = self._bits / self._size
        self._bits = max(0.0, self._bits - self._drain)
        return round(self._COARSEST**fullness) if fullness <= 1 + 1e-9 else None

    def add(self, bits: int) -> None:
        self._bits += bits


class Channel:
    """Frames in, frames out, each with its number as `pts`. Skipped and lost frames do not come out."""

    def __init__(self, recipe: Recipe, coded: VideoInfo, random: np.random.Generator) -> None:
        self.bits = self.frames_sent = self.bursts = 0
        self._recipe, self._coded, self._random = recipe, coded, random

    def carry(self, frames: Iterable[av.VideoFrame]) -> Iterator[av.VideoFrame]:
        decoder = av.CodecContext.create(_DECODERS[self._codec], "r")
        if not isinstance(decoder, VideoCodecContext):
            raise TypeError(f"{decoder.name} is not a video codec")
        decoder.thread_count = 1
        for packet in self._damaged(self._encoded(frames)):
            try:
                yield from decoder.decode(packet)
            except av.FFmpegError:
                if not self.bursts:
                    raise
        with suppress(*([av.FFmpegError] if self.bursts else [])):
            yield from decoder.decode(None)

    @property
    def _codec(self) -> Codec:
        if self._recipe.codec is None:
            raise ValueError("A channel needs a codec.")
        return self._recipe.codec

    def _encoded(self, frames: Iterable[av.VideoFrame]) -> Iterator[av.Packet]:
        recipe, coded = self._recipe, self._coded
        encoder = av.CodecContext.create(ENCODERS[self._codec], "w")
        if not isinstance(encoder, VideoCodecContext):
            raise TypeError(f"{encoder.name} is not a video codec")
        encoder.width, encoder.height, encoder.pix_fmt = coded.width, coded.height, coded.pixel_format
        encoder.framerate, encoder.time_base = coded.rate, 1 / coded.rate
        encoder.options = encoder_options(recipe, coded)
        encoder.open()
        buffer = H261Buffer(recipe.kbps, coded) if recipe.codec == "h261" and recipe.kbps else None
        for number, frame in enumerate(frames):
            if buffer:
                if (quantiser := buffer.next_quantiser()) is None:
                    continue
                encoder.qmin = encoder.qmax = quantiser
            frame.pts, frame.time_base = number, encoder.time_base
            self.frames_sent += 1
            for packet in encoder.encode(frame):
                if buffer:
                    buffer.add(packet.size * 8)
                yield packet
        yield from encoder.encode(None)

    def _damaged(self, packets: Iterable[av.Packet]) -> Iterator[av.Packet]:
        recipe, coded = self._recipe, self._coded
        count = max(1, round(recipe.bursts_per_second * coded.seconds)) if recipe.bursts_per_second else 0
        # One in each equal stretch, so that a clip cut short keeps its share, and none too late to be seen.
        due = [(stretch + self._random.uniform(0.05, 0.8)) / count * coded.frames for stretch in range(count)]
        for packet in packets:
            first = not self.bits  # it carries the stream's headers, which a running circuit has long had
            self.bits += packet.size * 8
            while due and not first and (packet.pts or 0) >= due[0] and packet.size > 2 * _SPARED_BYTES:
                due.pop(0)
                packet = self._struck(packet)
            yield packet

    def _struck(self, packet: av.Packet) -> av.Packet:
        bits = np.unpackbits(np.frombuffer(bytes(packet), np.uint8))
        start = int(self._random.integers(_SPARED_BYTES * 8, len(bits) - _SPARED_BYTES * 4))
        burst = bits[start : start + self._recipe.burst_bits]
        flips = self._random.integers(0, 2, len(burst), np.uint8)
        flips[0] = 1
        burst ^= flips
        struck = av.Packet(len(bits) // 8)  # allocated by FFmpeg, with the padding that decoders read into
        struck.update(np.packbits(bits).tobytes())
        struck.pts, struck.dts, struck.time_base = packet.pts, packet.dts, packet.time_base
        self.bursts += 1
        return struck
