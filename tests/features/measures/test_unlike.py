"""Frames that are dropped or repeated are followed, and what cannot be made alike is named."""

import cv2
import numpy as np
import pytest

from features.measures import Settings, Source, measure
from features.video import luma_frames
from features.video.circuit import make_stimulus
from features.video.recipes import Recipe
from features.video.scenes import draw_scene
from tests.features.measures.clips import blurred, held, moving_scene, noisy, psnr, write_coded, write_y4m

SCENE = moving_scene(60, 128, 96)
SOFT = noisy(blurred(SCENE, 0.7), 1)
PSNR = Settings(measures=("psnr",))


@pytest.mark.parametrize("seed", range(12))
def test_random_drops_and_repeats_are_followed_exactly(compare, seed):
    random = np.random.default_rng(seed)
    times = np.ones(60, int)
    for place in random.choice([8, 22, 36, 50], random.integers(1, 5), replace=False):
        length = random.integers(1, 6)
        if random.random() < 0.5:
            times[place : place + length] = 0
        else:
            times[place] += length
    times[: random.integers(0, 3)] = 0
    kept = np.flatnonzero(times)
    result = compare(SCENE, SOFT.repeat(times, axis=0), measures=("psnr", "ntia"))
    assert result.measures["psnr"] == pytest.approx(psnr(SCENE[kept], SOFT[kept]))
    assert [run["first"] + index - 1 for run in result.stretches for index in range(run["frames"])] == kept.tolist()
    assert (result.causes, result.longest_freeze) == (["frames dropped or added"], times.max() - 1)


@pytest.mark.parametrize("lost", [1, 58])
def test_a_drop_next_to_either_end_is_followed(compare, lost):
    kept = np.delete(np.arange(60), lost)
    assert compare(SCENE, SOFT[kept], measures=("psnr",)).measures["psnr"] == pytest.approx(
        psnr(SCENE[kept], SOFT[kept])
    )


def test_a_rate_converters_run_in_is_no_slip(compare):
    """FFmpeg's `-r` keeps every frame until it is two behind."""
    kept = [index for index in range(60) if index < 8 or index % 6 != 2]
    assert compare(SCENE, SOFT[kept], processed_rate="125:6", measures=("psnr",)).causes == ["frame rate"]


def test_a_freeze_is_counted_from_when_the_reference_moves(compare):
    shown = np.r_[:20, [19] * 4, 20:50]
    frozen = SOFT[shown]
    frozen[24:27] = SOFT[19]
    assert "drops 3 frames of the reference (frames 25 to 27)" in compare(SCENE[shown], frozen).warnings[0]


@pytest.mark.parametrize("size", [(16, 16), (32, 24), (64, 48)])
def test_small_pictures_are_told_apart(compare, size):
    one, other = (moving_scene(12, *size, seed) for seed in (1, 9))
    for unlike in (other, one[:, ::-1]):
        assert "pictures differ" in compare(one, unlike, measures=("psnr",)).causes
    assert compare(one, blurred(one, 0.7), measures=("psnr",)).causes == []


def test_the_warnings_count_and_place_the_frames(compare):
    times = np.ones(60, int)
    times[[10, 20, 21, 40]] = 0, 0, 0, 7
    dropped, frozen = compare(SCENE, SOFT.repeat(times, axis=0)).warnings
    assert "drops 3 frames of the reference (frames 11, 21 to 22)" in dropped
    assert "6 frames repeated or added (after the reference's frame 41)" in frozen


@pytest.mark.slow
def test_slips_are_followed_beyond_the_frames_that_are_read_at_once(compare):
    long = moving_scene(700, 64, 48)
    result = compare(long, np.delete(long, [511, 650], axis=0), measures=("psnr",))
    assert result.per_frame["psnr"] == [None] * 698


@pytest.mark.parametrize(("last", "words"), [(31, "frame 31"), (40, "frames 31 to 40"), (60, "frames 31 to 60")])
def test_a_freeze_that_replaces_frames_counts_as_error_and_is_named(compare, last, words):
    frozen = SOFT.copy()
    frozen[30:last] = SOFT[29]
    result = compare(SCENE, frozen, measures=("psnr",))
    assert (result.measures["psnr"], result.causes) == (pytest.approx(psnr(SCENE, frozen)), ["freezes"])
    assert f"({words})" in result.warnings[0]


def test_regularly_held_frames_are_no_slips_nor_are_the_references_own(compare):
    result = compare(SCENE, held(SOFT, 3))
    assert (len(result.stretches), result.causes) == (1, ["freezes"])
    assert compare(held(SCENE, 3), held(SOFT, 3)).warnings == []


def with_actor(path):
    frames = SCENE[:1].repeat(60, axis=0)
    for frame, (x, y) in zip(frames, path.astype(int).tolist(), strict=True):
        cv2.circle(frame, (x, y), 7, 230, -1)
    return frames


