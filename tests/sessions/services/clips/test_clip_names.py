import pytest

from sessions.services.clips.clip_names import Match, Matcher, guess_raw_format

SCENES = ["harbour", "park", "park joy", "a", "Café", "7"]
HRCS = ["h06", "low", "low noise", "1", "7", "25", "H.264 500k", "720p", "02", "2"]
MATCHER = Matcher([*zip(SCENES, SCENES, strict=True), ("a", "vtc2zm")], list(zip(HRCS, HRCS, strict=True)))


@pytest.mark.parametrize(
    ("name", "scene", "hrc"),
    [
        ("harbour_h06.mp4", "harbour", "h06"),
        ("H6 - Harbour.MOV", "harbour", "h06"),
        ("harbour.mp4", "harbour", None),
        ("harbour_original.y4m", "harbour", None),
        ("park_joy_low.mkv", "park joy", "low"),
        ("park_low_noise.mkv", "park", "low noise"),
        ("park_joy_1920x1080_25fps_yuv420p.yuv", "park joy", None),
        ("park_1080p25_25.yuv", "park", "25"),
        ("park_720p.mp4", "park", "720p"),
        ("vtc2zm_hrc01.avi", "a", "1"),
        ("25-a.avi", "a", "25"),
        ("cafe\u0301_h.264_500k.mp4", "Café", "H.264 500k"),
        ("src07_hrc01.avi", "7", "1"),
        ("park_02.avi", "park", "02"),
        ("park_2.avi", "park", "2"),
    ],
)
def test_names_that_leave_no_doubt(name, scene, hrc):
    assert MATCHER.match(name) == Match(scene, hrc, sure=True)


@pytest.mark.parametrize(
    ("name", "guess"),
    [
        ("harbour_h07.mp4", Match("harbour", "7")),
        ("harbour_medium.mp4", Match("harbour")),
        ("harbour_hrc99.mp4", Match("harbour")),
        ("harbour_low_v2.mp4", Match("harbour")),
        ("harbour_low_final.mp4", Match("harbour", "low")),
        ("park_002.mp4", Match("park")),
        ("parking.mp4", Match()),
        ("harbour_park.mp4", Match()),
        ("", Match()),
    ],
)
def test_names_in_doubt_give_at_most_a_guess(name, guess):
    assert MATCHER.match(name) == guess


def test_a_folder_can_name_the_hrc_or_the_scene():
    assert MATCHER.match("harbour.mp4", "h06") == Match("harbour", "h06", sure=True)
    assert MATCHER.match("h06.mp4", "harbour") == Match("harbour", "h06", sure=True)
    assert MATCHER.match("harbour.mp4", "source") == Match("harbour", None, sure=True)
    assert MATCHER.match("harbour_low.mp4", "Desktop") == Match("harbour", "low", sure=True)
    assert not MATCHER.match("harbour.mp4", "medium").sure
    assert MATCHER.match("harbour.mp4", "Clips") == Match("harbour", None, sure=True)


def matcher(scenes, hrcs):
    return Matcher([(name, name) for name in scenes], [(name, name) for name in hrcs])


LADDER = matcher(["bunny", "water"], ["h264-360p", "h264-300k", "h264", "300k"])
PLAIN = matcher(["bunny", "water", "source code"], ["low", "high"])
SIZES = matcher(["bunny"], ["720p", "h264-1080p", "h261-qcif"])


@pytest.mark.parametrize(
    ("study", "path"),
    [
        (LADDER, "bunny_360p.mp4"),
        (LADDER, "bunny_360p.y4m"),
        (LADDER, "bunny_640x360_25fps.yuv"),
        (LADDER, "bunny_h264_720p.mp4"),
        (LADDER, "h264-300k/720p/water.mp4"),
        (LADDER, "720p/h264-300k/water.mp4"),
        (LADDER, "h264-300k/ref/water.mp4"),
        (LADDER, "h264/bunny_300k.mp4"),
        (PLAIN, "bunny_15fps.mp4"),
        (PLAIN, "bunny_10bit.mkv"),
        (PLAIN, "720p/bunny.mp4"),
        (PLAIN, "medium/clips/bunny.mp4"),
        (PLAIN, "low/bunny_high.mp4"),
        (PLAIN, "water/bunny_high.mp4"),
        (PLAIN, "low/take 2/bunny.mp4"),
        (PLAIN, "PVS/bunny.mp4"),
        (PLAIN, "bunny_hrc.mp4"),
        (PLAIN, "medium/source code.mp4"),
        (PLAIN, "1080p/bunny_1080p.yuv"),
        (PLAIN, "720p/bunny_low_1080p.mp4"),
        (SIZES, "bunny_qcif.yuv"),
        (SIZES, "720p/bunny_h264_1080p.mp4"),
    ],
)
def test_a_note_or_a_folder_that_may_say_what_was_done_is_asked_about(study, path):
    folder, _, name = path.rpartition("/")
    assert not study.match(name, folder).sure


@pytest.mark.parametrize(
    ("study", "path", "hrc"),
    [
        (LADDER, "Our test/h264/300k/bunny.mp4", "h264-300k"),
        (LADDER, "Our test/bunny/h264-360p.mp4", "h264-360p"),
        (LADDER, "bunny_ref_1080p.mp4", None),
        (PLAIN, "Our test/Sources/bunny_1080p50.y4m", None),
        (PLAIN, "Our test/low/clips/bunny.mp4", "low"),
        (PLAIN, "low/bunny_low_1080p.mp4", "low"),
        (PLAIN, "Our test\\high/bunny.mp4", "high"),
        (PLAIN, "Our test/SRC/bunny.y4m", None),
        (PLAIN, "Our test/PVS/bunny_low.mp4", "low"),
        (PLAIN, "1080p/bunny_low_1080p.mp4", "low"),
        (SIZES, "720p/bunny_720p.mp4", "720p"),
        (SIZES, "h264/1080p/bunny_h264_1080p.mp4", "h264-1080p"),
    ],
)
def test_the_whole_path_counts(study, path, hrc):
    folder, _, name = path.rpartition("/")
    assert study.match(name, folder) == Match("bunny", hrc, sure=True)


def test_an_uncompressed_file_with_a_note_is_offered_as_the_scenes_own():
    assert PLAIN.match("bunny_cif.y4m") == Match("bunny", likely_itself=True)


@pytest.mark.parametrize(
    ("name", "hrc"),
    [
        ("still_-2dB.png", "-2dB"),
        ("still_−2dB.png", "-2dB"),
        ("-2dB still.png", "-2dB"),
        ("still_2dB.png", "2dB"),
        ("still_+2dB.png", "2dB"),
        ("still_0.5dB.png", "0.5dB"),
        ("still_3dB.png", None),
        ("still_-5dB.png", None),
        ("still-5dB.png", None),
        ("still-2dB.png", None),
        ("still_0.05dB.png", None),
    ],
)
def test_signs_and_decimals_count(name, hrc):
    found = matcher(["still"], ["-3dB", "5dB", "-2dB", "2dB", "0.5dB"]).match(name)
    assert (found.hrc if found.sure else None, found.sure) == (hrc, bool(hrc))


def test_a_raw_files_name_fills_the_form():
    guess = guess_raw_format("Park_1920x1080_59.94fps_10bit_422.yuv")

    assert guess == {"size": "1920x1080", "pixel_format": "yuv422p10le", "rate": "59.94"}
    assert guess_raw_format("foreman_cif.yuv") == {"size": "352x288", "pixel_format": "yuv420p", "rate": ""}
