import csv
from itertools import pairwise

import cv2
import numpy as np
import pytest
from PIL import ExifTags, Image, ImageCms, ImageOps
from pydantic import ValidationError

from features.video import luma_frames, probe
from features.video.circuit import make_stimulus
from features.video.playable import make_playable
from features.video.recipes import Recipe, recipe_for_circuit
from features.video.scenes import DRAWN_SCENES, cut_scene, draw_scene
from tests.features.video.samples import decoded, known_luma, write_clip

CIF = {"codec": "h261", "width": 352, "height": 288}


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    return draw_scene("harbour", tmp_path_factory.mktemp("scene") / "harbour", seconds=1, size=(160, 90))


def luma(path):
    return np.array(list(luma_frames(path)), float)


def error(path, scene):
    return np.sqrt(np.mean((luma(path) - luma(scene)) ** 2))


def updates(path):
    return [bool((earlier != later).any()) for earlier, later in pairwise(luma(path))]


@pytest.mark.parametrize("fields", [CIF, *({"codec": codec} for codec in ("h264", "hevc", "vp9", "av1"))], ids=str)
def test_every_codec_gives_a_playable_stimulus_like_its_scene_and_worse_at_a_lower_rate(tmp_path, scene, fields):
    rates = (300, 3000) if fields is CIF else (20, 400)
    low, high = (make_stimulus(scene, Recipe(kbps=kbps, **fields), tmp_path / str(kbps)) for kbps in rates)

    made, original = probe(low.path), probe(scene)
    for key in ("width", "height", "rate", "frames", "color_range", "colorspace", "color_primaries", "color_trc"):
        assert getattr(made, key) == getattr(original, key), key
    assert low.kbps < high.kbps
    assert 0 < error(high.path, scene) < error(low.path, scene)
    assert make_playable(low.path, tmp_path / "copy").how == "original"


@pytest.mark.parametrize("fields", [CIF, *({"codec": codec} for codec in ("h264", "hevc", "vp9", "av1"))], ids=str)
def test_a_lower_quality_number_is_better(tmp_path, scene, fields):
    fine, coarse = (make_stimulus(scene, Recipe(quality=q, **fields), tmp_path / str(q)) for q in (4, 31))

    assert fine.kbps > coarse.kbps
    assert error(fine.path, scene) < error(coarse.path, scene)


def test_h261_reaches_62_kbits_in_cif_by_skipping_pictures(tmp_path):
    scene = draw_scene("harbour", tmp_path / "scene", seconds=6, size=(160, 90))

    made = make_stimulus(scene, Recipe(kbps=62.4, **CIF), tmp_path / "made")

    assert made.kbps == pytest.approx(62.4, rel=0.1)
    assert made.frame_rate < 15
    assert sum(updates(made.path)) + 1 == round(made.frame_rate * 6)


@pytest.mark.parametrize("coding", [{}, {"codec": "h264", "quality": 20}])
def test_a_smaller_slower_circuit_is_shown_at_the_scenes_size_with_held_frames(tmp_path, scene, coding):
    made = make_stimulus(scene, Recipe(height=44, frame_rate=10, **coding), tmp_path / "made")

    assert luma(made.path).shape == (30, 90, 160)
    assert updates(made.path) == [n % 3 == 0 for n in range(1, 30)]
    assert np.abs(luma(made.path)[3] - luma(scene)).mean(axis=(1, 2)).argmin() == 3


@pytest.mark.parametrize("fields", [CIF, *({"codec": codec} for codec in ("h264", "hevc", "vp9", "av1"))], ids=str)
def test_burst_errors_do_harm_and_keep_the_length(tmp_path, scene, fields):
    clean = make_stimulus(scene, Recipe(quality=10, **fields), tmp_path / "clean")
    struck = make_stimulus(scene, Recipe(quality=10, bursts_per_second=4, **fields), tmp_path / "struck")

    assert (clean.bursts, struck.bursts, probe(struck.path).frames) == (0, 4, 30)
    assert error(struck.path, scene) > error(clean.path, scene)


def test_a_seed_repeats_a_stimulus_to_the_byte_and_another_seed_or_scene_does_not(tmp_path, scene):
    def content(seed, salt):
        recipe = Recipe(kbps=700, bursts_per_second=2, seed=seed, **CIF)
        return make_stimulus(scene, recipe, tmp_path / "made", salt=salt).path.read_bytes()

    assert content(1, 1) == content(1, 1)
    assert len({content(1, 1), content(2, 1), content(1, 2)}) == 3


def test_noise_has_the_level_asked_for_and_blur_takes_detail(tmp_path, scene):
    noisy = make_stimulus(scene, Recipe(noise_db=-30), tmp_path / "noisy")
    blurred = make_stimulus(scene, Recipe(blur=2), tmp_path / "blurred")

    assert 20 * np.log10(error(noisy.path, scene) / 219) == pytest.approx(-30, abs=0.1)
    assert np.diff(luma(blurred.path)).std() < np.diff(luma(scene)).std() / 3
    assert noisy.kbps is None


