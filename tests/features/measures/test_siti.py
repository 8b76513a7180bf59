import json
from itertools import islice

import av
import numpy as np
import pytest
from siti_tools import siti as peer

from features.measures import Settings, Source, measure, pixels
from features.measures.siti import SiTiMeter
from features.video import luma_frames, probe
from tests.features.measures.clips import moving_scene, write_y4m

REAL_CLIPS = [
    "again.mkv",
    "bigbuckbunny.mp4",
    "book.mkv",
    "crystal.mp4",
    "flower.mp4",
    "gnome-launching-applications.webm",
    "stream-of-water.webm",
    "toronto-highway-shortened.mp4",
]


def siti_tools(monkeypatch, frames, *, full_range, bit_depth=8, transfer="sdr", legacy=False):
    """The peer refuses values outside the range and misreads padded lines, so it is handed the frames."""
    step = 2 ** (bit_depth - 8)
    fed = [(frame if full_range else frame.clip(16 * step, 235 * step)).astype(int) for frame in frames]
    monkeypatch.setattr(peer, "read_container", lambda _: iter(fed))
    calculator = peer.SiTiCalculator(
        hdr_mode=peer.HdrMode(transfer),
        bit_depth=bit_depth,
        color_range=peer.ColorRange.FULL if full_range else peer.ColorRange.LIMITED,
        legacy=legacy,
    )
    return calculator.calculate("")[:2]


def ours(frames, **options):
    meter = SiTiMeter(**options)
    for frame in frames:
        meter.add(frame)
    return meter.result()


@pytest.mark.parametrize("name", ["noise.y4m", "sunset-hlg.mov"])
def test_the_true_values_are_met(reference_data, name):
    path = reference_data / "siti" / name
    true = json.loads(path.with_suffix(".json").read_text())
    clip = measure(Source(path), settings=Settings(range="full")).reference
    assert clip.transfer == true["settings"]["hdr_mode"]
    assert clip.si == pytest.approx(true["si"], abs=1e-4)
    assert clip.ti == pytest.approx(true["ti"], abs=1e-4)
    assert clip.clip_si == pytest.approx(np.mean(true["si"]), abs=1e-4)


@pytest.mark.parametrize("legacy", [False, True])
@pytest.mark.parametrize("name", REAL_CLIPS)
def test_real_clips_agree_with_siti_tools(reference_data, monkeypatch, name, legacy):
    path = reference_data / "clips" / name
    with av.open(str(path)) as container:
        planes = [frame.to_ndarray()[: frame.height] for frame in islice(container.decode(video=0), 20, 23)]
    options = {"full_range": probe(path).full_range, "bit_depth": 8, "legacy": legacy}
    si, ti = siti_tools(monkeypatch, planes, **options)
    result = ours(islice(luma_frames(path), 20, 23), **options)
    assert result.si == pytest.approx(si, abs=1e-4)
    assert result.ti == pytest.approx(ti, abs=1e-4)


@pytest.mark.parametrize("full_range", [False, True])
@pytest.mark.parametrize("bit_depth", [8, 10, 12])
@pytest.mark.parametrize(("transfer", "legacy"), [("sdr", False), ("hlg", False), ("hdr10", False), ("sdr", True)])
def test_every_depth_range_and_curve_agrees_with_siti_tools(monkeypatch, transfer, legacy, bit_depth, full_range):
    monkeypatch.setattr(pixels, "STRIP_PIXELS", 8000)  # Several strips, and a short last one.
    frames = np.random.default_rng(3).integers(0, 2**bit_depth, (2, 67, 501))
    frames = frames.astype(np.uint8 if bit_depth == 8 else np.uint16)
    options = {"full_range": full_range, "bit_depth": bit_depth, "transfer": transfer, "legacy": legacy}
    si, ti = siti_tools(monkeypatch, frames, **options)
    result = ours(frames, **options)
    assert result.si + result.ti == pytest.approx(si + ti, abs=1e-4)


@pytest.mark.parametrize("legacy", [False, True])
def test_a_flat_fade_has_no_information_in_either_edition(legacy):
    flat = [np.full((200, 640), level, np.uint8) for level in (30, 200, 200)]
    result = ours(flat, bit_depth=8, full_range=True, legacy=legacy)
    assert result.si + result.ti == pytest.approx([0] * 5, abs=1e-4)


def test_the_legacy_figure_is_the_maximum(tmp_path):
    clip = measure(write_y4m(tmp_path / "a.y4m", moving_scene(6)), settings=Settings(legacy=True)).reference
    assert (clip.clip_si, clip.clip_ti) == (max(clip.si), max(clip.ti))
    assert (clip.frames, len(clip.si), len(clip.ti)) == (6, 6, 5)


def test_stray_values_are_warned_of_unless_the_tag_or_the_override_says_full_range(tmp_path):
    frames = moving_scene(3)
    frames[1, 5, 5] = 250
    untagged = write_y4m(tmp_path / "untagged.y4m", frames)
    tagged = measure(write_y4m(tmp_path / "tagged.y4m", frames, tags="XCOLORRANGE=FULL"))
    overridden = measure(untagged, settings=Settings(range="full"))
    assert "1 of its 3 frames" in measure(untagged).warnings[0]
    assert tagged.warnings == overridden.warnings == []
    assert tagged.reference.si == overridden.reference.si != measure(untagged).reference.si
