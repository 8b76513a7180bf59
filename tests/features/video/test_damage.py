import av
import pytest

from features.video.playable import make_playable
from tests.features.video.samples import LAB_FILES, write_clip, write_lab_file


def spoil(path, number, share, filling):
    with av.open(str(path)) as container:
        packet = list(container.demux(video=0))[number]
    content = path.read_bytes()
    at = content.index(bytes(packet)) + int(packet.size * share)
    path.write_bytes(content[:at] + filling + content[at + len(filling) :])


@pytest.mark.parametrize(
    ("name", "codec", "pixel_format", "options"),
    [
        ("a.mp4", "libx264", "yuv420p", {"g": "1"}),
        ("a.mp4", "libx265", "yuv420p", {"x265-params": "log-level=none:keyint=1:hash=1:info=0"}),
        ("a.avi", "mpeg4", "yuv420p", {"g": "1"}),
        ("a.avi", "mjpeg", "yuvj420p", {}),
        ("a.mkv", "ffv1", "yuv420p", {"level": "3"}),
    ],
)
def test_damage_that_the_decoder_conceals_is_recorded_each_time(tmp_path, name, codec, pixel_format, options):
    source = write_clip(tmp_path / name, codec, pixel_format, size=(128, 96), frames=8, options=options)
    assert make_playable(source, tmp_path / "whole").damage == ""
    spoil(source, 5, 0.5, b"\xff\x00" * 30)

    for _ in range(2):  # FFmpeg's log would skip a message that repeats the last
        playable = make_playable(source, tmp_path / "copy")
        assert "errors, first after about 0.2 s" in playable.damage
        assert playable.how not in ("original", "rewrapped")


@pytest.mark.parametrize("codec", ["libx264", "libx265"])
def test_zeros_amid_a_frame_are_damage(tmp_path, codec):
    source = write_lab_file(tmp_path, "a.mp4", codec, "yuv420p", (320, 240), frames=3)
    spoil(source, 0, 0.9, bytes(40))

    assert "first at its start" in make_playable(source, tmp_path / "copy").damage


@pytest.mark.parametrize("lab_file", LAB_FILES[::3], ids=str)
def test_a_whole_file_has_none(tmp_path, lab_file):
    assert make_playable(write_lab_file(tmp_path, *lab_file[:4]), tmp_path / "copy").damage == ""
