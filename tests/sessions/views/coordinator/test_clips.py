import os
from datetime import timedelta
from pathlib import Path

import pytest
from django.utils import timezone

from features.errors import InputError
from features.jobs.runner import run_job
from features.models import Clip, Job
from features.services.clips import scratch_folder, store_clip
from features.video.recipes import Recipe
from sessions.services.clips import recipes
from sessions.services.clips.attaching import attach_clip
from sessions.services.clips.uploads import sweep_clips
from sessions.services.live.new_sessions import open_next_session
from tests.factories import make_study, make_user, seat_viewers
from tests.features.video.samples import write_clip, write_raw
from tests.sessions.views.coordinator.clip_pages import statuses, stimulus, url, vote_on_everything

pytestmark = pytest.mark.django_db


def stored(settings):
    return sorted(path.name for path in Path(settings.MEDIA_ROOT).rglob("*") if path.is_file())


def test_files_find_their_places_and_the_matrix_shows_the_rest(client, study, send):
    answers = [
        send("park.mkv"),
        send("Park-LOW.mkv", first=1),
        send("park.mkv", first=2, folder="high"),
        send("harbour_low.mp4", b"text"),
    ]

    assert [answer["tone"] for answer in answers] == ["good", "good", "good", "bad"]
    assert statuses(study) == {
        "park": "Ready",
        "harbour": "Missing",
        "park through low": "Ready",
        "park through high": "Ready",
        "harbour through low": "Unplayable",
        "harbour through high": "Missing",
    }
    page = client.get(url("clips", study)).text
    assert "3 of 6 clips are ready" in page
    assert "It is not a video or a still" in page

    send("harbour_low.mkv", first=3)
    assert statuses(study)["harbour through low"] == "Ready"
    assert not study.uploads.exists()


def test_a_broken_file_changes_nothing(study, send, settings, tmp_path):
    send("park_low.mkv")
    before = stimulus(study).clip, stored(settings)

    answer = send("park_low.mkv", (tmp_path / "sent.mkv").read_bytes()[:-300])

    assert "truncated" in answer["text"]
    assert (stimulus(study).clip, stored(settings)) == before
    assert statuses(study)["park through low"] == "Ready"


def test_an_unmatched_file_is_placed_by_hand(client, study, send):
    assert send("<b>take 3</b> & co.mkv")["tone"] == "warn"
    upload, target = study.uploads.get(), stimulus(study)
    assert "b&gt; &amp; co.mkv" in client.get(url("clips", study)).text

    choice = {f"scene-{upload.pk}": target.scene_id, f"hrc-{upload.pk}": target.hrc_id}
    client.post(url("sort-uploads", study), {"action": "place", "upload": upload.pk, **choice})

    assert stimulus(study).clip == upload.clip
    assert not study.uploads.exists()


def test_raw_yuv_waits_for_a_format_that_fits(client, study, send, tmp_path, run_jobs):
    send("park_64x48_25fps.yuv", write_raw(tmp_path / "a.yuv").read_bytes())
    pk = study.uploads.get().pk
    assert 'value="64x48"' in client.get(url("clips", study)).text

    def give(size):
        fields = {f"size-{pk}": size, f"format-{pk}": "yuv420p", f"rate-{pk}": "25"}
        return client.post(url("sort-uploads", study), {"action": "format", "upload": pk, **fields}, follow=True).text

    assert "The size or the format is wrong" in give("64x50")
    assert statuses(study)["park"] == "Missing"
    give("64x48")
    run_jobs()
    clip = study.scenes.get(name="park").clip
    assert (clip.state, clip.seconds, clip.playable_how) == ("ready", 0.16, "lossless")


def test_the_same_file_again_is_harmless_and_another_waits_to_be_confirmed(client, study, send):
    send("park_low.mkv")
    first = stimulus(study).clip

    assert send("park_low.mkv", first.path.read_bytes())["tone"] == "good"
    assert list(Clip.objects.all()) == [first]

    assert send("park_low.mkv", first=5)["tone"] == "warn"
    assert stimulus(study).clip == first
    client.post(url("sort-uploads", study), {"replace": study.uploads.get().pk})
    assert list(Clip.objects.all()) == [stimulus(study).clip] != [first]


