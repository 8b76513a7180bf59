import av
import numpy as np
import pytest

from features.video import luma_frames, probe
from features.video.playable import make_playable
from features.video.sound import sound_suffix
from tests.features.video.samples import known_frame, known_luma

PLACEHOLDER, LATIN_1 = "QQQQQQ", "Tromsø".encode("latin-1")


def with_latin_1_tags(path, codec, frames, **options):
    """FFmpeg writes only UTF-8, so the tags are overwritten afterwards."""
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, **options)
        container.metadata["title"] = stream.metadata["title"] = stream.metadata["handler_name"] = PLACEHOLDER
        for frame in [*frames, None]:
            container.mux(stream.encode(frame))
    assert PLACEHOLDER.encode() in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(PLACEHOLDER.encode(), LATIN_1))
    return path


@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.mov", "a.avi"])
def test_a_clip_whose_tags_are_not_utf_8_is_read_and_made_playable(tmp_path, name):
    frames = [known_frame(index, 64, 48) for index in range(3)]
    path = with_latin_1_tags(tmp_path / name, "libx264", frames, rate=25, width=64, height=48, options={"qp": "0"})

    assert probe(path).frames == 3
    for clip in (path, make_playable(path, tmp_path / "copy").path):
        np.testing.assert_array_equal(list(luma_frames(clip)), [known_luma(index, 64, 48) for index in range(3)])


def test_a_sound_whose_tags_are_not_utf_8_is_taken(tmp_path):
    silence = av.AudioFrame.from_ndarray(np.zeros((1, 800), np.int16), format="s16", layout="mono")
    silence.sample_rate = 8000
    path = with_latin_1_tags(tmp_path / "a.wav", "pcm_s16le", [silence], rate=8000, layout="mono")

    assert sound_suffix(path.read_bytes(), "a.wav") == ".wav"
