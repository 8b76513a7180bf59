"""Pairs, sound, names and clips that cannot be shown, in a tape's exports."""

import hashlib
import json

import numpy as np
import pytest
from django.urls import reverse

from features.video.recipes import Recipe
from sessions.models import Hrc, Scene, Stimulus
from sessions.models.clips import RenderedTape
from sessions.services.clips import recipes
from sessions.services.tapes import cue_sheets, rendering
from tests.features.video.samples import decoded, write_clip
from tests.features.video.sounds import heard, known_sound, write_with_sound
from tests.sessions.tape_exports import NO_LEADER, change, give, make_tape, render, sheet, url

pytestmark = pytest.mark.django_db

TRIALS = [("test", "harbour", "low"), ("test", "harbour", "high")]
TIMING = {"announce_seconds": 1, "picture_seconds": 0.2, "grey_seconds": 0.2, "vote_seconds": 1}


@pytest.fixture
def tape(client, settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "media"
    tape = make_tape(client, TRIALS, "dsis", **TIMING)
    give("harbour", None, write_with_sound(tmp_path / "source.mkv", "ffv1"))
    give("harbour", "low", write_with_sound(tmp_path / "low.mkv", "ffv1", first=20, layout="mono", picture_at=0.04))
    give("harbour", "high", write_clip(tmp_path / "high.mkv", "ffv1", first=40, size=(60, 40)))
    return tape


@pytest.fixture
def pairs(tape):
    change(tape, side_by_side=True)
    tape.trials.filter(index=1).update(reference_first=False)
    return tape


def frames_of(cue):
    return slice(int(cue["first_frame"]), int(cue["first_frame"]) + int(cue["frames"]))


def test_a_video_shows_each_pair_in_step_on_the_sides_that_its_sheet_names(client, pairs, run_jobs, tmp_path):
    video = decoded(render(client, pairs, run_jobs, tmp_path / "tape.mp4"))
    cues = sheet(client, "tape-video-cue-sheet", pairs)

    shown = [cue for cue in cues if cue["phase"] == "pair"]
    assert [[cue[column] for column in ("hrc", "file", *cue_sheets.PAIR_COLUMNS)] for cue in shown] == [
        ["low", "", "reference", "test", "source.mkv", "low.mkv"],
        ["high", "", "test", "reference", "high.mkv", "source.mkv"],
    ]
    for cue, corners in zip(shown, ([(0, 0), (96, 0)], [(2, 4), (94, 0)]), strict=True):
        for plane, (step, grey) in enumerate([(1, 126), (2, 128), (2, 128)]):
            expected = np.full((5, 48 // step, 160 // step), grey)
            for side, (x, y) in zip(("left_file", "right_file"), corners, strict=True):
                clip = decoded(tmp_path / cue[side])[plane][:5]
                expected[:, y // step :, x // step :][:, : clip.shape[1], : clip.shape[2]] = clip
            np.testing.assert_array_equal(video[plane][frames_of(cue)], expected)

    announced = [cue for cue in cues if cue["phase"] == "announce"]
    assert [cue["text"] for cue in announced] == ["Trial 1 / Original | Copy", "Trial 2 / Copy | Original"]
    first, second = (video[0][int(cue["first_frame"]), 32:] for cue in announced)
    assert (first[:, :80] != first[:, 80:]).any()
    np.testing.assert_array_equal(first, np.roll(second, 80, axis=1))


@pytest.mark.parametrize("route", ["tape-playlist", "tape-bundle"])
def test_pairs_have_no_playlist_and_the_page_says_so(client, pairs, route):
    page = client.get(url("tape-files", pairs)).text

    assert "cannot show two pictures side by side" in page and url(route, pairs) not in page
    assert "Nothing was downloaded. A playlist cannot show" in client.get(url(route, pairs), follow=True).text


@pytest.mark.slow
@pytest.mark.parametrize("side_by_side", [False, True])
def test_a_video_has_the_sound_of_its_left_clips_only_if_the_study_plays_sound(
    client, tape, run_jobs, tmp_path, side_by_side
):
    change(tape, side_by_side=side_by_side)
    tape.trials.filter(index=0).update(reference_first=not side_by_side)
    sounds = {"source.mkv": known_sound(0.2), "low.mkv": known_sound(0.24, 1)[1920:].repeat(2, axis=1), "high.mkv": 0}

    for play_sound in (False, True):
        change(tape, play_sound=play_sound)
        assert client.get(url("tape-video", tape)).status_code == 404
        track = heard(render(client, tape, run_jobs, tmp_path / "tape.mp4")).reshape(-1, 1920, 2)
        silent = [cue for cue in sheet(client, "tape-video-cue-sheet", tape) if not cue["tone_hz"]]
        assert len(silent) == (2 if side_by_side else 6)
        for cue in silent:
            expected = sounds.get(cue["file"] or cue.get("left_file"), 0) if play_sound else 0
            np.testing.assert_array_equal(track[frames_of(cue)].reshape(-1, 2), expected)


def test_a_playlist_mutes_its_clips_unless_the_study_plays_sound(client, tape):
    assert client.get(url("tape-playlist", tape)).text.count("#EXTVLCOPT:no-audio") == 4
    change(tape, play_sound=True)
    assert "no-audio" not in client.get(url("tape-playlist", tape)).text


def test_a_videos_sheet_has_todays_names(client, tape, run_jobs, tmp_path):
    render(client, tape, run_jobs, tmp_path / "tape.mp4", NO_LEADER | {"slate_seconds": 0.1})
    before = sheet(client, "tape-video-cue-sheet", tape)

    Hrc.objects.filter(name="low").update(name="=lowest")
    Scene.objects.filter(name="harbour").update(name="port")

    renamed = {"low": "'=lowest", "harbour": "port"}
    after = sheet(client, "tape-video-cue-sheet", tape)
    assert after == [{column: renamed.get(cell, cell) for column, cell in cue.items()} for cue in before] != before


def test_a_video_that_an_earlier_release_rendered_keeps_its_fingerprint(tape):
    cues = cue_sheets.tape_cues(tape)
    then = [(c.cue.milliseconds, c.cue.lines, (c.shown[0].clip.sha256, None) if c.shown else None) for c in cues]

    assert rendering.fingerprint(cues) == hashlib.sha256(json.dumps(then).encode()).hexdigest()


def assert_refused(client, tape, cause):
    for route in ("tape-playlist", "tape-bundle"):
        page = client.get(url(route, tape), follow=True).text
        assert "Nothing was downloaded" in page and cause in page
    assert "Lacking in 1 trial" in client.get(reverse("tapes", args=[tape.team.study_id])).text


def test_a_clip_lost_from_the_disk_stops_exports_before_they_start(client, tape, run_jobs):
    client.post(url("tape-files", tape), NO_LEADER)
    Stimulus.objects.get(scene__name="harbour", hrc__name="low").clip.path.unlink()
    run_jobs()

    assert "1 clip is lost" in rendering.latest_job(tape).error
    assert_refused(client, tape, "1 clip is lost")


def test_a_stimulus_of_another_scene_is_in_no_export_not_even_a_finished_video(client, tape, run_jobs, tmp_path):
    stimulus = Stimulus.objects.get(scene__name="harbour", hrc__name="low")
    Stimulus.objects.filter(pk=stimulus.pk).update(clip=None)
    recipes.set_recipe(hrc=stimulus.hrc, recipe=Recipe(blur=1))
    stimulus.refresh_from_db()
    recipes.make_now(stimulus=stimulus)
    render(client, tape, run_jobs, tmp_path / "tape.mp4")

    stimulus.clip.made["scene"] = ["the hash of an earlier clip", None]
    stimulus.clip.save()

    assert_refused(client, tape, "1 clip is out of date")
    assert client.get(url("tape-video", tape)).status_code == 404
    assert client.post(url("tape-files", tape), NO_LEADER, follow=True).text.count("1 clip is out of date") == 2


def test_an_operator_can_render_a_video_again_whose_file_is_gone(client, tape, run_jobs, tmp_path):
    first = render(client, tape, run_jobs, tmp_path / "first.mp4")
    RenderedTape.objects.get().path.unlink()

    assert url("tape-video", tape) not in client.get(url("tape-files", tape)).text
    assert render(client, tape, run_jobs, tmp_path / "second.mp4").read_bytes() == first.read_bytes()