@pytest.mark.parametrize(
    ("processed", "words"),
    [
        (moving_scene(60, 128, 96, seed=9), "different pictures"),
        (SCENE[:, ::-1, ::-1], "different pictures"),
        (SCENE[:, :, ::-1], "different pictures"),
        (255 - SCENE, "different pictures"),
        (np.concatenate([SCENE[:50], moving_scene(10, 128, 96, seed=9)]), "different pictures in 10 of the 60 frames"),
        (np.roll(SCENE, 2, axis=1), "shifted about 2 pixels down"),
        (np.stack([cv2.resize(frame[5:-5, 7:-7], (128, 96)) for frame in SCENE]), "zoomed"),
    ],
)
@pytest.mark.parametrize("align", [True, False])
def test_other_pictures_are_always_warned_of(compare, processed, words, align):
    assert words in compare(SCENE, processed, measures=("psnr",), align=align).warnings[0]


def test_another_take_in_the_same_setting_is_warned_of(compare):
    takes = [with_actor(np.linspace(*ends, 60)) for ends in (((0, 20), (128, 20)), ((128, 70), (0, 70)))]
    assert "what moves in it is not" in compare(*takes, measures=("psnr",)).warnings[0]


def woven(frames, first):
    both = frames[::2].copy(), frames[1::2].copy()
    result, other = both if first == "t" else both[::-1]
    result[:, 1::2] = other[:, 1::2]
    return result


@pytest.mark.parametrize("tagged", [True, False])
@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ("t", "p", "Only the reference is interlaced"),
        ("p", "b", "Only the processed clip is interlaced"),
        ("t", "b", "top field first in the reference, bottom in the processed clip"),
        ("b", "t", "bottom field first in the reference, top in the processed clip"),
        ("t", "t", ""),
        ("b", "b", ""),
    ],
)
def test_fields_on_one_side_or_in_the_other_order_are_named(tmp_path, first, second, words, tagged):
    source = SCENE[:1].repeat(60, axis=0) if tagged else SCENE  # Without motion, only the tags can tell.
    clips = [
        write_y4m(tmp_path / name, source[::2] if order == "p" else woven(source, order), interlacing=tag)
        for name, order in (("a.y4m", first), ("b.y4m", second))
        for tag in [order if tagged else "p"]
    ]
    result = measure(*clips, PSNR)
    assert ("interlacing" in result.causes) == bool(words)
    assert words in " ".join(result.warnings)


def test_a_lost_interlacing_tag_alone_is_no_difference(tmp_path):
    fields = woven(SCENE, "t")
    clips = write_y4m(tmp_path / "a.y4m", fields, interlacing="t"), write_y4m(tmp_path / "b.y4m", noisy(fields, 2))
    assert measure(*clips, PSNR).warnings == []


def test_frames_that_are_blended_in_time_are_named(compare):
    blended = noisy(0.6 * SCENE[:16] + 0.4 * SCENE[1:17], 1)
    assert "blended in time" in " ".join(compare(SCENE[:16], blended, measures=("psnr",)).warnings)


