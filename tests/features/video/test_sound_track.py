import av
import numpy as np
import pytest

from features.video import luma_frames, probe
from features.video.circuit import make_stimulus
from features.video.playable import make_playable
from features.video.recipes import Recipe
from tests.features.video.samples import write_clip
from tests.features.video.sounds import (
    FILES_WITH_SOUND,
    RATE,
    cut_by_edit_list,
    heard,
    known_sound,
    starts,
    write_with_sound,
)


@pytest.mark.parametrize(("name", "codec", "sound_codec", "more", "how"), FILES_WITH_SOUND)
def test_the_browsers_copy_has_the_clips_sound(tmp_path, name, codec, sound_codec, more, how):
    source = write_with_sound(tmp_path / name, codec, sound_codec, **more)

    playable = make_playable(source, tmp_path / "copy")

    assert (playable.how, playable.damage, playable.has_sound, probe(source).has_sound) == (how, "", True, True)
    assert starts(playable.path) == [0, 0]
    count = round(0.4 * more.get("rate", RATE))
    error = 2**-8 if sound_codec == "ac3" else 0  # its decoder gives more than 24 bits
    np.testing.assert_allclose(heard(playable.path)[:count], heard(source)[:count], atol=error, rtol=0)


@pytest.mark.parametrize("codec", ["libx264", "ffv1"])
@pytest.mark.parametrize(
    ("picture_at", "sound_at", "sound_seconds"), [(10, 10, 0.4), (0.2, 0, 1), (0, 0.1, 0.1), (0, 0, 2), (0, 1, 0.2)]
)
def test_sound_is_cut_and_padded_to_the_pictures(tmp_path, codec, picture_at, sound_at, sound_seconds):
    times = {"picture_at": picture_at, "sound_at": sound_at, "sound_seconds": sound_seconds}
    source = write_with_sound(tmp_path / "a.mkv", codec, **times)
    around = np.pad(known_sound(sound_seconds), ((RATE, RATE), (0, 0)))

    copy = make_playable(source, tmp_path / "copy").path

    assert starts(copy) == [0, 0]
    np.testing.assert_array_equal(heard(copy), around[round((1 + picture_at - sound_at) * RATE) :][: RATE * 2 // 5])


def test_a_file_that_browsers_play_is_still_copied_if_its_sound_outlasts_it(tmp_path):
    source = write_with_sound(tmp_path / "a.mp4", sound_codec="aac", sound_seconds=1)

    assert len(heard(make_playable(source, tmp_path / "copy").path)) == 0.4 * RATE


@pytest.mark.parametrize(("name", "codec"), [("a.mp4", "libx264"), ("a.webm", "libvpx-vp9"), ("a.webm", "libvpx")])
def test_a_clip_that_starts_late_gets_a_copy_that_starts_at_0(tmp_path, name, codec):
    source = write_with_sound(tmp_path / name, codec, None, picture_at=10)

    playable = make_playable(source, tmp_path / "copy")

    assert (starts(source), starts(playable.path), playable.how) == ([10], [0], "rewrapped")
    assert (probe(playable.path).seconds, playable.has_sound) == (0.4, False)


def test_frames_that_an_edit_list_hides_are_not_in_the_copy(tmp_path):
    whole = write_clip(tmp_path / "whole.mp4", frames=10)

    copy = make_playable(cut_by_edit_list(whole, tmp_path / "cut.mp4", 3), tmp_path / "copy").path

    with av.open(str(copy)) as container:
        assert container.streams.video[0].frames == 7
    np.testing.assert_array_equal(list(luma_frames(copy)), list(luma_frames(whole))[3:])


def test_damaged_sound_is_recorded_and_what_follows_stays_in_step(tmp_path):
    source = write_with_sound(tmp_path / "a.mp4", sound_codec="flac", frames=15)
    with av.open(str(source)) as container:
        packet = list(container.demux(audio=0))[2]
    content = bytearray(source.read_bytes())
    content[packet.pos : packet.pos + packet.size] = bytes(packet.size)
    source.write_bytes(content)

    playable = make_playable(source, tmp_path / "copy")

    expected = known_sound(0.6)
    expected[packet.pts : packet.pts + packet.duration] = 0
    assert playable.damage.startswith("Its sound is damaged")
    np.testing.assert_array_equal(heard(playable.path), expected)


@pytest.mark.parametrize("recipe", [Recipe(codec="h264", quality=30), Recipe(blur=2, frame_rate=5)], ids=str)
def test_a_stimulus_has_its_scenes_sound(tmp_path, recipe):
    scene = write_with_sound(tmp_path / "scene.mkv", "ffv1", picture_at=0.2, sound_seconds=1)

    made = make_stimulus(scene, recipe, tmp_path / "made")

    np.testing.assert_array_equal(heard(made.path), known_sound(0.6)[RATE // 5 :])
    assert make_playable(made.path, tmp_path / "copy").how == "original"
