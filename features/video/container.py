"""The one place where FFmpeg is given a video or sound file that came from outside."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import av
from av.audio.stream import AudioStream
from av.container import InputContainer
from av.stream import Disposition
from av.video.stream import VideoStream

from features.errors import InputError
from features.video.info import MAX_SIDE, RAW_SUFFIXES, RawFormat
from features.video.pixels import frame_bytes
from features.video.raw_depth import depth_fault
from features.video.truncation import is_truncated

_MOVIES = ("mov", "matroska", "avi", "yuv4mpegpipe", "mpegts", "mpeg", "mxf", "ivf", "ogg", "flv", "nut", "dv", "asf")
BARE_STREAMS = ("h264", "hevc")
STILLS = tuple(f"{name}_pipe" for name in ("png", "jpeg", "bmp", "tiff", "webp", "ppm", "pgm", "dpx", "j2k"))
# PyAV 18 refuses a file whose tags are not UTF-8 unless it is told not to. PyAV 19 never does, and has no such option.
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__.startswith("18.") else {}
_PLAYLIST = re.compile(rb"(?im)^(\xef\xbb\xbf)?\s*(#EXTM3U|ffconcat |file\s+\S|\[playlist\]|v=0\s*$)|<(MPD|playlist)\b")
_TRUNCATED = "it is truncated: the file ends before its pictures do. Copy or export it again."


class VideoError(InputError):
    """A file that cannot be read as video. `cause` is the message without the file's name."""

    def __init__(self, path: Path | str, cause: str) -> None:
        super().__init__(path, cause)
        self.name, self.cause = Path(path).name, cause

    def __str__(self) -> str:
        return f"{self.name}: {self.cause}"


@contextmanager
def open_video(path: Path | str, raw: RawFormat | None = None) -> Iterator[tuple[InputContainer, VideoStream]]:
    """The container and its video stream. A file that is cut short, is no video or points elsewhere is refused."""
    with _open_nameless(Path(path)) as file:
        size = os.fstat(file.fileno()).st_size
        if not size:
            raise VideoError(path, "the file is empty.")
        with _open_raw(path, file, size, raw) if raw else _open_container(path, file) as container:
            stream = _video_stream(path, container)
            if container.format.name == "yuv4mpegpipe":
                _check_whole_y4m_frames(path, size, stream)
            yield container, stream


def open_confined(file: BinaryIO, demuxers: Iterable[str]) -> InputContainer:
    """Only these demuxers may read the file, and with no protocol by which one could reach another file or a host."""
    options = {"format_whitelist": ",".join(demuxers), "protocol_whitelist": "none"}
    return av.open(file, "r", container_options=options, buffer_size=2**18, **_ANY_TAGS)


def _open_nameless(path: Path) -> BinaryIO:
    """FFmpeg gets a descriptor, so that it judges by content, and takes no name for a URL or a pattern."""
    if not path.is_file():
        raise VideoError(path, "it is a folder, not a file." if path.is_dir() else "there is no such file.")
    try:
        return os.fdopen(os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0)), "rb", buffering=0)
    except OSError as error:
        raise VideoError(path, f"it cannot be opened ({error.strerror}).") from error


def _open_raw(path: Path | str, file: BinaryIO, size: int, raw: RawFormat) -> InputContainer:
    if file.read(9) == b"YUV4MPEG2":
        raise VideoError(path, "it is not raw YUV, but Y4M, which states its own format. End its name in .y4m.")
    if fault := depth_fault(file, size, raw):
        raise VideoError(path, fault)
    each = frame_bytes(raw.pixel_format, raw.width, raw.height)
    if size % each:
        raise VideoError(
            path,
            f"its {size:,} bytes are {size / each:.2f} frames of {raw}. "
            "The size or the format is wrong, or the file is truncated.",
        )
    layout = {"video_size": f"{raw.width}x{raw.height}", "pixel_format": raw.pixel_format, "framerate": str(raw.rate)}
    return av.open(file, "r", format="rawvideo", container_options=layout, buffer_size=2**18)


def _open_container(path: Path | str, file: BinaryIO) -> InputContainer:
    if is_truncated(file):
        raise VideoError(path, _TRUNCATED)
    head = file.read(2048)
    file.seek(0)
    try:
        return open_confined(file, _MOVIES + BARE_STREAMS + STILLS)
    except (av.FFmpegError, OSError) as error:
        if Path(path).suffix.lower() in RAW_SUFFIXES:
            cause = "raw YUV has no header, so its size, format and frame rate must be given."
        elif b"\0" not in head and _PLAYLIST.search(head):
            cause = "it is a playlist, which points to other files. Give the clips themselves."
        else:
            cause = "it is not a video or a still that we can read, or its header is damaged."
        raise VideoError(path, cause) from error


def _video_stream(path: Path | str, container: InputContainer) -> VideoStream:
    streams = [stream for stream in container.streams.video if not stream.disposition & Disposition.attached_pic]
    if not streams:
        raise VideoError(path, "it holds no video" + (", only sound." if container.streams.audio else "."))
    stream = streams[0]
    if stream.codec_context is None:
        raise VideoError(path, "its video is in a codec that FFmpeg cannot decode.")
    width, height = stream.codec_context.width, stream.codec_context.height
    if max(width, height) > MAX_SIDE:
        raise VideoError(path, f"at {width}×{height}, it is larger than {MAX_SIDE} pixels a side.")
    return stream


def sound_stream(container: InputContainer) -> AudioStream | None:
    """The sound that players choose: the default track, or else the first."""
    known = [stream for stream in container.streams.audio if stream.codec_context and stream.codec_context.sample_rate]
    return min(known, key=lambda stream: not stream.disposition & Disposition.default, default=None)


def stored_frame_bytes(stream: VideoStream) -> int:
    """The size of one frame of an uncompressed stream."""
    codec = stream.codec_context
    return frame_bytes(codec.pix_fmt or "", codec.width, codec.height)


def _check_whole_y4m_frames(path: Path | str, size: int, stream: VideoStream) -> None:
    each = stored_frame_bytes(stream)
    with Path(path).open("rb") as file:
        header, marker = file.readline(4096), file.readline(4096)
    if not marker or (marker == b"FRAME\n" and (size - len(header)) % (len(marker) + each)):
        raise VideoError(path, _TRUNCATED)
