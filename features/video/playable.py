"""The file that a browser plays for a clip. It always decodes to the clip's own pixels."""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import av

from features.video.container import VideoError, open_video
from features.video.decode import timed_frames
from features.video.encode import (
    LOSSLESS_H264,
    Progress,
    add_video,
    new_container,
    no_progress,
    with_suffix,
    write_frames,
    write_lossless,
    write_png,
)
from features.video.info import UNTAGGED, RawFormat, VideoInfo
from features.video.pixels import is_rgb, planes_of, to_rgb
from features.video.probing import probe

_H264_FORMATS = {f"yuv{j}{chroma}p{bits}" for j in ("", "j") for chroma in (420, 422, 444) for bits in ("", "10le")}
_MEDIA_TYPES = {".mp4": "video/mp4", ".webm": "video/webm", ".png": "image/png"}
_RGB_MATRIX, _BT601_MATRICES = 0, (5, 6)

Timed = Iterable[tuple[float, av.VideoFrame]]


@dataclass(frozen=True)
class Playable:
    path: Path | None  # None if no browser can show every sample
    media_type: str
    how: Literal["original", "rewrapped", "lossless", ""]
    damage: str = ""
    has_sound: bool = False


def make_playable(
    source: Path, stem: Path, raw: RawFormat | None = None, *, progress: Progress = no_progress
) -> Playable:
    """`source` itself where browsers play it, otherwise a copy at `stem` plus a suffix.

    Every frame is decoded either way, so that damage shows now and not in front of viewers.
    """
    info = probe(source, raw)
    return replace(_playable(source, stem, raw, info, progress), has_sound=bool(info.has_sound))


def _playable(source: Path, stem: Path, raw: RawFormat | None, info: VideoInfo, progress: Progress) -> Playable:
    def watched() -> Iterator[tuple[float, av.VideoFrame]]:
        for index, timed in enumerate(timed_frames(source, raw)):
            progress(min(1.0, index / info.frames))
            yield timed

    if info.still:
        ((_, frame),) = watched()
        if info.container == "png":
            return Playable(source, _MEDIA_TYPES[".png"], "original")
        return _copy(write_png(stem, still_as_rgb(frame, info)), "lossless")

    # Decoders hide damage each in their own way, so a damaged stream is played from our decoding of it.
    if (suffix := _browser_suffix(info)) and (digest := _digest_if_sound(watched())):
        if _wrapped_for_browsers(source, info, suffix):
            return Playable(source, _MEDIA_TYPES[suffix], "original")
        if rewrapped := _rewrap(source, with_suffix(stem, suffix), info, digest):
            return _copy(rewrapped, "rewrapped")

    if info.bit_depth not in ((8,) if is_rgb(info.pixel_format) else (8, 10)):
        for _ in watched():
            pass
        return Playable(None, "", "")
    if is_rgb(info.pixel_format):
        return _copy(_write_lossless_rgb(with_suffix(stem, ".mp4"), info, watched()), "lossless")
    return _copy(write_lossless(stem, info, ((seconds, planes_of(frame)) for seconds, frame in watched())), "lossless")


def still_as_rgb(frame: av.VideoFrame, info: VideoInfo) -> av.VideoFrame:
    return to_rgb(frame, "rgb24" if info.bit_depth == 8 else "rgb48be")


def same_colours_in_every_codec(info: VideoInfo) -> bool:
    """Where tags are missing, Chromium guesses the matrix, and guesses otherwise for VP9 and AV1 than for H.264.

    A reference and its stimulus would then differ in colour, so such clips are all played as H.264.
    """
    tagged = info.color_range and UNTAGGED not in (info.colorspace, info.color_primaries, info.color_trc)
    return bool(tagged) or (
        info.height < 720 and info.colorspace in (UNTAGGED, *_BT601_MATRICES) and not info.full_range
    )


def _copy(path: Path, how: Literal["rewrapped", "lossless"]) -> Playable:
    return Playable(path, _MEDIA_TYPES[path.suffix], how)


def _browser_suffix(info: VideoInfo) -> str | None:
    """The container in which browsers play this stream, if there is one."""
    if info.interlaced:  # some graphics drivers deinterlace and some do not
        return None
    if info.codec == "h264" and info.pixel_format in _H264_FORMATS:
        return ".mp4"
    usual = info.pixel_format in ("yuv420p", "yuv420p10le") and same_colours_in_every_codec(info)
    if usual and info.codec in ("vp8", "vp9", "av1"):
        return ".mp4" if info.container == "mov" else ".webm"
    return None


def _wrapped_for_browsers(source: Path, info: VideoInfo, suffix: str) -> bool:
    with source.open("rb") as file:
        head = file.read(64)
    with open_video(source) as (container, _):
        # A browser refuses a whole file for sound that it cannot decode, even when muted.
        sound = {
            stream.codec_context.codec.canonical_name if stream.codec_context else ""
            for stream in container.streams.audio
        }
        if len(container.streams.video) > 1 or not sound <= {"aac", "mp3", "opus", "vorbis", "flac"}:
            return False
    if suffix == ".mp4":
        return head[4:8] == b"ftyp" and head[8:10] != b"qt"
    return info.container == "matroska" and b"webm" in head


def _digest_if_sound(timed: Timed) -> bytes | None:
    digest = hashlib.sha256()
    for _, frame in timed:
        if frame.is_corrupt:
            return None
        for samples in planes_of(frame):
            digest.update(samples.tobytes())
    return digest.digest()


def _rewrap(source: Path, target: Path, info: VideoInfo, digest: bytes) -> Path | None:
    """The same bitstream in another container, or None if that does not give back the same clip."""
    try:
        _copy_packets(source, target)
        copied = probe(target)
        same = replace(copied, container=info.container, kbps=info.kbps, has_sound=info.has_sound) == info
        if same and _digest_if_sound(timed_frames(target)) == digest:
            return target
    except (av.FFmpegError, VideoError):
        pass
    target.unlink(missing_ok=True)
    return None


def _copy_packets(source: Path, target: Path) -> None:
    with open_video(source) as (container, stream):
        stamps = [packet.pts for packet in container.demux(stream) if packet.size]
    shown = sorted(stamp for stamp in stamps if stamp is not None)
    if len(shown) < len(stamps):
        raise VideoError(source, "its frames have no times.")
    # MP4 wants decoding times, which Matroska does not store: the display times in order, just early enough.
    lead = max(ordered - (stamp or 0) for ordered, stamp in zip(shown, stamps, strict=True))
    with open_video(source) as (container, stream), new_container(target) as output:
        copy = output.add_stream_from_template(stream, opaque=True)
        packets = (packet for packet in container.demux(stream) if packet.size)
        for ordered, packet in zip(shown, packets, strict=True):
            packet.pts, packet.dts = (packet.pts or 0) - shown[0], ordered - lead - shown[0]
            packet.stream = copy
            output.mux(packet)


def _write_lossless_rgb(path: Path, info: VideoInfo, timed: Timed) -> Path:
    with new_container(path) as container:
        stream = add_video(container, replace(info, colorspace=_RGB_MATRIX), "libx264rgb", "rgb24", LOSSLESS_H264)
        write_frames(container, stream, ((seconds, to_rgb(frame)) for seconds, frame in timed))
    return path
