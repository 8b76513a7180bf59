"""Clips that are lost, damaged, too deep for browsers, or were checked by an earlier release."""

import shutil

import pytest
from django.utils import timezone

from features.errors import InputError
from features.models import Clip, Job
from features.services.clips import mend_lost, recheck, store_clip
from tests.features.video.samples import write_clip
from tests.features.video.sounds import heard, write_with_sound

pytestmark = pytest.mark.django_db


@pytest.fixture(autouse=True)
def media(settings, tmp_path):
    settings.MEDIA_ROOT = tmp_path / "media"


def as_an_earlier_release_left(clip, **fields):
    del clip.probed["has_sound"]
    Clip.objects.filter(pk=clip.pk).update(probed=clip.probed, **fields)
    clip.refresh_from_db()
    assert clip.needs_recheck and clip.info.has_sound is None


def test_a_clip_that_no_browser_plays_is_ready_and_an_earlier_refusal_of_it_is_lifted(tmp_path, run_jobs):
    clip = store_clip(source=write_clip(tmp_path / "a.mkv", "ffv1", "yuv420p12le"), check_now=True)
    assert (clip.is_ready, clip.plays_in_browsers, clip.is_lost, clip.needs_recheck) == (True, False, False, False)
    as_an_earlier_release_left(clip, state="unplayable", error="Browsers play 8-bit and 10-bit video.")

    recheck(clip=clip)
    run_jobs()

    clip.refresh_from_db()
    assert (clip.is_ready, clip.error, clip.needs_recheck) == (True, "", False)


@pytest.mark.parametrize("gone", ["path", "playable_path", "folder"])
def test_a_lost_clip_is_mended_only_by_the_same_file(tmp_path, run_jobs, gone):
    source = write_clip(tmp_path / "a.mkv", "ffv1")
    clip, again = (store_clip(source=source, check_now=True) for _ in range(2))
    shutil.rmtree(clip.path.parent) if gone == "folder" else getattr(clip, gone).unlink()

    with pytest.raises(InputError, match="not the file that was lost"):
        mend_lost(clip=clip, source_clip=store_clip(source=write_clip(tmp_path / "b.mkv", "ffv1", first=1)))
    assert clip.is_lost
    mend_lost(clip=clip, source_clip=again)
    run_jobs()

    clip.refresh_from_db()
    assert clip.is_ready and not clip.is_lost and not again.is_lost
    assert (clip.path.read_bytes(), clip.playable_path.read_bytes()) == (
        source.read_bytes(),
        again.playable_path.read_bytes(),
    )


def test_a_recheck_leaves_the_former_copy_for_displays_that_are_loading_it(tmp_path, run_jobs):
    clip = store_clip(source=write_with_sound(tmp_path / "a.mkv", "ffv1"), check_now=True)
    former = write_clip(clip.playable_path)  # silent, as copies were
    as_an_earlier_release_left(clip)

    recheck(clip=clip)
    assert Clip.objects.get().is_ready
    run_jobs()

    clip.refresh_from_db()
    assert clip.info.has_sound and heard(clip.playable_path).any() and former != clip.playable_path
    tidying = Job.objects.get(handler="clip.tidy")  # `run_jobs` did not wait for its time
    assert (tidying.not_before - timezone.now()).total_seconds() > 3600
    assert set(clip.path.parent.iterdir()) == {clip.path, clip.playable_path}


def test_a_recheck_keeps_a_copy_that_was_right(tmp_path, run_jobs):
    clip = store_clip(source=write_clip(tmp_path / "a.mkv", "ffv1"), check_now=True)
    as_an_earlier_release_left(clip)

    recheck(clip=clip)
    run_jobs()

    assert Clip.objects.get().info.has_sound is False
    assert set(clip.path.parent.iterdir()) == {clip.path, clip.playable_path}


def test_a_recheck_that_fails_leaves_the_clip_playing_and_says_why(tmp_path, run_jobs):
    clip = store_clip(source=write_clip(tmp_path / "a.mkv", "ffv1"), check_now=True)
    as_an_earlier_release_left(clip)
    clip.path.write_bytes(clip.path.read_bytes()[:-2000])

    recheck(clip=clip)
    run_jobs()

    clip.refresh_from_db()
    assert clip.is_ready and not clip.is_lost and not clip.needs_recheck
    assert "it is truncated" in clip.damage
