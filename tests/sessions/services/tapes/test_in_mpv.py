"""Real mpv plays a tape's exports as their cue sheets say."""

import io
import json
import subprocess
import zipfile

import cv2
import numpy as np
import pytest

from features.video import RawFormat, timed_frames
from features.video.pixels import to_rgb
from features.video.tape import Cue
from features.video.tape.cards import draw_card
from tests.features.video.samples import write_raw
from tests.features.video.sounds import write_with_sound
from tests.sessions.tape_exports import change, download, give, make_tape, render, sheet

pytestmark = pytest.mark.django_db

TRIALS = [("test", "harbour", "low"), ("test", "park", "low")]
RAW = RawFormat(64, 48, "yuv420p10le", 25)
# A line for each file: when its first picture came, when it ended, and whether it was heard.
WATCHER = """
local began, heard, rate, duration
mp.register_event("playback-restart", function()
    began, heard = mp.get_time(), mp.get_property_native("audio-params") ~= nil
    rate, duration = mp.get_property_number("container-fps"), mp.get_property_number("duration")
end)
mp.add_hook("on_unload", 50, function()
    if began then
        local seen = {path = mp.get_property("path"), seconds = mp.get_time() - began, heard = heard}
        seen.rate, seen.duration = rate, duration
        io.write(require("mp.utils").format_json(seen), "\\n")
    end
end)
"""


@pytest.fixture
def tape(client, settings, tmp_path):
    """A long clip whose sound starts first, a short one that starts late, long raw YUV, and a still."""
    settings.MEDIA_ROOT = tmp_path / "media"
    timing = {"announce_seconds": 0.4, "picture_seconds": 0.48, "grey_seconds": 0.2, "vote_seconds": 1}
    tape = make_tape(client, TRIALS, "dsis", **timing)
    tape.trials.filter(index=0).update(kind="demo")
    give("harbour", None, write_with_sound(tmp_path / "cut #1 é.mkv", frames=30, picture_at=0.4, sound_seconds=2))
    give("harbour", "low", write_with_sound(tmp_path / "late.mp4", sound_codec=None, frames=8, first=40, picture_at=10))
    give("park", None, write_raw(tmp_path / "raw.yuv", frames=20, depth=10), RAW)
    cv2.imwrite(str(tmp_path / "still.png"), np.full((48, 64, 3), (30, 120, 220), np.uint8))
    give("park", "low", tmp_path / "still.png")
    return tape


@pytest.fixture
def unpacked(client, tape, tmp_path):
    def unpack():
        zipfile.ZipFile(io.BytesIO(download(client, "tape-bundle", tape))).extractall(tmp_path / "lab")
        return ["--script=lab/mpv.lua", "lab/playlist.m3u8"]

    return unpack


@pytest.fixture
def play(mpv, tmp_path):
    (tmp_path / "watcher.lua").write_text(WATCHER)

    def play(*arguments):
        """How mpv ended, what it said, the files that it played, and every picture that it showed.

        It keeps time only while there is sound, or with `--vo=null`, which saves no pictures.
        """
        output = ["--vo=image", "--vo-image-format=png", "--vo-image-outdir=shown", "--ao=null", "--framedrop=no"]
        quiet = ["--no-config", "--ytdl=no", "--msg-level=all=error", "--script=watcher.lua"]
        done = subprocess.run(
            [mpv, *quiet, *output, *arguments], cwd=tmp_path, capture_output=True, text=True, timeout=90
        )
        files = [json.loads(line) for line in done.stdout.splitlines() if line.startswith("{")]
        pictures = [cv2.imread(str(path))[..., ::-1] for path in sorted(tmp_path.glob("shown/*.png"))]
        return done.returncode, done.stdout + done.stderr, files, pictures

    return play


def pictures_of(cue, folder):
    """One for a card or a still, and otherwise as many as the cue is long."""
    if not cue["file"]:
        return [draw_card(Cue(0, lines=tuple(filter(None, cue["text"].split(" / ")))), 64, 48)]
    frames = timed_frames(folder / cue["file"], RAW if cue["file"] == "raw.yuv" else None)
    return [to_rgb(frame).to_ndarray() for _, frame in frames][: round(float(cue["seconds"]) * 25)]


def assert_same(shown, expected):
    """By luma, as mpv scales chroma its own way. The next frame of a clip is 7 levels brighter."""
    assert len(shown) == len(expected)
    for number, pair in enumerate(zip(shown, expected, strict=True)):
        ours, theirs = (cv2.cvtColor(np.ascontiguousarray(each), cv2.COLOR_RGB2GRAY).astype(int) for each in pair)
        assert np.abs(ours - theirs).mean() < 2.5, number


def test_mpv_plays_the_playlist_as_its_cue_sheet_says(client, tape, unpacked, play, tmp_path):
    cues = sheet(client, "tape-cue-sheet", tape)

    code, said, _, pictures = play(*unpacked())
    _, _, files, _ = play("--vo=null", *unpacked())

    assert code == 0, said
    assert_same(pictures, [picture for cue in cues for picture in pictures_of(cue, tmp_path)])
    for cue, file in zip(cues, files, strict=True):
        assert file["path"].endswith(cue["file"] or ".png") and not file["heard"]
        assert file["seconds"] == pytest.approx(float(cue["seconds"]), abs=0.15)


def test_mpv_plays_a_clips_sound_if_the_study_does(client, tape, unpacked, play, tmp_path):
    change(tape, play_sound=True, announce_seconds=0, grey_seconds=0)
    tape.trials.filter(index=1).delete()
    cues = sheet(client, "tape-cue-sheet", tape)

    _, _, files, pictures = play(*unpacked())

    assert [file["heard"] for file in files] == [True, False, False]
    assert_same(pictures, [picture for cue in cues for picture in pictures_of(cue, tmp_path)])


def test_mpv_does_not_start_a_playlist_that_lacks_a_file(unpacked, play, tmp_path):
    arguments = unpacked()
    (tmp_path / "lab/clips/raw.yuv").unlink()

    code, said, _, pictures = play(*arguments)

    assert (code, pictures) == (1, []) and "needs clips/raw.yuv" in said


def test_mpv_plays_the_video_as_its_cue_sheet_says(client, tape, run_jobs, play, tmp_path):
    render(client, tape, run_jobs, tmp_path / "tape.mp4")
    cues = sheet(client, "tape-video-cue-sheet", tape)
    expected = []
    for cue in cues:
        assert (int(cue["first_frame"]), int(cue["frames"])) == (len(expected), round(float(cue["seconds"]) * 25))
        pictures = pictures_of(cue, tmp_path)
        expected += pictures * (int(cue["frames"]) // len(pictures))

    code, said, (file,), pictures = play("--ao-null-untimed", "tape.mp4")

    assert code == 0, said
    assert_same(pictures, expected)
    assert file["heard"] and (file["rate"], file["duration"]) == pytest.approx((25, len(expected) / 25))
