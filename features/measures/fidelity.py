"""PSNR, SSIM and VMAF of aligned luma frames, through FFmpeg's own filters."""

import csv
import gc
import math
import tempfile
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from statistics import fmean

import av
import av.filter
import numpy as np

from features.video.align import grey_format
from features.video.pixels import frame_of, planar_format

SMALLEST_SIDE = {"psnr": 1, "ssim": 8, "vmaf": 33}
"""Below these sizes the filters have no window to work on."""
VMAF_MODEL = "vmaf_v0.6.1"
TIME_BASE = Fraction(1, 25)
METADATA_KEYS = {"psnr": "lavfi.psnr.mse.y", "ssim": "lavfi.ssim.Y"}


@dataclass(frozen=True)
class Score:
    """None stands for the infinite PSNR of identical pictures."""

    pooled: float | None
    per_frame: list[float | None]


class _Comparison:
    """One two-input filter. It returns each frame's metadata, where FFmpeg puts the figures."""

    def __init__(self, name: str, options: dict[str, str], like: av.VideoFrame) -> None:
        self._graph = av.filter.Graph()
        self._graph.threads = 1
        comparison = self._graph.add(name, **options)
        self._inputs = [
            self._graph.add_buffer(width=like.width, height=like.height, format=like.format, time_base=TIME_BASE)
            for _ in range(2)
        ]
        for index, source in enumerate(self._inputs):
            source.link_to(comparison, 0, index)
        self._sink = self._graph.add("buffersink")
        comparison.link_to(self._sink)
        self._graph.configure()

    def push(self, original: av.VideoFrame | None, processed: av.VideoFrame | None) -> list[dict[str, str]]:
        self._inputs[0].push(processed)
        self._inputs[1].push(original)
        ready = []
        while True:
            try:
                ready.append(self._sink.pull().metadata)
            except (av.BlockingIOError, av.EOFError):
                return ready


def compare(
    pairs: Iterable[tuple[np.ndarray, np.ndarray]], *, names: Collection[str], bit_depth: int
) -> dict[str, Score]:
    """The named measures over (original, processed) frames of one size and depth."""
    with tempfile.TemporaryDirectory(prefix="vqweb-vmaf-") as folder:
        log = Path(folder) / "vmaf.csv"
        figures = _run_filters(pairs, names, bit_depth, log)
        scores = {}
        if "psnr" in names:
            peak = (1 << bit_depth) - 1
            scores["psnr"] = Score(_psnr(fmean(figures["psnr"]), peak), [_psnr(mse, peak) for mse in figures["psnr"]])
        if "ssim" in names:
            scores["ssim"] = Score(fmean(figures["ssim"]), list(figures["ssim"]))
        if "vmaf" in names:
            with log.open(newline="") as rows:
                per_frame = [float(row["vmaf"]) for row in csv.DictReader(rows)]
            scores["vmaf"] = Score(fmean(per_frame), list(per_frame))
        return scores


def _run_filters(
    pairs: Iterable[tuple[np.ndarray, np.ndarray]], names: Collection[str], bit_depth: int, log: Path
) -> dict[str, list[float]]:
    filters = {
        "psnr": ("psnr", {}),
        "ssim": ("ssim", {}),
        "vmaf": ("libvmaf", {"model": f"version={VMAF_MODEL}", "log_fmt": "csv", "log_path": str(log)}),
    }
    # libvmaf takes no grey frames, though its model reads only luma.
    pixel_format = planar_format("420", bit_depth) if "vmaf" in names else grey_format(bit_depth)
    chroma = [np.zeros(1, np.uint8)] * 2 if "vmaf" in names else []
    comparisons: dict[str, _Comparison] = {}
    figures: dict[str, list[float]] = {name: [] for name in METADATA_KEYS}

    def push(original: av.VideoFrame | None, processed: av.VideoFrame | None) -> None:
        for name, comparison in comparisons.items():
            for metadata in comparison.push(original, processed):
                if name in figures:
                    figures[name].append(float(metadata[METADATA_KEYS[name]]))

    try:
        for index, pair in enumerate(pairs):
            original, processed = (frame_of([luma, *chroma], pixel_format) for luma in pair)
            original.pts = processed.pts = index
            original.time_base = processed.time_base = TIME_BASE
            if not comparisons:
                comparisons.update({name: _Comparison(*filters[name], like=original) for name in names})
            push(original, processed)
        push(None, None)
    finally:
        comparisons.clear()
        if "vmaf" in names:
            _free_graphs(log)
    return figures


def _free_graphs(log: Path) -> None:
    """libvmaf writes its log as its graph is freed, and PyAV's graphs refer to themselves. A full sweep is slow."""
    gc.collect(1)
    if not log.exists():
        gc.collect()


def _psnr(mean_square_error: float, peak: int) -> float | None:
    return 10 * math.log10(peak**2 / mean_square_error) if mean_square_error else None
