"""Between FFmpeg's frames and arrays of samples. Nothing here changes the range or the matrix of a YUV picture."""

import re
from collections.abc import Sequence

import av
import cv2
import numpy as np
from av.video.format import VideoFormat
from av.video.reformatter import ColorRange, Colorspace, Interpolation

from features.video.info import VideoInfo

Planes = Sequence[np.ndarray]  # Y, U and V, without line padding

JPEG_WEIGHTS = (0.299, 0.587, 0.114)
_PLANAR = re.compile(r"yuv[aj]?4\d\dp(\d+le)?|gray(\d+le)?")
_EXACT = Interpolation.BICUBIC | Interpolation.ACCURATE_RND | Interpolation.FULL_CHR_H_INT


def is_rgb(pixel_format: str) -> bool:
    described = VideoFormat(pixel_format)
    return described.is_rgb or described.has_palette


def may_be_transparent(pixel_format: str) -> bool:
    described = VideoFormat(pixel_format)
    return described.has_palette or any(component.is_alpha for component in described.components)


def is_transparent(frame: av.VideoFrame) -> bool:
    """Anywhere in the picture."""
    return bool(frame.to_ndarray(format="rgba")[..., 3].min() < 255)


def bit_depth(pixel_format: str) -> int:
    return max(8, VideoFormat(pixel_format).components[0].bits)


def chroma_steps(pixel_format: str) -> tuple[int, int]:
    """Luma samples to a chroma sample, across and down."""
    described = VideoFormat(pixel_format, 16, 16)
    return 16 // described.chroma_width(), 16 // described.chroma_height()


def planar_format(chroma: str, depth: int) -> str:
    return f"yuv{chroma}p" if depth == 8 else f"yuv{chroma}p{depth}le"


def chroma_name(pixel_format: str) -> str:
    """The least of 420, 422 and 444 that holds all of this format's chroma."""
    if pixel_format.startswith("gray"):
        return "420"
    return {(2, 2): "420", (2, 1): "422", (4, 1): "422", (4, 4): "420"}.get(chroma_steps(pixel_format), "444")


def plane_sizes(pixel_format: str, width: int, height: int) -> list[tuple[int, int]]:
    across, down = chroma_steps(pixel_format)
    return [(width, height), *[(-(-width // across), -(-height // down))] * 2]


def frame_bytes(pixel_format: str, width: int, height: int) -> int:
    """The bytes of one uncompressed YUV or grey frame in a file."""
    luma, chroma, _ = (across * down for across, down in plane_sizes(pixel_format, width, height))
    components = len(VideoFormat(pixel_format).components)
    samples = {1: luma, 3: luma + 2 * chroma, 4: 2 * luma + 2 * chroma}[components]
    if pixel_format in ("uyvy422", "yuyv422"):
        samples = 4 * chroma
    return samples * (1 if bit_depth(pixel_format) == 8 else 2)


def luma_plane(frame: av.VideoFrame) -> np.ndarray:
    """Luma as stored, uint8 or uint16, without line padding. RGB has none, and gets JPEG's: BT.601, full range.

    The array is a view of the frame, which a decoder may still refer to: do not write to it.
    """
    if (depth := bit_depth(frame.format.name)) > 8 and is_rgb(frame.format.name):  # FFmpeg's is 0.4% too bright.
        weights = np.array([JPEG_WEIGHTS]) * ((1 << depth) - 1) / 65535
        return np.rint(cv2.transform(to_rgb(frame, "rgb48le").to_ndarray().astype(np.float32), weights)).astype(
            np.uint16
        )
    return _samples(_planar(frame), 0)


def planes_of(frame: av.VideoFrame) -> Planes:
    frame = _planar(frame)
    luma = _samples(frame, 0)
    if len(frame.planes) == 1:
        neutral = np.full_like(luma[::2, ::2], 1 << bit_depth(frame.format.name) - 1)
        return luma, neutral, neutral
    return luma, _samples(frame, 1), _samples(frame, 2)


def upright(samples: np.ndarray, info: VideoInfo) -> np.ndarray:
    """A plane as a player shows it, but for a turn that is no right angle."""
    if not (info.rotation or info.mirrored):
        return samples
    turned = np.rot90(samples, 0 if info.rotation % 90 else info.rotation // 90)
    return np.ascontiguousarray(turned[:, ::-1] if info.mirrored else turned)


def frame_of(planes: Planes, pixel_format: str) -> av.VideoFrame:
    height, width = planes[0].shape
    frame = av.VideoFrame(width, height, pixel_format)
    for index, samples in enumerate(planes):
        _samples(frame, index)[:] = samples
    return frame


def resized(planes: Planes, pixel_format: str, width: int, height: int, *, repeat: bool = False) -> Planes:
    """The picture at another size or chroma format. With `repeat`, samples are copied and none is invented."""
    result = []
    for samples, size in zip(planes, plane_sizes(pixel_format, width, height), strict=True):
        rows, columns = samples.shape
        if (columns, rows) == size:
            result.append(samples)
        elif repeat:
            taller = samples.repeat(-(-size[1] // rows), axis=0)
            result.append(taller.repeat(-(-size[0] // columns), axis=1)[: size[1], : size[0]])
        else:
            shrinking = size[0] <= columns and size[1] <= rows
            scaled = cv2.resize(samples, size, interpolation=cv2.INTER_AREA if shrinking else cv2.INTER_CUBIC)
            result.append(np.minimum(scaled, 2 ** bit_depth(pixel_format) - 1) if scaled.itemsize > 1 else scaled)
    return result


def at_depth(planes: Planes, depth: int, wanted: int) -> Planes:
    if depth == wanted:
        return planes
    dtype = np.uint8 if wanted == 8 else np.uint16
    scaled = (np.rint(samples * np.float32(2.0 ** (wanted - depth))) for samples in planes)
    return [np.minimum(samples, 2**wanted - 1).astype(dtype) for samples in scaled]


def to_rgb(frame: av.VideoFrame, pixel_format: str = "rgb24") -> av.VideoFrame:
    full = frame.color_range == ColorRange.JPEG or frame.format.name.startswith(("yuvj", "gray"))
    source_range = ColorRange.JPEG if full or is_rgb(frame.format.name) else ColorRange.MPEG
    return frame.reformat(
        format=pixel_format, src_color_range=source_range, dst_color_range=ColorRange.JPEG, interpolation=_EXACT
    )


def _planar(frame: av.VideoFrame) -> av.VideoFrame:
    name = frame.format.name
    if _PLANAR.fullmatch(name):
        return frame
    depth = bit_depth(name)
    if is_rgb(name):
        return frame.reformat(
            format=planar_format("444", depth),
            dst_colorspace=Colorspace.ITU601,
            src_color_range=ColorRange.JPEG,
            dst_color_range=ColorRange.JPEG,
            interpolation=_EXACT,
        )
    if len(frame.format.components) < 3:
        return frame.reformat(format="gray" if depth == 8 else f"gray{depth}le")
    return frame.reformat(format=planar_format(chroma_name(name), depth), interpolation=Interpolation.POINT)


def _samples(frame: av.VideoFrame, index: int) -> np.ndarray:
    plane = frame.planes[index]
    dtype = np.dtype(np.uint8 if frame.format.components[0].bits <= 8 else "<u2")
    rows = np.frombuffer(memoryview(plane), dtype).reshape(plane.height, plane.line_size // dtype.itemsize)
    return rows[:, : plane.width]
