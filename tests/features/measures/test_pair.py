import cv2
import numpy as np
import pytest

from features.errors import InputError
from features.measures import Settings, Source, measure
from features.video import luma_frames
from features.video.circuit import make_stimulus
from features.video.recipes import Recipe
from features.video.scenes import cut_scene
from tests.features.measures.clips import blurred, held, lagging, moving_scene, noisy, write_y4m
from tests.features.video.samples import write_clip

SCENE = moving_scene(60)


@pytest.mark.parametrize("delay", [-20, -1, 0, 1, 7, 25])
def test_a_known_delay_is_recovered_through_blur_and_noise(compare, delay):
    result = compare(SCENE, noisy(blurred(lagging(SCENE, delay)), 2))
    assert (result.delay, result.frames_compared, result.warnings) == (delay, 60 - abs(delay), [])


@pytest.mark.parametrize("delay", [-6, 9])
def test_every_measure_is_taken_on_the_aligned_frames(compare, delay):
    result = compare(SCENE, lagging(SCENE, delay), measures=("ntia", "psnr", "ssim"))
    assert result.measures == {f"p{number}": 0 for number in range(1, 14)} | {"psnr": None, "ssim": 1}
    unaligned = compare(SCENE, lagging(SCENE, delay), measures=("psnr",), align=False)
    assert unaligned.delay == 0
    assert unaligned.measures["psnr"] < 25


def test_a_lead_in_costs_none_of_the_originals_frames(compare):
    result = compare(SCENE, np.concatenate([np.full_like(SCENE[:12], 16), SCENE]))
    assert (result.delay, result.frames_compared, result.warnings) == (12, 60, [])


@pytest.mark.parametrize("name", ["book.mkv", "stream-of-water.webm", "toronto-highway-shortened.mp4"])
def test_delays_are_recovered_on_real_clips(compare, reference_data, name):
    frames = luma_frames(reference_data / "clips" / name)
    small = np.stack([cv2.resize(frame, (160, 120), interpolation=cv2.INTER_AREA) for frame in frames])
    for delay in (-4, 11):
        assert compare(small, noisy(blurred(lagging(small, delay), 1), 1), measures=("psnr",)).delay == delay


@pytest.mark.parametrize("delay", [-5, 0, 7])
def test_a_delay_is_exact_even_where_heavy_coding_has_smeared_the_motion(compare, reference_data, tmp_path, delay):
    scene = cut_scene(
        reference_data / "clips" / "stream-of-water.webm", tmp_path / "scene", seconds=1.5, max_height=240
    )
    coded = make_stimulus(scene, Recipe(codec="h264", kbps=60), tmp_path / "coded").path
    original, processed = (np.stack(list(luma_frames(path))) for path in (scene, coded))
    late = np.concatenate([processed[:1].repeat(max(delay, 0), axis=0), processed[max(-delay, 0) :]])
    result = compare(original, late, measures=("psnr",))
    assert (result.delay, result.warnings) == (delay, [])


def test_held_frames_fall_back_on_a_slower_series(compare):
    result = compare(SCENE, lagging(held(SCENE, 2), 5))
    assert result.aligned_on != "TI"
    assert result.delay in (5, 6)  # Each frame is on screen 5 and then 6 frames late.


def test_frames_held_so_long_that_no_series_matches_are_aligned_on_block_means(compare):
    scene = moving_scene(60, 256, 192)
    flicker = np.random.default_rng(1).integers(0, 20, (60, 1, 1), np.uint8)
    result = compare(scene, lagging(held(scene, 3), 9) + flicker, measures=("psnr",))
    assert result.aligned_on == "block means"
    assert result.delay in (9, 10, 11)


def test_a_delay_that_the_pictures_cannot_confirm_is_kept_with_a_warning(compare):
    flickering = SCENE[:1] + np.random.default_rng(1).integers(0, 20, (40, 1, 1), np.uint8)
    result = compare(flickering, lagging(flickering, 4))
    assert result.delay == 4
    assert result.warnings == ["The delay of 4 frames rests on TI alone: the pictures do not confirm it."]


def test_a_scene_without_motion_is_not_shifted_and_is_warned_of_only_if_the_lengths_differ(compare):
    still = SCENE[:1].repeat(30, axis=0)
    result = compare(still, noisy(still))
    assert (result.delay, result.aligned_on, result.warnings) == (0, None, [])
    assert "No delay could be found" in compare(still, noisy(still)[:25]).warnings[0]


def test_series_that_match_where_the_pictures_do_not_are_not_believed(compare):
    flicker = np.random.default_rng(5).integers(-15, 15, (70, 1, 1))
    calm = moving_scene(60) // 2 + 60
    assert compare((calm + flicker[10:]).astype(np.uint8), (calm + flicker[:60]).astype(np.uint8)).delay == 0


