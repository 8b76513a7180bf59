"""Pairs that show the same pictures in different forms measure as the plain pair does, and say what was done."""

from dataclasses import replace
from fractions import Fraction

import cv2
import numpy as np
import pytest

from features.errors import InputError
from features.measures import Settings, Source, measure
from features.video import RawFormat, probe
from features.video.playable import make_playable
from tests.features.measures.clips import blurred, moving_scene, noisy, psnr, write_coded, write_y4m

SCENE = moving_scene(20, 96, 64)
SOFT = blurred(SCENE, 0.7)
TRUE = psnr(SCENE, SOFT)
PSNR = Settings(measures=("psnr",))
LOSSLESS_HEVC = {"x265-params": "lossless=1:log-level=none", "preset": "ultrafast"}
WEIGHTS = {1: (0.2126, 0.7152, 0.0722), 6: (0.299, 0.587, 0.114)}
COLOURFUL = np.stack([moving_scene(20, 96, 64, seed) for seed in (1, 2, 3)], axis=-1)


def stretched(frames):
    return np.rint((frames - 16.0) * 255 / 219).astype(np.uint8)


def as_yuv(rgb, matrix, full=False):
    red, _, blue = weights = WEIGHTS[matrix]
    luma = rgb @ np.array(weights)
    chroma = [(rgb[..., 2] - luma) / (2 - 2 * blue), (rgb[..., 0] - luma) / (2 - 2 * red)]
    planes = [luma if full else 16 + luma * 219 / 255, *(128 + each * (1 if full else 224 / 255) for each in chroma)]
    return np.rint(np.stack(planes, axis=1)).astype(np.uint8)


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("degrees", [0, 90, 180, 270])
def test_a_turned_clip_is_measured_as_it_is_shown_on_either_side(tmp_path, degrees, mirrored):
    stored = np.rot90(SOFT[:, :, ::-1] if mirrored else SOFT, -degrees // 90, axes=(1, 2))
    turned = write_coded(tmp_path / "a.mov", stored, "libx265", options=LOSSLESS_HEVC, turn=(degrees, mirrored))
    plain = write_y4m(tmp_path / "b.y4m", SCENE)
    copy = Source(make_playable(turned.path, tmp_path / "copy").path)
    for pair in ((plain, turned), (turned, plain), (plain, copy)):
        result = measure(*pair, PSNR)
        assert (result.measures["psnr"], result.warnings) == (pytest.approx(TRUE), [])
        assert (result.reference.width, result.processed.width) == (96, 96)


@pytest.mark.parametrize("sides", [((0, 0), (10, 10), (0, 0)), ((0, 0), (0, 0), (16, 16)), ((0, 0), (2, 8), (6, 0))])
def test_bars_on_one_side_are_cropped(compare, sides):
    for pair in ((np.pad(SCENE, sides, constant_values=16), SOFT), (SCENE, np.pad(SOFT, sides, constant_values=16))):
        result = compare(*pair, measures=("psnr",))
        assert (result.measures["psnr"], result.causes) == (pytest.approx(TRUE), ["bars or cropping"])
        assert f"to 96×64 ({sides[2][0]} from the left, {sides[1][0]} from the top)" in result.warnings[0]


def test_bars_painted_over_the_picture_are_cropped_from_both(compare):
    masked = np.pad(SOFT[:, 8:-8], ((0, 0), (8, 8), (0, 0)), constant_values=16)
    result = compare(SCENE, masked, measures=("psnr",))
    assert result.measures["psnr"] == pytest.approx(psnr(SCENE[:, 8:-8], SOFT[:, 8:-8]))
    assert result.causes == ["bars or cropping"]


def test_bars_on_both_sides_and_a_squeezed_picture_stay_whole(compare):
    both = [np.pad(frames, ((0, 0), (8, 8), (0, 0)), constant_values=16) for frames in (SCENE, SOFT)]
    result = compare(*both, measures=("psnr",))
    assert (result.measures["psnr"], result.warnings) == (pytest.approx(psnr(*both)), [])
    squeezed = compare(SCENE, np.stack([cv2.resize(frame, (64, 64)) for frame in SCENE]), measures=("psnr",))
    assert squeezed.warnings == [
        "The processed clip was scaled from 64×64 to 96×64. Their shapes (aspect ratios) differ."
    ]


@pytest.mark.parametrize(("matrix", "tag", "full"), [(1, 1, False), (6, 6, True), (1, 2, False), (6, 1, False)])
def test_rgb_takes_the_matrix_and_range_that_the_other_clip_really_has(tmp_path, matrix, tag, full):
    rgb = write_coded(tmp_path / "a.mkv", COLOURFUL, "ffv1", "bgr0")
    planes = as_yuv(blurred(COLOURFUL, 0.7), matrix, full)
    yuv = write_coded(tmp_path / "b.mkv", planes, "ffv1", "yuv444p", colorspace=tag, color_range=1 + full)
    for pair in ((rgb, yuv), (yuv, rgb)):
        result = measure(*pair, PSNR)
        assert result.measures["psnr"] == pytest.approx(
            psnr(as_yuv(COLOURFUL, matrix, full)[:, 0], planes[:, 0]), abs=0.02
        )
        assert ("players take it for" in "".join(result.warnings)) == (matrix != tag)


def test_rgb_against_full_range_video_is_named_though_nothing_is_converted(tmp_path):
    rgb = write_coded(tmp_path / "a.mkv", COLOURFUL, "ffv1", "bgr0")
    yuv = write_coded(tmp_path / "b.mkv", as_yuv(blurred(COLOURFUL, 0.7), 6, True), "ffv1", "yuv444p", color_range=2)
    assert "The reference is RGB" in measure(rgb, yuv, PSNR).warnings[0]


@pytest.mark.parametrize(("first", "second", "words"), [(1, 6, "had the BT.709"), (6, 1, "had the BT.601"), (1, 1, "")])
def test_another_matrix_without_a_tag_is_named(tmp_path, first, second, words):
    reference = write_coded(tmp_path / "a.mkv", as_yuv(COLOURFUL, first), "ffv1", "yuv444p")
    processed = write_coded(tmp_path / "b.mkv", as_yuv(blurred(COLOURFUL, 0.7), second), "ffv1", "yuv444p")
    assert [words in warning for warning in measure(reference, processed, PSNR).warnings] == [True] * bool(words)


def test_a_turn_that_is_no_right_angle_is_named_and_not_applied(tmp_path):
    slanted = write_coded(tmp_path / "a.mov", SOFT, "libx264", options={"qp": "0"}, turn=(135, False))
    result = measure(write_y4m(tmp_path / "b.y4m", SCENE), slanted, PSNR)
    assert (result.measures["psnr"], result.causes) == (pytest.approx(TRUE), ["rotation"])


@pytest.mark.parametrize(
    ("declared", "wrong"), [((96, 64, "yuv422p"), False), ((96, 64, "yuv420p"), True), ((64, 96, "yuv422p"), True)]
)
def test_raw_video_of_another_layout_than_declared_is_named(tmp_path, declared, wrong):
    frames = blurred(SCENE[:1], 2).repeat(12, axis=0)
    np.concatenate([frames, np.full_like(frames, 128)], axis=1).tofile(tmp_path / "a.yuv")
    clip = Source(tmp_path / "a.yuv", RawFormat(*declared))
    assert ("fit 96×64 yuv422p better" in " ".join(measure(clip, clip, PSNR).warnings)) == wrong


@pytest.mark.parametrize(
    "declared",
    [
        *((96, 64, name) for name in ("yuv444p", "yuv422p", "uyvy422")),
        *((*size, "yuv420p") for size in ((48, 32), (192, 128), (64, 64), (96, 128))),
    ],
)
def test_a_wrong_raw_layout_is_named_for_one_clip_alone_too(tmp_path, declared):
    frames = noisy(blurred(SCENE[:1], 1).repeat(24, axis=0), 0.5)
    np.concatenate([frames, np.full_like(frames[:, ::2], 128)], axis=1).tofile(tmp_path / "a.yuv")
    assert measure(Source(tmp_path / "a.yuv", RawFormat(96, 64))).causes == []
    assert measure(Source(tmp_path / "a.yuv", RawFormat(*declared))).causes == ["raw layout"]


@pytest.mark.parametrize("declared", ["uyvy422", "yuyv422", "yuv422p"])
def test_packed_video_under_another_packing_is_named(tmp_path, declared):
    chroma = np.broadcast_to(np.resize(np.uint8([100, 150]), 96), SOFT.shape)
    np.stack([chroma, SOFT], axis=-1).tofile(tmp_path / "a.yuv")
    warnings = measure(Source(tmp_path / "a.yuv", RawFormat(96, 64, declared))).warnings
    assert ("fit 96×64 uyvy422 better" in " ".join(warnings)) == (declared != "uyvy422")


def test_y4m_under_a_raw_name_is_refused_as_such(tmp_path):
    with pytest.raises(InputError, match="not raw YUV, but Y4M"):
        measure(Source(write_y4m(tmp_path / "a.yuv", SCENE).path, RawFormat(96, 64)))


@pytest.mark.parametrize("colour", [True, False])
@pytest.mark.parametrize("deep_first", [True, False])
def test_a_16_bit_image_measures_as_its_8_bit_twin(tmp_path, colour, deep_first):
    one, other = (each[0] for each in ((COLOURFUL, noisy(COLOURFUL, 1.5)) if colour else (SCENE, noisy(SCENE, 1.5))))
    cv2.imwrite(str(tmp_path / "8.png"), one)
    cv2.imwrite(str(tmp_path / "16.png"), other.astype(np.uint16) * 257)
    result = measure(*[Source(tmp_path / name) for name in ("8.png", "16.png")][:: -1 if deep_first else 1], PSNR)
    bgr = np.array(WEIGHTS[6][::-1])
    lumas = (np.rint(one @ bgr), other @ bgr) if colour else (one, other)
    assert (result.measures["psnr"], result.warnings) == (pytest.approx(psnr(*lumas), abs=0.05), [])


@pytest.mark.parametrize(("alpha", "causes"), [(255, []), (0, ["transparency"])])
def test_transparent_parts_are_named(tmp_path, alpha, causes):
    picture = np.dstack([COLOURFUL[0], np.full((64, 96), 255, np.uint8)])
    picture[:8, :8, 3] = alpha
    cv2.imwrite(str(tmp_path / "a.png"), picture)
    cv2.imwrite(str(tmp_path / "b.png"), noisy(COLOURFUL[0], 2))
    assert measure(Source(tmp_path / "a.png"), Source(tmp_path / "b.png"), PSNR).causes == causes


@pytest.mark.parametrize(("rate", "phase"), [(30, 0), (30, 10), (30, 20), (60, 0)])
def test_a_capture_at_a_higher_rate_is_sampled_so_that_no_frame_is_missed(compare, rate, phase):
    result = compare(
        SCENE, SOFT[(np.arange(rate * 4 // 5) * 25 + phase) // rate], processed_rate=f"{rate}:1", measures=("psnr",)
    )
    assert (result.measures["psnr"], result.causes) == (pytest.approx(TRUE, abs=0.02), ["frame rate"])


def test_a_wrong_rate_tag_is_seen_through_several_drops(compare):
    scene = moving_scene(60, 96, 64)
    kept = np.delete(np.arange(60), [12, 22, 40, 41, 50])
    result = compare(scene, scene[kept], processed_rate="25:2", measures=("psnr",))
    assert result.per_frame["psnr"] == [None] * len(kept)


def test_two_matrices_are_made_one(tmp_path):
    clips = [
        write_coded(tmp_path / f"{matrix}.mkv", as_yuv(COLOURFUL, matrix), "ffv1", "yuv444p", colorspace=matrix)
        for matrix in WEIGHTS
    ]
    result = measure(*clips, PSNR)
    assert result.measures["psnr"] > 52  # what rounding leaves
    assert "from the BT.601 colour matrix to the reference's BT.709" in result.warnings[0]


@pytest.mark.parametrize(
    ("frames", "tags", "alike", "words"),
    [
        (stretched(SOFT), "XCOLORRANGE=FULL", True, "converted to limited range"),
        (SOFT, "XCOLORRANGE=FULL", True, "one tag is wrong"),
        (stretched(SOFT), "", False, "as if one were full range"),
    ],
)
def test_full_against_limited_range_goes_by_the_pictures(tmp_path, frames, tags, alike, words):
    clips = write_y4m(tmp_path / "a.y4m", SCENE), write_y4m(tmp_path / "b.y4m", frames, tags=tags)
    for pair in (clips, clips[::-1]):
        result = measure(*pair, PSNR)
        assert result.measures["psnr"] == pytest.approx(TRUE if alike else psnr(SCENE, frames))
        assert [words in warning for warning in result.warnings] == [True]


@pytest.mark.parametrize("rate", ["30:1", "24:1", "50:1", "10:1"])
def test_a_wrong_rate_tag_is_seen_through(compare, rate):
    result = compare(SCENE, SOFT, processed_rate=rate, measures=("psnr",))
    assert (result.measures["psnr"], result.causes) == (pytest.approx(TRUE), ["frame rate"])
    assert "a rate tag is wrong" in result.warnings[0]


def test_a_true_change_of_rate_with_as_many_frames_is_matched_by_time(compare):
    longer = moving_scene(40, 96, 64)
    result = compare(longer[:20], longer[::2], processed_rate="25:2", measures=("psnr",))
    assert result.per_frame["psnr"][::2] == [None] * 10
    assert "matched by time" in result.warnings[0]


def test_four_faults_at_once(tmp_path):
    kept = np.delete(np.arange(20), 9)
    frames = np.pad(stretched(SOFT[kept]), ((0, 0), (12, 12), (0, 0)))
    processed = write_y4m(tmp_path / "b.y4m", frames, rate="30:1", tags="XCOLORRANGE=FULL")
    result = measure(write_y4m(tmp_path / "a.y4m", SCENE), processed, PSNR)
    assert result.measures["psnr"] == pytest.approx(psnr(SCENE[kept], SOFT[kept]))
    assert result.causes == ["bars or cropping", "frame rate", "frames dropped or added", "colour coding"]


@pytest.mark.parametrize(
    ("name", "codec", "options"),
    [("a.h264", "libx264", {"qp": "0"}), ("a.hevc", "libx265", LOSSLESS_HEVC)],
)
def test_a_bare_stream_is_measured_and_played_at_its_own_rate(tmp_path, name, codec, options):
    bare = write_coded(tmp_path / name, SOFT, codec, rate=30, options=options)
    result = measure(write_y4m(tmp_path / "b.y4m", SCENE, rate="30:1"), bare, PSNR)
    assert (result.measures["psnr"], result.warnings) == (pytest.approx(TRUE), [])
    copy = probe(make_playable(bare.path, tmp_path / "copy").path)
    assert (copy.container, copy.frames, copy.rate) == ("mov", 20, 30)
    assert replace(bare, rate=Fraction(50)).probe().seconds == 0.4


@pytest.mark.parametrize(("pattern", "first"), [("a_%03d.png", 1), ("%d.png", 0), ("a (1) %05d.tif", 86400)])
def test_numbered_images_are_a_clip(tmp_path, pattern, first):
    for folder, frames in (("a", SCENE), ("b", SOFT)):
        (tmp_path / folder).mkdir()
        for number, frame in enumerate(frames, first):
            cv2.imwrite(str(tmp_path / folder / (pattern % number)), frame)
    clips = [Source(tmp_path / folder / pattern, rate=Fraction(30)) for folder in "ab"]
    result = measure(*clips, PSNR)
    assert (result.measures["psnr"], result.frames_compared, result.warnings) == (pytest.approx(TRUE), 20, [])

    odd = tmp_path / "b" / (pattern % (first + 5))
    cv2.imwrite(str(odd), SOFT[5, :32])
    with pytest.raises(InputError, match="it is 96×32 gray, and the images before it are 96×64 gray"):
        measure(*clips, PSNR)
    odd.unlink()
    with pytest.raises(InputError) as refusal:
        measure(*clips, PSNR)
    assert f"{odd.name} is missing" in str(refusal.value)


@pytest.mark.parametrize("frames", [1, 2])
def test_a_frame_or_two_at_a_higher_rate_are_measured(compare, frames):
    result = compare(SCENE[:3], SOFT[:frames], processed_rate="60:1", measures=("psnr",))
    assert result.measures["psnr"] == pytest.approx(psnr(SCENE[:1], SOFT[:1]))


def test_sampling_at_a_later_phase_makes_no_difference_in_length(compare):
    late = SOFT[((np.arange(24) * 5 - 2) // 6).clip(0)]
    result = compare(SCENE, late, processed_rate="30:1", measures=("psnr",))
    assert (result.frames_compared, result.causes) == (19, ["frame rate"])
