import json
import subprocess
import sys

import cv2
import numpy as np
import pytest

from tests.features.measures.clips import blurred, moving_scene, write_coded, write_y4m
from tests.features.video.samples import write_raw
from vqweb.cli import main

SCENE = moving_scene(24)


@pytest.fixture
def pair(tmp_path):
    late = blurred(np.concatenate([SCENE[:1], SCENE[:1], SCENE]))
    return [str(write_y4m(tmp_path / name, frames).path) for name, frames in (("a.y4m", SCENE), ("b.y4m", late))]


def document(capsys, *words):
    assert main(["measure", *words, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_json_has_the_promised_keys(capsys, pair):
    result = document(capsys, *pair)
    assert [len(result["reference"]["si"]), len(result["reference"]["ti"]), result["reference"]["frames"]] == [
        24,
        23,
        24,
    ]
    assert (result["processed"]["frames"], result["delay"], result["warnings"]) == (26, 2, [])
    assert list(result["measures"]) == [*(f"p{number}" for number in range(1, 14)), "psnr", "ssim", "vmaf"]
    assert (result["settings"]["floor"], result["version"]) == (1, 6)


def test_flags_reach_the_measures(capsys, pair):
    result = document(capsys, *pair, "--measures", "SITI, psnr", "--no-align", "--legacy", "--range", "full")
    assert (list(result["measures"]), result["delay"], result["reference"]["range"]) == (["psnr"], 0, "full")
    assert result["reference"]["clip_si"] == max(result["reference"]["si"])


def test_text_names_each_measure_and_the_reconstructions(capsys, pair):
    main(["measure", *pair])
    text = capsys.readouterr().out
    assert "2 frames, found on TI" in text
    assert "RMS lost motion" in text
    assert "P10 to P13 are reconstructions" in text


def test_two_raw_files_may_differ_in_layout(capsys, tmp_path):
    first, second = write_raw(tmp_path / "a.yuv"), write_raw(tmp_path / "b.yuv", size=(32, 24), depth=10)
    layout = ["--size", "64x48", "--size", "32x24", "--format", "yuv420p", "--format", "yuv420p10le", "--rate", "25"]
    result = document(capsys, str(first), str(second), *layout, "--measures", "siti")
    assert [(result[role]["width"], result[role]["bit_depth"]) for role in ("reference", "processed")] == [
        (64, 8),
        (32, 10),
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["a.y4m", "notes.mp4"], "notes.mp4: it is not a video"),
        (["a.y4m", "cut.y4m"], "cut.y4m: it is truncated"),
        (["list.m3u8"], "list.m3u8: it is a playlist"),
        (["gone.mkv"], "gone.mkv: there is no such file"),
        (["a.yuv", "--size", "64x48"], "a.yuv: raw YUV has no header, so give --format and --rate"),
        (["a.y4m", "--size", "64x48"], "describe raw files"),
        (["a.y4m", "--rate", "30"], "describe raw files"),
        (["a_%03d.png"], "give one, as in --rate 25"),
        (["a_%03d.png", "--rate", "30"], "a_%03d.png: no file has a name of this form"),
        (["a.y4m", "--measures", "psnr"], "Name the processed clip"),
        (["a.y4m", "b.y4m", "--measures", ""], "Name at least one"),
        (["dot.y4m"], "dot.y4m: at 2×2, it is too small"),
    ],
)
def test_bad_input_exits_with_the_cause(capsys, monkeypatch, tmp_path, pair, words, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "notes.mp4").write_text("not a clip")
    (tmp_path / "cut.y4m").write_bytes((tmp_path / "a.y4m").read_bytes()[:-100])
    (tmp_path / "list.m3u8").write_text("#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\na.y4m\n")
    write_y4m(tmp_path / "dot.y4m", SCENE[:, :2, :2])
    assert main(["measure", *words, "--json"]) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert printed.out == ""


def test_a_rate_serves_numbered_images_and_bare_streams(capsys, tmp_path):
    for number, frame in enumerate(SCENE):
        cv2.imwrite(str(tmp_path / f"a_{number:03}.png"), frame)
    bare = write_coded(tmp_path / "b.h264", SCENE, "libx264", options={"crf": "20"})
    result = document(capsys, str(tmp_path / "a_%03d.png"), str(bare.path), "--rate", "50", "--measures", "psnr")
    assert (result["reference"]["rate"], result["processed"]["rate"], result["frames_compared"]) == (50, 50, 24)
    assert result["measures"]["psnr"] > 35


@pytest.mark.parametrize(
    ("depth", "frames", "declared", "message"),
    [
        (8, 4, "yuv420p10le", "If it is 8-bit, give its format as yuv420p."),
        (8, 3, "yuv420p10le", "If it is 8-bit"),
        (10, 4, "yuv420p", "as in 10-bit video. Try a format such as yuv420p10le."),
        (10, 4, "uyvy422", "as in 10-bit video"),
    ],
)
def test_raw_video_of_another_depth_is_refused(capsys, tmp_path, depth, frames, declared, message):
    path = write_raw(tmp_path / "a.yuv", frames=frames, depth=depth)
    assert main(["measure", str(path), "--size", "64x48", "--format", declared, "--rate", "25"]) == 2
    assert message in capsys.readouterr().err


def test_the_command_loads_neither_django_nor_the_statistics(pair):
    script = "import sys, vqweb.cli; vqweb.cli.main(sys.argv[1:]);"
    script += "print(*{'django', 'pandas', 'scipy'} & set(sys.modules), end='.')"
    run = subprocess.run([sys.executable, "-c", script, "measure", *pair], capture_output=True, text=True, check=True)
    assert "VMAF" in run.stdout
    assert run.stdout.endswith("\n.")