def test_pulldown_on_one_side_is_named(tmp_path):
    film = write_y4m(tmp_path / "a.y4m", SCENE[:24], rate="24:1")
    video = write_y4m(tmp_path / "b.y4m", woven(SOFT[np.arange(60) * 2 // 5], "t"), rate="30:1")
    assert "Only the processed clip is interlaced" in " ".join(measure(film, video, PSNR).warnings)


SHORT = SCENE[:16]


@pytest.mark.parametrize(
    ("processed", "words"),
    [
        (SHORT[:, np.arange(96) ^ 1], "odd and even lines are swapped"),
        (SHORT / 2 + np.roll(SHORT, 1, axis=2) / 2, "shifted slightly right"),
        (SHORT / 2 + np.roll(SHORT, -1, axis=1) / 2, "shifted slightly up"),
        (255 * (SHORT / 255) ** 2.4, "different curves"),
        (SHORT[np.r_[:7, 8, 7, 9:16]], "2 frames out of order or out of step (frames 8, 9)"),
        (np.maximum(SHORT, np.pad(np.full((8, 16), 200), ((0, 88), (112, 0)))), "all along at the top right"),
        (SHORT + 4, "levels differ (gain 1.00, offset 4)"),
    ],
)
def test_small_differences_of_place_time_and_tone_are_named(compare, processed, words):
    (warning,) = compare(SHORT, noisy(processed, 1), measures=("psnr",)).warnings
    assert words in warning


@pytest.mark.slow
@pytest.mark.parametrize(("name", "crf"), [("crystal.mp4", "38"), ("stream-of-water.webm", "38")])
def test_a_coder_that_shows_blocks_late_gives_no_delay(tmp_path, reference_data, name, crf):
    frames = zip(luma_frames(reference_data / "clips" / name), range(40), strict=False)
    small = np.stack([cv2.resize(frame, (192, 144), interpolation=cv2.INTER_AREA) for frame, _ in frames])
    copy = write_coded(tmp_path / "b.mp4", small, "libx264", options={"crf": crf, "preset": "veryfast"})
    result = measure(write_y4m(tmp_path / "a.y4m", small), copy, PSNR)
    assert (result.delay, result.warnings) == (0, [])


def test_a_drop_that_a_repeat_soon_makes_up_for_is_followed_under_coding_errors(compare):
    steps = np.sqrt(
        np.mean(
            np.diff(cv2.resize(SCENE.transpose(1, 2, 0), (16, 12), interpolation=cv2.INTER_AREA).astype(float)) ** 2
        )
    )
    errors = np.random.default_rng(3).normal(0, 0.45 * steps, (60, 12, 16)).repeat(8, axis=1).repeat(8, axis=2)
    shown = np.r_[:20, 21:26, 25:60]
    assert "frames dropped or added" in compare(SCENE, noisy(SCENE + errors, 1)[shown], measures=("psnr",)).causes


def test_fields_that_blur_wipes_out_are_not_called_deinterlacing(compare):
    fields = woven(SCENE, "t")
    smooth = np.stack([cv2.GaussianBlur(frame, (1, 3), 0) for frame in fields])
    assert compare(fields, smooth, measures=("psnr",)).causes == []


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bigbuckbunny.mp4", "stream-of-water.webm", "toronto-highway-shortened.mp4"])
def test_bad_encodes_of_real_clips_get_no_warning(tmp_path, reference_data, name):
    frames = zip(luma_frames(reference_data / "clips" / name), range(75), strict=False)
    small = np.stack([cv2.resize(frame, (320, 180), interpolation=cv2.INTER_AREA) for frame, _ in frames])
    reference = write_y4m(tmp_path / "a.y4m", small)
    copies = [write_coded(tmp_path / f"{crf}.mp4", small, "libx264", options={"crf": crf}) for crf in ("30", "40")]
    copies += [write_y4m(tmp_path / "b.y4m", blurred(small, 8)), write_y4m(tmp_path / "c.y4m", noisy(small, 30))]
    for copy in copies:
        result = measure(reference, copy, PSNR)
        assert result.measures["psnr"] == pytest.approx(psnr(small, np.stack(list(luma_frames(copy.path)))))
        assert result.warnings == []


@pytest.mark.slow
def test_fast_motion_that_is_badly_coded_is_still_the_same_picture(tmp_path):
    scene = draw_scene("beach-balls", tmp_path / "scene", seconds=2, size=(352, 288))
    for recipe in (Recipe(codec="h264", kbps=30), Recipe(codec="h261", kbps=62, width=176, height=144)):
        coded = make_stimulus(scene, recipe, tmp_path / recipe.codec).path
        assert "pictures differ" not in measure(Source(scene), Source(coded), PSNR).causes


@pytest.mark.slow
def test_a_mirror_image_and_a_later_part_of_a_real_clip_are_other_pictures(compare, reference_data):
    frames = luma_frames(reference_data / "clips" / "toronto-highway-shortened.mp4")
    small = np.stack([cv2.resize(frame, (320, 180), interpolation=cv2.INTER_AREA) for frame in frames])
    for other in (small[:60, :, ::-1], small[84:144]):
        assert "pictures differ" in compare(small[:60], other, measures=("psnr",)).causes


def test_a_coder_that_falls_behind_in_a_dissolve_drops_no_frames(compare):
    def dissolve(shares):
        first, second = (moving_scene(1, 128, 96, seed)[0] for seed in (2, 3))
        return (0.1 * SCENE + 0.9 * (first + np.multiply.outer(shares, second - 1.0 * first))).round().astype(np.uint8)

    original, behind = dissolve(np.linspace(0, 1, 60)), dissolve(np.linspace(0, 0.8, 60))
    result = compare(original, behind, measures=("psnr",))
    assert (result.delay, result.frames_compared) == (0, 60)
    assert result.measures["psnr"] == pytest.approx(psnr(original, behind))


def test_an_even_fade_whose_dark_frames_are_coded_badly_has_no_delay(compare):
    shares = np.linspace(0, 1, 60)[:, None, None]
    fade = (16 + shares * (SCENE[:1] - 16.0)).round().astype(np.uint8)
    coded = noisy(fade, 3)
    coded[:12] = 16
    assert compare(fade, coded, measures=("psnr",)).measures["psnr"] == pytest.approx(psnr(fade, coded))


def test_frames_out_of_order_are_named_at_twice_the_rate(compare):
    swapped = SOFT[np.r_[:20, 21, 20, 22:60]].repeat(2, axis=0)
    assert compare(SCENE, swapped, processed_rate="50:1").causes == ["frame rate", "frames out of place"]


def test_a_slight_shift_is_named_at_twice_the_rate(compare):
    shifted = (0.6 * SOFT + 0.4 * np.roll(SOFT, 1, axis=2)).round().astype(np.uint8).repeat(2, axis=0)
    assert "shifted slightly right" in compare(SCENE, shifted, processed_rate="50:1").warnings[0]


def test_damage_that_sets_in_and_lasts_is_measured_without_a_warning(compare):
    damaged = SHORT.copy()
    damaged[2:, :8, 112:] = 200
    assert compare(SHORT, noisy(damaged, 1), measures=("psnr",)).warnings == []
