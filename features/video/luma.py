"""A picture's luma under another matrix or range than its own."""

from dataclasses import dataclass

import av
import cv2
import numpy as np

from features.video.info import BT601, BT709, BT2020
from features.video.pixels import JPEG_WEIGHTS, bit_depth, is_rgb, planes_of, to_rgb

MATRIX_NAMES = {BT601: "BT.601", BT709: "BT.709", BT2020: "BT.2020"}
_WEIGHTS = {BT601: JPEG_WEIGHTS, BT709: (0.2126, 0.7152, 0.0722), BT2020: (0.2627, 0.678, 0.0593)}


@dataclass(frozen=True)
class Coding:
    """How colours become luma."""

    matrix: int
    full_range: bool

    def __str__(self) -> str:
        return f"{'full' if self.full_range else 'limited'}-range {MATRIX_NAMES[self.matrix]}"

    def spans(self, depth: int) -> tuple[int, int, int]:
        """The code of black, and the codes that luma and chroma span."""
        step, top = 1 << (depth - 8), (1 << depth) - 1
        return (0, top, top) if self.full_range else (16 * step, 219 * step, 224 * step)


def recoded_luma(frame: av.VideoFrame, own: Coding, wanted: Coding) -> np.ndarray:
    """At the frame's own depth. `own` is ignored for RGB."""
    depth = bit_depth(frame.format.name)
    signal = _of_rgb(frame, wanted.matrix) if is_rgb(frame.format.name) else _of_yuv(frame, own, wanted.matrix)
    black, span, _ = wanted.spans(depth)
    return np.rint(black + span * signal).clip(0, (1 << depth) - 1).astype(np.uint8 if depth == 8 else np.uint16)


def _of_rgb(frame: av.VideoFrame, matrix: int) -> np.ndarray:
    pixel_format, white = ("rgb24", 255) if bit_depth(frame.format.name) == 8 else ("rgb48le", 65535)
    rgb = to_rgb(frame, pixel_format).to_ndarray()
    return cv2.transform(rgb.astype(np.float32), np.array([_WEIGHTS[matrix]]) / white)


def _of_yuv(frame: av.VideoFrame, own: Coding, matrix: int) -> np.ndarray:
    depth, (luma, *chroma) = bit_depth(frame.format.name), planes_of(frame)
    black, span, chroma_span = own.spans(depth)
    signal = (luma.astype(np.float32) - black) / span
    if matrix == own.matrix:
        return signal
    blue, red = ((plane.astype(np.float32) - (1 << (depth - 1))) / chroma_span for plane in chroma)
    (own_red, own_green, own_blue), (new_red, new_green, new_blue) = _WEIGHTS[own.matrix], _WEIGHTS[matrix]
    # R − Y and B − Y are multiples of the chroma, and G − Y follows from them.
    shift = 2 * (1 - own_red) * (new_red - new_green * own_red / own_green) * red
    shift += 2 * (1 - own_blue) * (new_blue - new_green * own_blue / own_green) * blue
    return signal + cv2.resize(shift, (frame.width, frame.height))
