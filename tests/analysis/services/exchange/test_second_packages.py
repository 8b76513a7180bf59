"""A lab that has a study already gets another package of it."""

import pytest
from django.urls import reverse

from features.models import Clip
from features.services.clips import store_clip
from features.video import raw_format
from features.video.recipes import Recipe
from sessions.models import Stimulus
from sessions.services.clips.attaching import attach_clip
from sessions.services.clips.recipes import make_now, set_recipe
from sessions.services.clips.verdicts import Obstacle, StudyClips
from sessions.services.live.new_sessions import open_next_session
from sessions.services.live.places import clips_at
from tests.analysis.services.exchange.helpers import body, import_file
from tests.factories import make_study, seat_viewers
from tests.features.video.samples import write_clip, write_raw

pytestmark = pytest.mark.slow


@pytest.fixture
def clip(tmp_path):
    return lambda first=0: store_clip(source=write_clip(tmp_path / "clip.mp4", first=first), check_now=True)


@pytest.fixture
def study(coordinator, clip):
    study = make_study(coordinator=coordinator, labs=["Oslo"], tapes={"R1": [("test", "park", "low")]})
    study.scenes.update(clip=clip())
    return study


@pytest.fixture
def pack(client, study):
    return lambda: body(client.post(reverse("lab-package", args=[study.labs.get().pk])))


@pytest.fixture
def unpack(client, run_jobs):
    def unpack(package):
        done = import_file(client, package, "package.zip")
        assert done.state == "done"
        run_jobs()
        return done.study

    return unpack


def make(study, recipe):
    set_recipe(hrc=study.hrcs.get(), recipe=recipe)
    make_now(stimulus=Stimulus.objects.get())


def obstacles(study):
    return [verdict.obstacle for verdict in StudyClips(study).verdicts]


def test_an_open_session_keeps_its_clips_and_the_log_says_what_changed(study, clip, pack, unpack):
    packages = []
    for first in (1, 2):
        Stimulus.objects.update(clip=clip(first))
        packages.append(pack())
    study.delete()
    copy = unpack(packages[0])
    lab, seen = copy.labs.get(), Stimulus.objects.get().clip
    seat_viewers(lab.subteams.get())
    session = open_next_session(subteam=lab.subteams.get(), room=lab.rooms.get(), operator=None, player="browser")

    unpack(packages[1])

    assert Stimulus.objects.get().clip.sha256 != seen.sha256
    assert seen in clips_at(list(session.places.all())).values()
    assert seen.sha256[:12] in copy.audit_entries.get(reason__contains="package.zip").text


def test_a_stimulus_that_came_out_the_same_from_another_recipe_is_not_out_of_date(study, pack, unpack):
    packages, hashes = [], set()
    for seed in (1, 2):
        make(study, Recipe(codec="h264", kbps=40, seed=seed))
        hashes.add(Stimulus.objects.get().clip.sha256)
        packages.append(pack())
    assert len(hashes) == 1
    study.delete()
    unpack(packages[0])

    assert obstacles(unpack(packages[1])) == [None, None]


def test_a_scenes_earlier_clip_does_not_stay_as_the_stimulus_of_an_empty_recipe(study, clip, pack, unpack):
    make(study, Recipe())
    first = pack()
    attach_clip(slot=study.scenes.get(), clip=None)
    attach_clip(slot=study.scenes.get(), clip=clip(9))
    assert obstacles(study) == [None, Obstacle.MISSING]
    second = pack()
    study.delete()
    unpack(first)

    copy = unpack(second)

    assert Stimulus.objects.get().clip == copy.scenes.get().clip


def test_one_file_in_two_places_stays_two_clips(study, pack, unpack):
    Stimulus.objects.update(clip=store_clip(source=study.scenes.get().clip.path, name="twin.mp4", check_now=True))
    package = pack()
    study.delete()
    before = [slot.clip for slot in StudyClips(unpack(package)).slots.values()]

    assert [slot.clip for slot in StudyClips(unpack(package)).slots.values()] == before


def test_a_raw_clip_is_known_in_whatever_order_the_database_keeps_its_format(study, pack, unpack, tmp_path):
    raw = store_clip(source=write_raw(tmp_path / "a.yuv"), raw=raw_format("64x48", "yuv420p", "25"), check_now=True)
    Clip.objects.filter(pk=raw.pk).update(raw=dict(reversed(raw.raw.items())))
    Stimulus.objects.update(clip=raw)
    package = pack()
    study.delete()
    unpack(package)
    before = Stimulus.objects.get().clip

    unpack(package)

    assert Stimulus.objects.get().clip == before
