"""Tiny clips with known samples, written with PyAV alone so that they test our readers independently."""

from fractions import Fraction

import av
import numpy as np


def known_luma(index, width, height, depth=8):
    rows, columns = np.mgrid[:height, :width]
    ramp = (columns * 3 + rows * 5 + index * 7) % 200 + 20
    return ramp.astype(np.uint8) if depth == 8 else (ramp * 4 + index % 4).astype("<u2")


def known_frame(index, width, height, pixel_format="yuv420p"):
    depth = 10 if pixel_format.endswith(("10le", "12le")) else 8
    frame = av.VideoFrame(width, height, pixel_format)
    for number, plane in enumerate(frame.planes):
        samples = known_luma(index + 11 * number, plane.width, plane.height, depth)
        padded = np.zeros((plane.height, plane.line_size // samples.itemsize), samples.dtype)
        padded[:, : plane.width] = samples
        plane.update(padded.tobytes())
    return frame


def write_clip(
    path, codec="libx264", pixel_format="yuv420p", *, size=(64, 48), frames=6, rate=25, first=0, options=None, **tags
):
    rotation = tags.pop("rotation", 0)
    with av.open(str(path), "w", options={"strict": "-1"}) as container:
        stream = container.add_stream(codec, rate=Fraction(rate), options=options or {})
        for name, value in {"width": size[0], "height": size[1], "pix_fmt": pixel_format, **tags}.items():
            setattr(stream.codec_context, name, value)
        if rotation:
            stream.set_display_rotation(rotation)
        source_format = "yuv422p" if pixel_format == "uyvy422" else pixel_format
        for index in range(frames):
            container.mux(stream.encode(known_frame(first + index, *size, source_format)))
        container.mux(stream.encode())
    return path


def write_raw(path, *, size=(64, 48), frames=4, depth=8):
    width, height = size
    with path.open("wb") as file:
        for index in range(frames):
            file.write(known_luma(index, width, height, depth).tobytes())
            file.write(known_luma(index, (width + 1) // 2, (height + 1) // 2, depth).tobytes() * 2)
    return path


def decoded(path):
    """Every frame's planes, as one array a plane."""
    with av.open(str(path)) as container:
        frames = [[samples.copy() for samples in _planes(frame)] for frame in container.decode(video=0)]
    return [np.array(plane) for plane in zip(*frames, strict=True)]


def _planes(frame):
    dtype = np.dtype("<u2" if "10" in frame.format.name else np.uint8)
    for plane in frame.planes:
        yield np.frombuffer(bytes(plane), dtype).reshape(plane.height, -1)[:, : plane.width]


# Name, codec, pixel format, size, and how a browser gets it.
LAB_FILES = [
    ("a.mp4", "libx264", "yuv420p", (64, 48), "original"),
    ("a.mp4", "libx264", "yuv422p10le", (64, 48), "original"),
    ("a.webm", "libvpx-vp9", "yuv420p", (64, 48), "original"),
    ("a.mp4", "libsvtav1", "yuv420p", (64, 64), "original"),
    ("a.mkv", "libx264", "yuv420p", (64, 48), "rewrapped"),
    ("a.mov", "libx264", "yuv420p", (64, 48), "rewrapped"),
    ("a.ts", "libx264", "yuv420p", (64, 48), "rewrapped"),
    ("a.mkv", "libvpx-vp9", "yuv420p", (64, 48), "rewrapped"),
    ("a.mp4", "libx265", "yuv420p10le", (64, 48), "lossless"),
    ("a.avi", "mpeg4", "yuv420p", (854, 48), "lossless"),
    ("a.mkv", "ffv1", "yuv420p", (65, 47), "lossless"),
    ("a.mkv", "ffv1", "yuv422p", (65, 48), "lossless"),
    ("a.mov", "prores", "yuv422p10le", (64, 48), "lossless"),
    ("a.avi", "mjpeg", "yuvj422p", (64, 48), "lossless"),
    ("a.y4m", "rawvideo", "yuv444p", (65, 47), "lossless"),
]


def write_lab_file(folder, name, codec, pixel_format, size, **more):
    options = {"x265-params": "log-level=none"} if codec == "libx265" else {}
    return write_clip(folder / name, codec, pixel_format, size=size, options=options, **more)