def test_a_lower_frame_rate_shows_as_held_frames(compare):
    slow = compare(SCENE, SCENE[::3], processed_rate="25:3", measures=("siti", "ntia", "psnr"), align=False)
    assert slow.measures == compare(SCENE, held(SCENE, 3), measures=("ntia", "psnr"), align=False).measures
    assert (slow.processed.frames, slow.frames_compared) == (20, 60)
    assert slow.warnings == [
        "The processed clip has 8.3333 frames a second and the reference 25, so frames were matched by time."
    ]


def test_a_doubled_frame_rate_loses_nothing(compare):
    doubled = np.stack([SCENE, noisy(SCENE, 30)], axis=1).reshape(-1, *SCENE.shape[1:])
    assert set(compare(SCENE, doubled, processed_rate="50:1").measures.values()) == {0}


def test_time_stamps_rounded_to_milliseconds_hold_no_frame(tmp_path):
    clips = [write_clip(tmp_path / name, "ffv1", frames=40, rate="30000/1001") for name in ("a.avi", "b.mkv")]
    for first, second in (clips, clips[::-1]):
        result = measure(Source(first), Source(second), Settings(measures=("psnr",), align=False))
        assert result.per_frame["psnr"] == [None] * 40


@pytest.mark.parametrize(("original", "processed"), [(60, 45), (45, 60)])
def test_different_lengths_are_compared_where_they_overlap(compare, original, processed):
    result = compare(SCENE[:original], SCENE[:processed], measures=("siti", "ntia"))
    assert (result.reference.frames, result.processed.frames, result.frames_compared) == (original, processed, 45)
    assert set(result.measures.values()) == {0}
    assert "differ in length" in result.warnings[0]


def test_a_smaller_clip_is_scaled_but_keeps_its_own_si(compare, tmp_path):
    small = np.stack([cv2.resize(frame, (43, 32), interpolation=cv2.INTER_AREA) for frame in SCENE])
    result = compare(SCENE, small, measures=("siti", "ntia"))
    assert result.processed.si == measure(write_y4m(tmp_path / "small.y4m", small)).reference.si
    assert result.gain == pytest.approx(1, abs=0.01)
    assert result.measures["p12"] > 0.1
    assert result.warnings == ["The processed clip was scaled from 43×32 to 86×64."]


def test_gain_and_offset_are_reported_and_corrected_only_on_request(compare):
    dimmed = (0.8 * SCENE + 12).round().astype(np.uint8)
    plain = compare(SCENE, dimmed, measures=("ntia", "psnr"))
    corrected = compare(SCENE, dimmed, measures=("ntia", "psnr"), correct_levels=True)
    for result in (plain, corrected):
        assert (result.gain, result.offset) == (pytest.approx(0.8, abs=0.002), pytest.approx(12, abs=0.2))
    assert plain.measures["p9"] == pytest.approx(0.2, abs=0.005)
    assert corrected.measures["p9"] < 0.005
    assert plain.measures["psnr"] < 26 < 50 < corrected.measures["psnr"]


def test_a_black_clip_has_no_gain_to_correct(compare):
    result = compare(SCENE, np.full_like(SCENE, 16), correct_levels=True, align=False)
    assert result.gain is None
    assert "different pictures" in result.warnings[0]
    assert "were not corrected" in result.warnings[-1]


def test_interlacing_and_chroma_format_do_not_change_luma(tmp_path):
    woven = write_y4m(tmp_path / "woven.y4m", SCENE[:10], chroma="422", interlacing="t")
    result = measure(woven, write_y4m(tmp_path / "plain.y4m", SCENE[:10]), Settings(measures=("siti", "psnr")))
    assert result.reference.si == result.processed.si
    assert result.measures == {"psnr": None}


@pytest.mark.parametrize("scale", [np.uint8(1), np.uint16(256)])
def test_stills_of_8_and_16_bits_are_measured(tmp_path, scale):
    for name, picture in (("a.png", SCENE[0]), ("b.png", blurred(SCENE[:1])[0])):
        cv2.imwrite(str(tmp_path / name), picture * scale)
    result = measure(Source(tmp_path / "a.png"), Source(tmp_path / "b.png"))
    error = np.mean((SCENE[0].astype(float) - blurred(SCENE[:1])[0]) ** 2)
    assert result.measures["psnr"] == pytest.approx(10 * np.log10(255**2 / error), abs=0.04)
    assert 0 < result.measures["vmaf"] < 90
    assert (result.reference.ti, result.reference.clip_ti, result.delay) == ([], None, 0)


def test_progress_rises_to_one_and_can_stop_the_work(tmp_path):
    clip = write_y4m(tmp_path / "a.y4m", SCENE[:10])
    shares = []
    measure(clip, clip, progress=shares.append)
    assert shares == sorted(shares)
    assert shares[-1] == pytest.approx(1)

    def stop(share):
        if share > 0.9:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        measure(clip, clip, progress=stop)


def test_an_unknown_measure_is_named():
    with pytest.raises(InputError, match="“mse” is not one of siti, ntia, psnr, ssim, vmaf"):
        Settings(measures=("psnr", "mse"))
