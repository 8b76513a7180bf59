"""Opening, probing and decoding clips. Making them is in `scenes`, `recipes`, `circuit`, `playable` and `tape`."""

from features.video.container import VideoError, open_video
from features.video.decode import at_rate, luma_frames, timed_frames
from features.video.info import RAW_PIXEL_FORMATS, RawFormat, VideoInfo, parse_rate, raw_format
from features.video.pixels import luma_plane
from features.video.probing import probe

__all__ = [
    "RAW_PIXEL_FORMATS",
    "RawFormat",
    "VideoError",
    "VideoInfo",
    "at_rate",
    "luma_frames",
    "luma_plane",
    "open_video",
    "parse_rate",
    "probe",
    "raw_format",
    "timed_frames",
]
