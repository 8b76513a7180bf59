"""Chromium plays what `make_playable` gives it, in the colours of the scene."""

import base64
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from features.video import VideoInfo
from features.video.circuit import make_stimulus
from features.video.encode import evenly_timed, write_lossless
from features.video.playable import make_playable
from features.video.recipes import Recipe
from tests.features.video.samples import LAB_FILES, write_lab_file

PLAY = """async source => {
    const video = Object.assign(document.createElement("video"), {muted: true, src: source});
    await new Promise((resolve, reject) => {
        video.onended = resolve;
        video.onerror = () => reject(new Error(video.error.message));
        video.play().catch(reject);
    });
    const canvas = new OffscreenCanvas(8, 8).getContext("2d");
    canvas.drawImage(video, 0, 0);
    return {size: [video.videoWidth, video.videoHeight], colour: [...canvas.getImageData(4, 4, 1, 1).data]};
}"""


@pytest.fixture(scope="module")
def play(browser, tmp_path_factory):
    page = browser.new_page()

    def play(path):
        playable = make_playable(path, tmp_path_factory.mktemp("copy") / "copy")
        content = base64.b64encode(playable.path.read_bytes()).decode()
        return page.evaluate(PLAY, f"data:{playable.media_type};base64,{content}")

    yield play
    page.close()


@pytest.mark.parametrize("lab_file", [*LAB_FILES, ("a.mov", "png", "rgb24", (65, 47), "lossless")], ids=str)
def test_chromium_plays_the_copy_to_its_end(play, tmp_path, lab_file):
    name, codec, pixel_format, size, _ = lab_file

    shown = play(write_lab_file(tmp_path, name, codec, pixel_format, size, frames=3))

    assert tuple(shown["size"]) == size
    assert sum(shown["colour"][:3]) > 0


@pytest.mark.parametrize(
    ("height", "tags"),
    [
        (720, {}),
        (96, {}),
        (96, {"colorspace": 1}),
        (96, {"color_range": 2}),
        (96, {"color_range": 1, "colorspace": 1, "color_primaries": 1, "color_trc": 1}),
        (96, {"color_range": 2, "colorspace": 1, "color_primaries": 1, "color_trc": 1}),
        (720, {"color_range": 1, "colorspace": 6, "color_primaries": 6, "color_trc": 6}),
    ],
    ids=str,
)
def test_a_stimulus_has_its_scenes_colours_whatever_the_codec_and_tags(play, tmp_path, height, tags):
    info = replace(VideoInfo(96, height, Fraction(25), 3, 0.12), **tags)
    orange = [np.full((height // step, 96 // step), level, np.uint8) for step, level in ((1, 100), (2, 90), (2, 190))]
    scene = write_lossless(tmp_path / "scene", info, evenly_timed([orange] * 3, info.rate))
    expected = play(scene)["colour"]

    for codec in ("h264", "hevc", "vp9", "av1"):
        made = make_stimulus(scene, Recipe(codec=codec, quality=4), tmp_path / codec)
        assert play(made.path)["colour"] == pytest.approx(expected, abs=2), codec
