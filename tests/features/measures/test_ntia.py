from itertools import islice

import numpy as np
import pytest

from features.measures import profile
from features.video import luma_frames
from tests.features.measures import plain
from tests.features.measures.clips import blurred, held, moving_scene, noisy

SCENE = moving_scene(37)
OTHER = 255 - moving_scene(37, seed=9)
WITH_CUT = np.concatenate([SCENE[:18], OTHER[18:]])


@pytest.mark.parametrize(
    ("original", "processed"),
    [
        (SCENE, blurred(SCENE)),
        (SCENE, noisy(SCENE)),
        (SCENE, held(noisy(SCENE), 3)),
        (WITH_CUT, held(blurred(WITH_CUT), 4)),
        (held(SCENE, 2), noisy(held(SCENE, 2), 0.5)),
        (np.full_like(SCENE, 16), SCENE),
        (SCENE[:, :13, :17], noisy(SCENE[:, :13, :17])),
    ],
    ids=["blur", "noise", "held", "cut", "repeats in the original", "black original", "tiny and odd"],
)
def test_all_thirteen_match_the_plain_version(compare, monkeypatch, original, processed):
    monkeypatch.setattr(profile, "FRAMES_PER_READ", 16)
    found = compare(original, processed, align=False).measures
    assert found == pytest.approx(plain.measures(original, processed), rel=1e-5, abs=1e-6)


def test_real_pictures_with_full_size_tiles_match_the_plain_version(compare, reference_data):
    original = np.stack(list(islice(luma_frames(reference_data / "clips" / "stream-of-water.webm"), 5)))
    processed = noisy(blurred(original), 3)
    found = compare(original, processed, align=False).measures
    assert found == pytest.approx(plain.measures(original, processed), rel=1e-5, abs=1e-6)


def test_ten_bits_are_divided_down_to_the_eight_bit_scale(compare):
    deep = noisy(SCENE).astype(np.uint16) * 4 + np.random.default_rng(0).integers(0, 4, SCENE.shape, np.uint16)
    assert compare(SCENE, deep).measures == pytest.approx(plain.measures(SCENE, deep / 4), rel=1e-5, abs=1e-6)


def test_an_untouched_clip_scores_zero_throughout(compare):
    result = compare(WITH_CUT, WITH_CUT)
    assert result.measures == {f"p{number}": 0 for number in range(1, 14)}
    assert result.warnings == []


def test_blur_loses_detail_and_frequencies_and_adds_none(compare):
    slight, strong = (compare(SCENE, blurred(SCENE, sigma)).measures for sigma in (0.7, 2))
    for name in ("p6", "p7", "p8", "p9", "p12"):
        assert 0 < slight[name] < strong[name]
    assert strong["p13"] < 0.02 * strong["p12"]
    assert strong["p10"] == 0


def test_noise_adds_motion_and_frequencies(compare):
    slight, strong = (compare(SCENE, noisy(SCENE, sigma)).measures for sigma in (3, 12))
    for name in ("p1", "p2", "p5", "p13"):
        assert 0 < slight[name] < strong[name]
    assert strong["p12"] < 0.1 * strong["p13"]
    assert strong["p6"] == 0


@pytest.mark.parametrize(("times", "p10"), [(1, 0), (2, 0.30), (3, 0.48), (6, 0.78)])
def test_held_frames_raise_frame_repetition_and_lost_motion(compare, times, p10):
    result = compare(SCENE, held(SCENE, times))
    assert result.measures["p10"] == pytest.approx(p10, abs=0.005)
    assert result.longest_freeze == times - 1
    assert (result.measures["p6"] > 0.5) == (times > 1)


def test_one_long_freeze_is_reported_though_it_leaves_the_percentile_alone(compare):
    frozen = SCENE.copy()
    frozen[11:20] = frozen[10]
    result = compare(SCENE, frozen, align=False)
    assert (result.longest_freeze, result.measures["p10"]) == (9, 0)
    assert result.measures["p11"] > 0.5


def test_a_cut_is_abrupt_motion_only_where_the_original_has_none(compare):
    late = np.concatenate([SCENE[:18], SCENE[17:18].repeat(3, axis=0), OTHER[21:]])
    assert compare(SCENE, WITH_CUT, align=False).measures["p11"] > 1
    assert compare(WITH_CUT, late, align=False).measures["p11"] == 0


def test_a_single_frame_has_spatial_measures_only(compare):
    result = compare(SCENE[:1], blurred(SCENE[:1]))
    assert {name for name, value in result.measures.items() if value is not None} == {"p7", "p8", "p9", "p12", "p13"}
    assert result.warnings == ["A single frame has no motion, so P1 to P6, P10 and P11 do not apply."]
