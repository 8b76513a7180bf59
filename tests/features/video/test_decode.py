from fractions import Fraction

import av
import cv2
import numpy as np
import pytest

from features.errors import InputError
from features.video import RawFormat, VideoError, VideoInfo, at_rate, luma_frames, probe, raw_format, timed_frames
from tests.features.video.samples import known_luma, write_clip, write_raw

LOSSLESS = [
    ("a.mp4", "libx264", "yuv420p", (854, 48), {"qp": "0"}),
    ("a.mov", "libx264", "yuv422p10le", (70, 48), {"qp": "0"}),
    ("a.mov", "v210", "yuv422p10le", (96, 48), {}),
    ("a.mkv", "ffv1", "yuv420p10le", (65, 47), {}),
    ("a.webm", "libvpx-vp9", "yuv420p", (65, 47), {"lossless": "1"}),
    ("a.avi", "rawvideo", "uyvy422", (70, 48), {}),
    ("a.y4m", "rawvideo", "yuv420p", (65, 47), {}),
    ("a.y4m", "rawvideo", "yuv422p10le", (70, 48), {}),
    ("a.ts", "libx264", "yuv420p", (64, 48), {"qp": "0"}),
]


@pytest.mark.parametrize(("name", "codec", "pixel_format", "size", "options"), LOSSLESS)
def test_luma_comes_back_as_stored(tmp_path, name, codec, pixel_format, size, options):
    path = write_clip(tmp_path / name, codec, pixel_format, size=size, options=options)
    depth = 10 if "10" in pixel_format else 8

    info = probe(path)

    assert (info.width, info.height, info.frames, info.rate, info.bit_depth) == (*size, 6, 25, depth)
    assert info.seconds == pytest.approx(0.24)
    assert VideoInfo.from_json(info.as_json()) == info
    np.testing.assert_array_equal(list(luma_frames(path)), [known_luma(n, *size, depth) for n in range(6)])


@pytest.mark.parametrize(("name", "codec"), sorted({(name, codec) for name, codec, *_ in LOSSLESS}))
def test_a_truncated_file_is_refused_before_any_frame(tmp_path, name, codec):
    path = write_clip(tmp_path / name, codec, "yuv422p10le" if codec == "v210" else "yuv420p", size=(96, 48), frames=30)
    path.write_bytes(path.read_bytes()[: int(path.stat().st_size * 0.81)])

    for read in (probe, lambda path: next(luma_frames(path))):
        with pytest.raises(VideoError, match=f"{name}: it is truncated"):
            read(path)


@pytest.mark.parametrize(("pixel_format", "depth"), [("yuv420p", 8), ("yuv420p10le", 10)])
def test_raw_yuv_is_read_with_the_layout_given(tmp_path, pixel_format, depth):
    path = write_raw(tmp_path / "a.yuv", size=(65, 47), depth=depth)
    raw = raw_format("65x47", pixel_format, "29.97")

    info = probe(path, raw)

    assert (info.frames, info.rate, info.bit_depth) == (4, Fraction(30000, 1001), depth)
    assert RawFormat.from_json(raw.as_json()) == raw
    np.testing.assert_array_equal(list(luma_frames(path, raw))[3], known_luma(3, 65, 47, depth))


def test_raw_yuv_without_its_layout_or_with_a_wrong_one_says_so(tmp_path):
    path = write_raw(tmp_path / "a.yuv")

    with pytest.raises(VideoError, match="size, format and frame rate must be given"):
        probe(path)
    with pytest.raises(VideoError, match=r"3\.84 frames of 64×50"):
        probe(path, RawFormat(64, 50))


@pytest.mark.parametrize(
    "typed", [("1920", "yuv420p", "25"), ("0x4", "yuv420p", "25"), ("4x4", "rgb", "25"), ("4x4", "nv12", "1/0")]
)
def test_a_mistyped_raw_layout_is_bad_input(typed):
    with pytest.raises(InputError):
        raw_format(*typed)


@pytest.mark.parametrize("suffix", ["png", "jpg", "bmp", "tiff", "webp"])
def test_stills_are_one_frame_with_the_same_luma_in_every_format(tmp_path, suffix):
    path = tmp_path / f"100%d.{suffix}"
    cv2.imwrite(str(path), np.full((47, 65, 3), (40, 120, 200), np.uint8))

    info = probe(path)
    (luma,) = luma_frames(path)

    assert (info.still, info.frames, info.seconds, info.full_range, luma.shape) == (True, 1, 0, True, (47, 65))
    assert luma.mean() == pytest.approx(0.299 * 200 + 0.587 * 120 + 0.114 * 40, abs=1)


