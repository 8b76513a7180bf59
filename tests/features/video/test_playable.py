from dataclasses import replace

import av
import cv2
import numpy as np
import pytest

from features.video import RawFormat, luma_frames, probe, timed_frames
from features.video.playable import make_playable
from tests.features.video.samples import LAB_FILES, decoded, known_luma, write_clip, write_lab_file, write_raw


@pytest.mark.parametrize(("name", "codec", "pixel_format", "size", "how"), LAB_FILES)
def test_the_browsers_copy_decodes_to_the_same_pixels_at_the_same_times(tmp_path, name, codec, pixel_format, size, how):
    source = write_lab_file(tmp_path, name, codec, pixel_format, size, rate="30000/1001", frames=12)

    playable = make_playable(source, tmp_path / "copy")

    assert playable.how == how
    assert (playable.path == source) == (how == "original")
    for ours, theirs in zip(decoded(playable.path), decoded(source), strict=True):
        np.testing.assert_array_equal(ours, theirs)
    times = [seconds for seconds, _ in timed_frames(playable.path)]
    assert times == pytest.approx([n * 1001 / 30000 for n in range(12)], abs=0.001)
    assert probe(playable.path).full_range == probe(source).full_range


def test_colour_tags_pixel_shape_and_rotation_are_kept(tmp_path):
    tags = {"color_range": 2, "colorspace": 9, "color_primaries": 9, "color_trc": 18}
    source = write_lab_file(
        tmp_path, "a.mov", "libx265", "yuv420p10le", (64, 48), rotation=90, sample_aspect_ratio=2, **tags
    )
    info = probe(source)

    copied = probe(make_playable(source, tmp_path / "copy").path)

    assert (info.transfer, info.rotation, info.pixel_aspect, info.full_range) == ("hlg", 90, 2, True)
    assert replace(copied, codec="hevc", kbps=info.kbps) == info


def test_raw_ten_bit_of_odd_size_keeps_every_sample(tmp_path):
    source = write_raw(tmp_path / "a.yuv", size=(65, 47), depth=10)

    luma, blue, _ = decoded(make_playable(source, tmp_path / "copy", RawFormat(65, 47, "yuv420p10le")).path)

    np.testing.assert_array_equal(luma[3], known_luma(3, 65, 47, 10))
    np.testing.assert_array_equal(blue[3, ::2, ::2], known_luma(3, 33, 24, 10))


def test_packed_and_interlaced_video_are_copied_without_loss(tmp_path):
    packed = write_clip(tmp_path / "a.avi", "rawvideo", "uyvy422")
    interlaced = write_clip(tmp_path / "b.mp4", options={"x264-params": "tff=1"})

    for source in (packed, interlaced):
        playable = make_playable(source, tmp_path / "copy")
        assert playable.how == "lossless"
        np.testing.assert_array_equal(list(luma_frames(playable.path)), list(luma_frames(source)))


def test_rgb_video_stays_rgb(tmp_path):
    source = write_clip(tmp_path / "a.mov", "png", "rgb24")

    paths = (source, make_playable(source, tmp_path / "copy").path)

    theirs, ours = ([frame.to_ndarray(format="rgb24") for _, frame in timed_frames(path)] for path in paths)
    np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize(
    ("suffix", "how", "error"), [("png", "original", 0), ("bmp", "lossless", 0), ("jpg", "lossless", 1)]
)
def test_a_still_is_shown_as_png(tmp_path, suffix, how, error):
    source = tmp_path / f"a.{suffix}"
    cv2.imwrite(str(source), np.full((47, 65, 3), (10, 120, 250), np.uint8))

    playable = make_playable(source, tmp_path / "copy")

    assert (playable.how, playable.media_type) == (how, "image/png")
    np.testing.assert_allclose(cv2.imread(str(playable.path)).astype(int), cv2.imread(str(source)), atol=error)


def test_twelve_bits_get_no_copy_rather_than_a_rounded_one(tmp_path):
    source = write_clip(tmp_path / "a.mkv", "ffv1", "yuv420p12le")

    assert make_playable(source, tmp_path / "copy").path is None


def test_cancelling_leaves_no_half_written_copy(tmp_path):
    source = write_clip(tmp_path / "a.mkv", "ffv1", frames=30)

    def cancel(share):
        if share > 0.8:
            raise InterruptedError

    with pytest.raises(InterruptedError):
        make_playable(source, tmp_path / "copy", progress=cancel)
    assert list(tmp_path.iterdir()) == [source]


def test_a_freeze_between_timestamps_is_filled_with_its_held_frame(tmp_path):
    source = tmp_path / "freeze.mp4"
    with av.open(str(source), "w") as container:
        stream = container.add_stream("libx264", 10, {"qp": "0"}, width=32, height=32)
        for tick in (0, 1, 2, 7, 8, 9, 10, 11):
            frame = av.VideoFrame.from_ndarray(np.full((48, 32), 20 + tick, np.uint8), format="yuv420p")
            frame.pts = tick
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    copy = make_playable(source, tmp_path / "copy").path
    shown = [(round(10 * seconds), frame.to_ndarray()[0, 0] - 20) for seconds, frame in timed_frames(copy)]
    assert shown == list(enumerate([0, 1, 2, 2, 2, 2, 2, 7, 8, 9, 10, 11]))
