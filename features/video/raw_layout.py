"""Whether a raw file has the layout that was declared, where another would fill it as exactly.

A sample is like its neighbour, the one a line below it and the one a frame later only if those distances are right.
"""

from dataclasses import replace
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

from features.video.info import MAX_SIDE, RawFormat
from features.video.pixels import bit_depth, frame_bytes, planar_format

_PLACES = 16
_SAMPLES_AT_EACH = 2**15
_PLAINLY_CLOSER = 2.5
_SOMEWHAT_CLOSER = 1.25
_LEAST_DIFFERENCE = 2
"""On the 8-bit scale. Flat pictures fit any layout."""
_SHORTEST_SIDE = 32
_OTHER_PACKING = {"uyvy422": "yuyv422", "yuyv422": "uyvy422"}


class _Samples:
    def __init__(self, path: Path, depth: int) -> None:
        self._all = np.memmap(path, np.uint8 if depth == 8 else "<u2", "r")
        self._scale = 1 / (1 << (depth - 8))
        self.count = len(self._all)
        self.difference = cache(self._difference)

    def in_frame(self, layout: RawFormat) -> int:
        return frame_bytes(layout.pixel_format, layout.width, layout.height) // self._all.itemsize

    def is_closer(self, distance: int, than: int, by: float = _PLAINLY_CLOSER) -> bool:
        if max(distance, than) >= self.count:
            return False
        return self.difference(than) > max(by * self.difference(distance), _LEAST_DIFFERENCE)

    def stretches(self, distance: int = 0) -> np.ndarray:
        """A row for each of some places all over the file, and for the samples this far beyond each."""
        length = min(_SAMPLES_AT_EACH, self.count - distance)
        starts = np.unique(np.linspace(0, self.count - distance - length, _PLACES).astype(int) // 4 * 4)
        rows = [[self._all[at + beyond :][:length] for at in starts] for beyond in (0, distance)]
        return np.array(rows, np.float32) * self._scale

    def _difference(self, distance: int) -> float:
        return float(np.abs(np.subtract(*self.stretches(distance))).mean())


def likelier_layout(path: Path, raw: RawFormat) -> RawFormat | None:
    samples = _Samples(path, bit_depth(raw.pixel_format))
    if min(raw.width, raw.height) < _SHORTEST_SIDE // 2:
        return None
    found = replace(raw, pixel_format=_packing(samples, raw.pixel_format))
    found = _with_true_frames(samples, replace(found, width=_width(samples, found)), raw)
    return None if found == raw else found


def _packing(samples: _Samples, declared: str) -> str:
    """Packed luma lies between chroma, in which U and V take turns."""
    if bit_depth(declared) > 8:
        return declared
    if samples.is_closer(4, than=1, by=2) and samples.is_closer(4, than=3, by=2):
        rows = samples.stretches()[0]
        turns = [
            np.abs(half[:, 1:] - half[:, :-1]).mean() / (np.abs(half[:, 2:] - half[:, :-2]).mean() + 0.1)
            for half in (rows[:, 0::2], rows[:, 1::2])
        ]
        if max(turns) > _SOMEWHAT_CLOSER > min(turns):
            return "uyvy422" if turns[0] > turns[1] else "yuyv422"
    elif declared in _OTHER_PACKING and samples.is_closer(1, than=4, by=_SOMEWHAT_CLOSER):
        return "yuv422p"
    return declared


def _width(samples: _Samples, raw: RawFormat) -> int:
    step = 2 if raw.pixel_format in _OTHER_PACKING else 1
    rows = samples.stretches()[0]
    reach = min(4 * step * raw.width, MAX_SIDE, rows.shape[1] // 2)
    if reach <= step * raw.width:
        return raw.width
    # The steps between neighbours correlate at the line's length alone, where the samples do at every short distance.
    steps = rows[:, 4:] - rows[:, :-4] if step > 1 else np.diff(rows)
    likeness = np.fft.irfft((np.abs(np.fft.rfft(steps, 2 * steps.shape[1])) ** 2).sum(axis=0))[:reach:step]
    best = _SHORTEST_SIDE + int(likeness[_SHORTEST_SIDE:].argmax()) if len(likeness) > _SHORTEST_SIDE else raw.width
    # Slanted edges put the peak a little off, and only a width that fills the file will do.
    best = min(range(best - 2, best + 3), key=lambda width: (samples.count % width > 0, abs(width - best)))
    line, declared = step * best, step * raw.width
    if best < raw.width and raw.width % best == 0:  # Two lines were taken for one.
        is_line = samples.is_closer(line, than=line * 3 // 2 // step * step)
        return best if is_line and samples.is_closer(line, than=declared, by=_SOMEWHAT_CLOSER) else raw.width
    # Woven fields are most alike two lines apart, but one line apart they are still more alike than at other distances.
    was_line = all(samples.is_closer(declared, than=declared * part // 16 * 4, by=_SOMEWHAT_CLOSER) for part in (3, 5))
    return best if samples.is_closer(line, than=declared) and not was_line else raw.width


def _with_true_frames(samples: _Samples, raw: RawFormat, declared: RawFormat) -> RawFormat:
    """The height and chroma at which frames repeat. Of layouts with equal frames, the one most like `raw`."""
    depth, own = bit_depth(raw.pixel_format), samples.in_frame(raw)
    planar = [planar_format(chroma, depth) for chroma in ("420", "422", "444") if raw.pixel_format.startswith("yuv")]
    heights = [height for height in range(raw.width // 4, min(3 * raw.width, MAX_SIDE)) if samples.count % height == 0]
    layouts = [
        replace(raw, height=height, pixel_format=pixel_format)
        for pixel_format, height in product([raw.pixel_format, *planar], heights)
    ]
    fitting: dict[int, RawFormat] = {}
    for layout in sorted([raw, *layouts], key=lambda each: each.height != raw.height or raw.width != declared.width):
        if samples.count % samples.in_frame(layout) == 0:
            fitting.setdefault(samples.in_frame(layout), layout)
    repeating = [frame for frame in sorted(fitting) if frame < samples.count]
    if not repeating:
        return raw
    least = min(map(samples.difference, repeating))
    best = next(frame for frame in repeating if samples.difference(frame) <= _SOMEWHAT_CLOSER * least)
    if own % best == 0:  # Several frames were taken for one. They are alike too, so compare with a distance between.
        is_frame = samples.is_closer(best, than=best * 2 // 3 // raw.width * raw.width)
    else:
        is_frame = samples.is_closer(best, than=own)
    return fitting[best] if is_frame else raw