def test_a_sixteen_bit_grey_still_keeps_its_samples(tmp_path):
    samples = known_luma(0, 65, 47, 10) * 64
    cv2.imwrite(str(tmp_path / "a.png"), samples)

    assert probe(tmp_path / "a.png").bit_depth == 16
    np.testing.assert_array_equal(next(luma_frames(tmp_path / "a.png")), samples)


@pytest.mark.parametrize("suffix", ["png", "jpg", "webp"])
def test_a_truncated_still_is_refused(tmp_path, suffix):
    _, encoded = cv2.imencode(f".{suffix}", known_luma(0, 200, 200))
    (tmp_path / "cut").write_bytes(encoded.tobytes()[:-40])

    with pytest.raises(VideoError, match="truncated"):
        probe(tmp_path / "cut")


def test_interlaced_video_is_noticed_and_counted_in_frames(tmp_path):
    info = probe(write_clip(tmp_path / "a.mkv", options={"x264-params": "tff=1"}))

    assert (info.interlaced, info.rate, info.frames) == (True, 25, 6)


def test_reordered_frames_in_avi_come_at_even_times(tmp_path):
    path = write_clip(tmp_path / "a.avi", frames=12, options={"x264-params": "bframes=2:b-adapt=0"})

    assert [seconds for seconds, _ in timed_frames(path)] == pytest.approx([n / 25 for n in range(12)])
    assert probe(path).seconds == pytest.approx(0.48)


@pytest.mark.parametrize(
    "text",
    [
        "ffconcat version 1.0\nfile real.mp4\n",
        "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{real}\n#EXT-X-ENDLIST\n",
    ],
)
@pytest.mark.parametrize("name", ["list.mp4", "list.m3u8", "list.ffconcat"])
def test_a_playlist_is_refused_though_what_it_points_to_is_there(tmp_path, text, name):
    real = write_clip(tmp_path / "real.mp4")
    (tmp_path / name).write_text(text.format(real=real))

    with pytest.raises(VideoError, match="it is a playlist"):
        probe(tmp_path / name)


@pytest.mark.parametrize(("content", "cause"), [(b"", "empty"), (b"viewer,score\n" * 99, "not a video")])
def test_other_files_are_refused_with_the_cause(tmp_path, content, cause):
    (tmp_path / "a.mp4").write_bytes(content)

    with pytest.raises(VideoError, match=cause):
        probe(tmp_path / "a.mp4")


def test_sound_alone_is_not_video(tmp_path):
    with av.open(str(tmp_path / "a.mkv"), "w") as container:
        stream = container.add_stream("pcm_s16le", rate=8000, layout="mono")
        sound = av.AudioFrame.from_ndarray(np.zeros((1, 800), np.int16), format="s16", layout="mono")
        sound.sample_rate = 8000
        container.mux(stream.encode(sound))

    with pytest.raises(VideoError, match="only sound"):
        probe(tmp_path / "a.mkv")


def test_a_lower_rate_shows_as_held_frames_and_a_higher_one_is_thinned():
    slow = [(round(n / 15, 3), n) for n in range(3)]
    fast = [(round(n / 60, 3), n) for n in range(6)]

    assert list(at_rate(slow, Fraction(30), last_seconds=1 / 15)) == [0, 0, 1, 1, 2, 2]
    assert list(at_rate(fast, Fraction(30), last_seconds=1 / 60)) == [0, 2, 4]


@pytest.mark.parametrize(
    ("name", "rate", "full_range", "transfer"),
    [
        ("clips/again.mkv", 30, True, "sdr"),
        ("clips/stream-of-water.webm", Fraction(30000, 1001), False, "sdr"),
        ("siti/sunset-hlg.mov", 30, False, "hlg"),
    ],
)
def test_real_clips_are_counted_as_they_decode(reference_data, name, rate, full_range, transfer):
    info = probe(reference_data / name)

    assert (info.rate, info.full_range, info.transfer) == (rate, full_range, transfer)
    assert info.frames == sum(1 for _ in luma_frames(reference_data / name))