def test_a_clip_that_viewers_saw_changes_only_with_a_logged_reason_and_is_kept(client, study, send):
    send("park_low.mkv")
    seen = stimulus(study).clip
    vote_on_everything(study)
    send("park_low.mkv", first=5)
    upload = study.uploads.get()

    refused = client.post(url("sort-uploads", study), {"replace": upload.pk}, follow=True)
    client.post(url("stimulus-clip", study, stimulus(study).pk), {"action": "remove", "reason": " "})
    assert "Give a reason" in refused.text
    assert stimulus(study).clip == seen

    client.post(url("sort-uploads", study), {"replace": upload.pk, "reason": "Wrong take"})
    entry = study.audit_entries.get()
    assert stimulus(study).clip == upload.clip
    assert (entry.reason, seen.sha256[:12] in entry.text) == ("Wrong take", True)
    client.post(url("sort-uploads", study), {"dismiss": study.uploads.get().pk})
    assert b"".join(client.get(url("download-clip", study, seen.pk)).streaming_content) == seen.path.read_bytes()


def test_a_clip_on_the_tape_of_an_open_session_counts_as_seen(study, send):
    send("park_low.mkv")
    lab = study.labs.first()
    seat_viewers(lab.subteams.get())
    open_next_session(subteam=lab.subteams.get(), room=lab.rooms.get(), operator=lab.operators.get(), player="manual")

    with pytest.raises(InputError, match="Give a reason"):
        attach_clip(slot=stimulus(study), clip=None)


def test_a_clips_playable_copy_is_served(client, study, send):
    send("park_low.mkv")
    clip = stimulus(study).clip
    assert client.get(url("play-clip", study, clip.pk)).getvalue() == clip.playable_path.read_bytes()


def test_only_the_studys_coordinators_reach_its_clips(client, study, send):
    send("park_low.mkv")
    target = stimulus(study)
    pages = [url(route, study) for route in ("clips", "recipes")]
    pages += [url("stimulus-clip", study, target.pk), url("scene-clip", study, target.scene_id)]
    pages += [url("recipe", study, target.hrc_id)]
    pages += [url(route, study, target.clip_id) for route in ("play-clip", "download-clip")]
    assert {client.get(page).status_code for page in pages} == {200}
    rival = make_user(is_staff=True)
    other = make_study(coordinator=rival)

    for user in (study.labs.first().operators.get(), rival):
        client.force_login(user)
        assert {client.get(page).status_code for page in pages} == {404}
        assert {client.post(url(r, study)).status_code for r in ("upload-clips", "sort-uploads", "recipes")} == {404}
    assert client.get(url("play-clip", other, target.clip_id)).status_code == 404
    assert client.get(url("stimulus-clip", other, target.pk)).status_code == 404


def test_clips_that_nothing_uses_are_swept_after_a_day(study, send, tmp_path, django_capture_on_commit_callbacks):
    send("park.mkv")
    orphan, young = (store_clip(source=write_clip(tmp_path / "a.mp4"), check_now=True) for _ in range(2))
    Clip.objects.exclude(pk=young.pk).update(created_at=timezone.now() - timedelta(days=2))

    with django_capture_on_commit_callbacks(execute=True), scratch_folder() as abandoned, scratch_folder() as in_use:
        os.utime(abandoned, (0, 0))
        sweep_clips(None)
        assert (abandoned.exists(), in_use.exists()) == (False, True)

    assert set(Clip.objects.all()) == {young, study.scenes.get(name="park").clip}
    assert (orphan.path.exists(), young.path.exists()) == (False, True)


