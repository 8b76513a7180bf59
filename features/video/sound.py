"""Checking a sound file from outside, under the same confinement as a clip."""

import io

import av

from features.errors import InputError
from features.video.container import open_confined

_SUFFIXES = {"wav": ".wav", "mp3": ".mp3", "ogg": ".ogg", "flac": ".flac", "mov": ".m4a", "matroska": ".webm"}
_BROWSER_CODECS = {"mp3", "aac", "opus", "vorbis", "flac", "pcm_u8", "pcm_s16le", "pcm_s24le", "pcm_s32le", "pcm_f32le"}


def sound_suffix(data: bytes, name: str) -> str:
    """The suffix that tells browsers what this is. Raises `InputError` unless they can play it."""
    try:
        with open_confined(io.BytesIO(data), _SUFFIXES) as container:
            streams = container.streams.audio
            playable = streams and streams[0].codec_context.codec.canonical_name in _BROWSER_CODECS
            if playable and next(container.decode(streams[0]), None):
                return _SUFFIXES[container.format.name.partition(",")[0]]
    except (av.FFmpegError, OSError):
        pass
    raise InputError(f"{name} is not a sound file that browsers play. Use MP3, M4A, Ogg, FLAC or WAV.")
