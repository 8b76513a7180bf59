import re
from types import SimpleNamespace

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse
from django.utils.html import strip_tags

from features.models import Clip
from sessions.models import Stimulus, Study
from tests.access.forms import forms_of
from tests.clip_folders import MATRIX, fill_folder
from tests.factories import make_user

pytestmark = pytest.mark.slow


class NewStudyPage:
    def __init__(self, client, folder, run_jobs):
        self.client, self.folder, self.run_jobs, self.user = client, folder, run_jobs, make_user(is_staff=True)
        client.force_login(self.user)

    def drop(self, *paths, content=None):
        if content is None:
            fill_folder(self.folder, paths, first=Clip.objects.count())
        for path in paths:
            folder, _, name = path.rpartition("/")
            file = SimpleUploadedFile(name, content or (self.folder / path).read_bytes())
            self.client.post(reverse("drop-clips"), {"files": file, "folder": folder})
        self.run_jobs()
        return self.client.get(reverse("new-study")).text

    def form(self, **by_file):
        """As it is drawn, with changes such as `use={"a.mp4": "no"}`."""
        html = self.client.get(reverse("new-study")).text
        values = forms_of(SimpleNamespace(url="/", html=html))[2].values  # after signing out, and the uploads
        values |= dict.fromkeys(re.findall(r'<select [^>]*name="([^"]+)"[^>]*>\s*<option value="">', html), "")
        ids = {str(each): each.pk for each in self.user.dropped_clips.all()}
        return values | {f"{key}-{ids[path]}": text for key, given in by_file.items() for path, text in given.items()}

    def press(self, action, values=None):
        return self.client.post(reverse("name-clips"), {**(values or self.form()), "action": action}, follow=True).text


@pytest.fixture
def page(client, tmp_path, run_jobs):
    return NewStudyPage(client, tmp_path, run_jobs)


def placed():
    return {(each.scene.name, each.hrc.name): each.clip.name for each in Stimulus.objects.exclude(clip=None)}


def test_doubtful_clips_hold_the_link_back_until_each_is_answered(page):
    page.drop("broken.mp4", content=b"no video")
    text = page.drop(*MATRIX, "a_low.mkv", "<i>my_holiday.mp4", "intro.mp4")
    assert "4 clips need your answer" in text and "broken.mp4: It " in text and "<i>" not in text
    assert not re.search(r"\b(HRC|tape|team|lab|null|stimul)", strip_tags(text), re.I)
    assert "No link yet: 4 clips" in page.press("make")
    answers = page.form(use={"a_low.mkv": "no"}, scene={"intro.mp4": "a"}, condition={"intro.mp4": "mid"})
    assert "No link yet: 1 clip needs" in page.press("make", answers)
    page.press("make", page.form(use={"<i>my_holiday.mp4": "no"}) | {"name": "Mine", "time_zone": "Europe/Oslo"})
    assert placed() == {(name[0], name[2:-4]): name for name in MATRIX} | {("a", "mid"): "intro.mp4"}
    study = Study.objects.get()
    assert (study.name, study.self_paced, study.labs.get().time_zone) == ("Mine", True, "Europe/Oslo")
    assert Clip.objects.count() == 5 and not page.user.dropped_clips.exists()


def test_a_slip_can_be_mended_in_the_heading_of_its_scene(page):
    assert "Is it “park”?" in page.drop("park_low.mp4", "prak_high.mp4", "park_mid.mp4", "b_low.mp4", "b_high.mp4")
    page.press("make", page.form() | {"scene-now": ["b", "park", "park"]})
    assert placed()["park", "high"] == "prak_high.mp4"


def test_swapping_and_renaming_move_every_clip_and_can_name_the_originals(page):
    page.drop("set/x/raw.mp4", "set/x/soft.mp4", "set/y/raw.mp4", "set/y/soft.mp4")
    page.press("swap")
    form = page.form()
    assert (form["scene-now"], form["condition-now"]) == (["x", "y"], ["raw", "soft"])
    page.press("make", form | {"scene-now": ["y", "x"], "condition-now": ["Reference", "blur"]})
    study = Study.objects.get()
    assert (study.name, study.method_key) == ("set", "acr-hr")
    stimulus = Stimulus.objects.get(scene__name="y", hrc__name="blur")
    assert stimulus.clip.path.read_bytes() == (page.folder / "set/x/soft.mp4").read_bytes()
    assert stimulus.scene.clip.path.read_bytes() == (page.folder / "set/x/raw.mp4").read_bytes()


def test_a_stale_page_makes_no_study_of_clips_that_it_did_not_show(page):
    page.drop(*MATRIX[:3])
    stale = page.form()
    page.drop(*MATRIX[2:])
    assert Clip.objects.count() == 4
    assert "The clips have changed" in page.press("make", stale)
    fresh = page.form()
    page.press("make", fresh)
    page.press("make", fresh)
    assert "already made a study of those clips" in page.press("make", fresh | {"form_id": "another tab"})
    assert (Study.objects.count(), len(placed())) == (1, 4)


def test_raw_video_is_asked_about_and_starting_again_keeps_nothing(page, run_jobs):
    text = page.drop("a_low_64x48_25fps.yuv", "a_high_64x48_25fps.yuv", content=bytes(4608 * 3))
    assert "2 raw files need their format" in text and "Make the link" not in text
    assert "is not a picture size" in page.press("format", page.form(size={"a_low_64x48_25fps.yuv": "big"}))
    assert "Checking that the clips play" in page.press("format")
    assert "2 clips: 1 scene in 2 conditions." in page.drop()
    page.press("clear")
    assert not Clip.objects.exists()