class TestRecipes:
    @pytest.fixture
    def low(self, client, study, send):
        send("park.mkv")
        send("harbour.mkv", first=3)
        low = study.hrcs.get(name="low")
        client.post(url("recipe", study, low.pk), {"codec": "h264", "kbps": "40", "height": "24"})
        low.refresh_from_db()
        return low

    def test_workers_make_every_stimulus_and_report_the_rate_reached(self, client, study, low, run_jobs):
        client.post(url("recipe", study, study.hrcs.get(name="high").pk), {"codec": ""})
        assert "Make 4 stimuli" in client.get(url("recipes", study)).text

        client.post(url("recipes", study), {"make": ""})
        assert statuses(study)["park through low"] == "Waiting"
        run_jobs()

        assert set(statuses(study).values()) == {"Ready"}
        rates = [stimulus(study, scene).clip.made["kbps"] for scene in ("park", "harbour")]
        assert f"{sum(rates) / 2:.1f}" in client.get(url("recipes", study)).text
        assert (stimulus(study).clip.info.height, low.kbps) == (48, 40)
        assert stimulus(study, hrc="high").clip == study.scenes.get(name="park").clip

    def test_a_bad_recipe_is_explained_and_not_saved(self, client, study, low):
        address = url("recipe", study, low.pk)

        assert "H.261 has two sizes" in client.post(address, {"codec": "h261", "kbps": "64"}).text
        assert "This must be a multiple of 2" in client.post(address, {"width": "101"}).text
        assert study.hrcs.get(name="low").recipe == low.recipe

    def test_cancelled_work_makes_nothing(self, client, study, low, run_jobs):
        client.post(url("recipes", study), {"make": low.pk})
        client.post(url("recipes", study), {"cancel": ""})
        run_jobs()

        assert statuses(study)["park through low"] == "Missing"

    def test_one_failure_leaves_the_rest_and_can_be_tried_again(self, client, study, low, run_jobs):
        path = study.scenes.get(name="park").clip.path
        content = path.read_bytes()
        path.write_bytes(content[:-200])
        client.post(url("recipes", study), {"make": ""})
        run_jobs()
        assert [statuses(study)[f"{scene} through low"] for scene in ("park", "harbour")] == ["Failed", "Ready"]
        assert "park.mkv: it is truncated" in client.get(url("recipes", study)).text

        path.write_bytes(content)
        client.post(url("recipes", study), {"make": low.pk})
        run_jobs()
        assert statuses(study)["park through low"] == "Ready"

    @pytest.mark.slow
    def test_a_new_recipe_or_scene_withdraws_what_was_made_but_never_an_upload(self, study, low, send, run_jobs):
        recipes.queue_stimuli(study=study)
        send("harbour_high.mkv", first=5)
        assert statuses(study)["park through low"] == "Ready"
        recipes.set_recipe(hrc=study.hrcs.get(name="high"), recipe=Recipe(blur=1))
        send("park.mkv", first=9)
        attach_clip(slot=study.scenes.get(name="park"), clip=study.uploads.get().clip)
        assert [statuses(study)[f"{scene} through low"] for scene in ("park", "harbour")] == ["Missing", "Ready"]

        recipes.set_recipe(hrc=low, recipe=Recipe(noise_db=-30))
        assert statuses(study)["harbour through low"] == "Missing"
        assert recipes.queue_stimuli(study=study) == 3
        run_jobs()
        assert set(statuses(study).values()) == {"Ready"}
        assert stimulus(study, "harbour", "high").clip.made is None

    def test_an_upload_that_arrives_while_a_stimulus_is_made_wins(self, study, low, tmp_path):
        uploaded = store_clip(source=write_clip(tmp_path / "a.mp4"), check_now=True)

        recipes.make_now(stimulus=stimulus(study), progress=lambda _: attach_clip(slot=stimulus(study), clip=uploaded))

        assert stimulus(study).clip == uploaded
        assert not Clip.objects.filter(made__isnull=False).exists()

    def test_a_job_that_runs_twice_keeps_its_first_stimulus(self, study, low, run_jobs):
        recipes.queue_stimuli(study=study)
        run_jobs()
        first, job = stimulus(study).clip, Job.objects.get(key=recipes.job_key(stimulus(study)))

        Job.objects.filter(pk=job.pk).update(state=Job.State.QUEUED)

        assert run_job(job.pk)
        assert stimulus(study).clip == first

    def test_a_recipe_is_fixed_once_viewers_have_seen_its_stimuli(self, client, study, low, run_jobs):
        recipes.queue_stimuli(study=study)
        run_jobs()
        vote_on_everything(study)

        response = client.post(url("recipe", study, low.pk), {"blur": "3"}, follow=True)

        assert "so it cannot change" in response.text
        assert study.hrcs.get(name="low").recipe == low.recipe

    def test_a_seen_stimulus_outlives_its_scene_and_is_flagged(self, study, low, send, run_jobs):
        recipes.queue_stimuli(study=study)
        run_jobs()
        vote_on_everything(study)
        send("park.mkv", first=9)

        attach_clip(slot=study.scenes.get(name="park"), clip=study.uploads.get().clip, reason="Wrong take")

        assert statuses(study)["park through low"] == "Out of date"
        assert recipes.queue_stimuli(study=study) == 0

    def test_a_stimulus_whose_recipe_changed_while_it_was_made_is_dropped(self, study, low):
        recipes.make_now(
            stimulus=stimulus(study), progress=lambda _: recipes.set_recipe(hrc=low, recipe=Recipe(blur=2))
        )

        assert stimulus(study).clip is None