@pytest.mark.parametrize(
    ("codec", "pixel_format", "size"),
    [("mjpeg", "yuvj420p", (64, 48)), ("ffv1", "yuv420p", (65, 47)), ("ffv1", "yuv422p10le", (64, 48))],
)
def test_a_lossless_circuit_returns_full_range_odd_and_ten_bit_luma_untouched(tmp_path, codec, pixel_format, size):
    scene = write_clip(tmp_path / "a.mkv", codec, pixel_format, size=size)

    made = make_stimulus(scene, Recipe(codec="h264", quality=0), tmp_path / "made")

    np.testing.assert_array_equal(luma(made.path), luma(scene))
    assert probe(made.path).full_range == probe(scene).full_range


def test_a_ten_bit_scene_comes_back_from_an_eight_bit_codec_on_its_own_scale(tmp_path):
    scene = write_clip(tmp_path / "a.mkv", "ffv1", "yuv420p10le")

    made = make_stimulus(scene, Recipe(codec="vp9", quality=0), tmp_path / "made")

    assert probe(made.path).bit_depth == 10
    assert error(made.path, scene) < 4


def test_a_still_comes_out_as_a_still_in_the_same_colours(tmp_path):
    cv2.imwrite(str(tmp_path / "a.png"), np.full((47, 65, 3), (10, 120, 250), np.uint8))

    made = make_stimulus(tmp_path / "a.png", Recipe(codec="hevc", kbps=200), tmp_path / "made")

    assert made.path.suffix == ".png"
    np.testing.assert_allclose(cv2.imread(str(made.path)).astype(int), cv2.imread(str(tmp_path / "a.png")), atol=3)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"codec": "h264"}, "either a bit rate or a quality"),
        ({"codec": "h264", "kbps": 100, "quality": 20}, "either a bit rate or a quality"),
        ({"codec": "h264", "quality": 60}, "from 0"),
        ({"codec": "h261", "kbps": 64}, "two sizes"),
        ({"bursts_per_second": 1}, "need a codec"),
        ({"codec": "h264 -vf movie=x"}, "Input should be"),
        ({"options": "-y"}, "Extra inputs"),
        ({"blur": float("nan")}, "finite"),
    ],
)
def test_a_recipe_that_cannot_be_made_is_refused(fields, message):
    with pytest.raises(ValidationError, match=message):
        Recipe(**fields)


def test_the_test_plans_circuits_map_to_recipes_and_stand_ins_say_so(reference_data):
    with (reference_data / "t1a15/hrcs.csv").open() as file:
        recipes = {int(row["hrc"]): recipe_for_circuit(row) for row in csv.DictReader(file)}

    assert recipes[1].changes_nothing
    assert [hrc for hrc, recipe in recipes.items() if str(recipe).startswith("Stand-in for")] == list(range(2, 11))
    assert [hrc for hrc, recipe in recipes.items() if recipe.bursts_per_second] == [19, 21, 23]
    assert str(recipes[12]) == "H.261, 70.4 kbit/s, 176×144, 10 frames/s, no motion compensation"


@pytest.mark.slow
def test_drawn_scenes_move_and_range_from_calm_to_fast(tmp_path):
    motion = {
        name: np.diff(luma(draw_scene(name, tmp_path / name, seconds=0.7)), axis=0).std() for name in DRAWN_SCENES
    }

    assert min(motion.values()) > 0
    assert max(motion["slide"], motion["presenter"]) < motion["harbour"] < motion["beach-balls"]


def test_a_cut_holds_the_clips_own_pixels(tmp_path):
    clip = write_clip(tmp_path / "a.mkv", frames=50)

    cut = cut_scene(clip, tmp_path / "cut", start=0.4, seconds=1)
    small = probe(cut_scene(clip, tmp_path / "small", seconds=9, max_height=24))

    for ours, theirs in zip(decoded(cut), decoded(clip), strict=True):
        np.testing.assert_array_equal(ours, theirs[10:35])
    assert (small.width, small.height, small.frames) == (32, 24, 50)


def test_a_stills_stimulus_keeps_its_orientation_and_colour_profile(tmp_path):
    turned = Image.Exif()
    turned[ExifTags.Base.Orientation] = 6
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    Image.fromarray(np.dstack([known_luma(0, 64, 32)] * 3)).save(tmp_path / "a.jpg", exif=turned, icc_profile=profile)

    shown = make_playable(tmp_path / "a.jpg", tmp_path / "copy").path
    made = make_stimulus(tmp_path / "a.jpg", Recipe(noise_db=-30), tmp_path / "made").path

    for path in (shown, made):
        with Image.open(path) as image:
            assert (ImageOps.exif_transpose(image).size, image.info["icc_profile"]) == ((32, 64), profile)
    assert error(made, shown) == pytest.approx(255 * 10**-1.5, rel=0.1)
