import gc
import json

import av
import av.filter
import numpy as np
import pytest

from features.measures import Settings, Source, measure
from tests.features.measures.clips import blurred, moving_scene, noisy, write_y4m
from tests.features.video.samples import write_clip

FILTERS = ("psnr", "ssim", "vmaf")
SCENE = moving_scene(8)


def ffmpeg(reference, processed, folder):
    """As `ffmpeg -i processed -i reference -lavfi scale,psnr,ssim,libvmaf`: whole frames in, FFmpeg's own logs out."""
    with av.open(str(reference)) as first, av.open(str(processed)) as second:
        originals, copies = list(first.decode(video=0)), list(second.decode(video=0))
    log = folder / "ffmpeg.json"
    metadata = []
    for name, options in (("psnr", {}), ("ssim", {}), ("libvmaf", {"log_fmt": "json", "log_path": str(log)})):
        graph = av.filter.Graph()
        main, other = (
            graph.add_buffer(width=frame.width, height=frame.height, format=frame.format, time_base=frame.time_base)
            for frame in (copies[0], originals[0])
        )
        comparison, sink = graph.add(name, **options), graph.add("buffersink")
        graph.link_nodes(main, graph.add("scale", f"{originals[0].width}:{originals[0].height}"), comparison, sink)
        other.link_to(comparison, 0, 1)
        graph.configure()
        for copy, original in [*zip(copies, originals, strict=True), (None, None)]:
            main.push(copy)
            other.push(original)
        metadata.append([sink.pull().metadata for _ in originals])
    del graph, main, other, comparison, sink
    gc.collect()
    return {
        "psnr": [float(frame["lavfi.psnr.psnr.y"]) for frame in metadata[0]],
        "ssim": [float(frame["lavfi.ssim.Y"]) for frame in metadata[1]],
        "vmaf": [frame["metrics"]["vmaf"] for frame in json.loads(log.read_text())["frames"]],
    }


@pytest.mark.parametrize(
    ("pixel_format", "size"),
    [("yuv420p", (86, 64)), ("yuv420p10le", (86, 64)), ("yuv422p", (86, 64)), ("yuv420p", (44, 32))],
)
def test_coded_clips_score_as_in_ffmpeg(tmp_path, pixel_format, size):
    reference = write_clip(tmp_path / "a.mkv", "ffv1", pixel_format, size=(86, 64))
    processed = write_clip(tmp_path / "b.mkv", "libx264", pixel_format, size=size, options={"crf": "38"})
    result = measure(Source(reference), Source(processed), Settings(measures=FILTERS, align=False))
    expected = ffmpeg(reference, processed, tmp_path)
    for name in FILTERS:
        assert result.per_frame[name] == pytest.approx(expected[name], abs=1e-5)
    assert result.measures["ssim"] == pytest.approx(np.mean(expected["ssim"]))
    assert result.measures["vmaf"] == pytest.approx(np.mean(expected["vmaf"]))


def test_an_odd_width_scores_as_in_ffmpeg_with_or_without_vmaf(tmp_path):
    reference = write_y4m(tmp_path / "a.y4m", SCENE[:, :63, :85])
    processed = write_y4m(tmp_path / "b.y4m", blurred(SCENE[:, :63, :85]))
    expected = ffmpeg(reference.path, processed.path, tmp_path)
    for names in (FILTERS, FILTERS[:2]):
        result = measure(reference, processed, Settings(measures=names))
        for name in names:
            assert result.per_frame[name] == pytest.approx(expected[name], abs=1e-5)


def test_psnr_pools_the_error_so_that_identical_frames_do_not_make_it_infinite(compare):
    processed = np.concatenate([SCENE[:4], noisy(SCENE[4:])])
    result = compare(SCENE, processed, measures=("psnr",), align=False)
    error = np.mean((SCENE.astype(float) - processed) ** 2)
    assert result.measures == {"psnr": pytest.approx(10 * np.log10(255**2 / error), abs=1e-5)}
    assert result.per_frame["psnr"][:4] == [None] * 4


def test_identical_luma_at_two_depths_has_no_finite_psnr_and_says_why(compare):
    result = compare(SCENE, SCENE.astype(np.uint16) * 4, measures=("psnr", "ssim"), align=False)
    assert result.measures == {"psnr": None, "ssim": 1}
    assert result.warnings == ["The two clips' luma is identical, so PSNR is infinite."]


def test_a_picture_too_small_for_vmaf_gets_the_rest_and_the_reason(compare):
    result = compare(SCENE[:, :16, :16], noisy(SCENE[:, :16, :16]), measures=FILTERS, align=False)
    assert result.measures["vmaf"] is None
    assert result.measures["psnr"] == pytest.approx(32.5, abs=0.5)
    assert result.warnings == ["VMAF needs a picture of at least 33×33."]
