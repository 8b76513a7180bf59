import cv2
import numpy as np
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from features.errors import InputError
from features.models import Clip
from sessions.models import Study
from sessions.models.ranging import RangingRun
from sessions.services.live.new_sessions import open_next_session
from tests.factories import make_user, seat_viewers


def still(name):
    return SimpleUploadedFile(name, cv2.imencode(".png", np.full((32, 32, 3), 128, np.uint8))[1].tobytes())


def test_a_lab_can_range_without_designing_tapes(client, db):
    client.force_login(make_user(is_staff=True))
    assert "/ranging/new/" in client.get("/studies/new/").text
    fields = {"name": "Interference", "lab_name": "Oslo", "time_zone": "Europe/Oslo"}
    page = client.post("/ranging/new/", fields, follow=True)
    assert "Begin with a series" in page.text
    study = Study.objects.get()
    assert (study.teams.count(), study.labs.get().rooms.count()) == (0, 1)
    assert page.request["PATH_INFO"] in client.get(f"/studies/{study.pk}/").text

    client.force_login(make_user())
    assert client.post("/ranging/new/", fields).status_code == 404


def test_a_room_either_ranges_or_rates(bench):
    subteam = bench.lab.subteams.get()
    seat_viewers(subteam)

    def rate():
        open_next_session(subteam=subteam, room=bench.room, operator=bench.lab.operators.get(), player="manual")

    bench.open("tov")
    assert bench.tablets[0].state()["page"] == "ranging/"
    assert "is in use for ranging" in bench.ask_for("pou").text
    with pytest.raises(InputError, match="in use for ranging"):
        rate()
    bench.command("stop")
    rate()
    assert bench.tablets[0].state()["page"] == ""
    assert "has a rating session open" in bench.ask_for("pou").text


def test_a_display_that_was_sent_elsewhere_is_missed_and_brought_back(bench):
    bench.open("tov", source=bench.add_ladder([1, 2]))
    bench.room.stations.filter(number=0).update(page="")
    assert "On another page: Display." in bench.command("pause").text
    assert "On another page" not in bench.command("start").text
    assert bench.display.state()["page"] == "ranging/"


def test_a_rehearsal_copy_does_not_range(bench):
    Study.objects.update(rehearsal_of=bench.study)
    for form in ({"series-name": "Hum"}, {"ladder-name": "Hum"}):
        assert "a rehearsal" in bench.operator.post(bench.home, form, follow=True).text
    assert (bench.lab.ranging_series.count(), bench.lab.ladders.count()) == (1, 0)


@pytest.mark.parametrize(
    ("procedure", "fields", "cause"),
    [
        ("tov", {"highest": 8}, "at least one step above the lowest"),
        ("tov", {"lowest": ""}, "Give the lowest level"),
        ("tov", {"start": 50}, "The start must be from 8 dB to 40 dB"),
        ("tov", {"quorum": 6}, "6 presses can never come from 5 observers"),
        ("tov", {"lowest": "nan"}, "Enter a number"),
        ("pou", {"start": 9}, "at least 3 low levels"),
        ("receivers", {"source": "hand", "receiver_names": "a\nb"}, "There are 2 names"),
        ("autoranging", {"source": "hand", "tov": 9, "pou": 9, "steps": 5}, "must be above the threshold"),
    ],
)
def test_settings_that_cannot_work_are_explained_and_change_nothing(bench, procedure, fields, cause):
    assert cause in bench.ask_for(procedure, **fields).text
    assert not RangingRun.objects.exists()
    assert bench.tablets[0].state()["page"] == ""


def test_a_new_run_starts_from_the_last(bench):
    bench.open("tov", lowest=-10.5, step=0.5, held_0="7", seconds=2, source="hand")
    initial = bench.operator.get(f"{bench.series_url}new/pou/").context["form"].initial
    wanted = {"lowest": "-10.5", "highest": "40", "step": "0.5", "held_0": "7", "seconds": "2", "source": "hand"}
    assert {name: initial[name] for name in wanted} == wanted


def test_a_ladder_takes_its_levels_from_names_and_freezes_once_used(bench, run_jobs):
    url = bench.operator.post(bench.home, {"ladder-name": "Noise"})["Location"]
    files = [still("n_2dB.png"), still("n_-1.5dB.png"), still("again_2dB.png"), SimpleUploadedFile("x_3dB.mp4", b"no")]
    assert "x_3dB.mp4" in bench.operator.post(url, {"clips": files}, follow=True).text
    ladder = bench.lab.ladders.get()
    unnamed, low, high = ladder.rungs.all()
    assert (unnamed.level, low.level, high.level, Clip.objects.count()) == (None, -1.5, 2, 3)
    source = f"ladder-{ladder.pk}"
    assert "again_2dB.png in the ladder &quot;Noise&quot; has no level" in bench.ask_for("tov", source=source).text

    assert "Two clips are at 2 dB" in bench.operator.post(url, {"save": "", unnamed.pk: 2}).text
    bench.operator.post(url, {"save": "", unnamed.pk: 2, high.pk: 5})
    assert "is still being checked" in bench.ask_for("tov", source=source).text
    bench.operator.post(url, {"remove": low.pk})
    run_jobs()
    bench.open("tov", source=source)
    assert (bench.run.settings.levels, Clip.objects.count()) == ((2, 5), 2)

    for change in ({"delete": ""}, {"remove": high.pk}, {"save": "", high.pk: 6}, {"clips": [still("n_9dB.png")]}):
        assert "stays as they saw it. Make a new" in bench.operator.post(url, change, follow=True).text
    assert (list(ladder.rungs.values_list("level", flat=True)), Clip.objects.count()) == ([2, 5], 2)


def test_a_lost_rung_stops_a_run_until_it_is_uploaded_again(bench, run_jobs):
    url = bench.operator.post(bench.home, {"ladder-name": "Noise"})["Location"]
    bench.operator.post(url, {"clips": [still("n_2dB.png")]})
    run_jobs()
    ladder = bench.lab.ladders.get()
    clip = ladder.rungs.get().clip
    clip.path.unlink()
    assert "is lost from the server" in bench.ask_for("tov", source=f"ladder-{ladder.pk}").text

    page = bench.operator.post(url, {"clips": [still("n_2dB.png")]}, follow=True)

    assert "Ready, with 1 level" in page.text
    assert list(Clip.objects.all()) == [clip]


def test_another_labs_operator_finds_nothing(bench, client):
    bench.open("tov", source=bench.add_ladder([1, 2]))
    other = bench.study.labs.last()
    client.force_login(other.operators.get())
    pages = [bench.home, f"{bench.home}ladders/{bench.run.ladder_id}/", bench.series_url, f"{bench.series_url}new/tov/"]
    pages += [bench.url + part for part in ("", "console/", "parts/", "state/")]
    pages += [f"{url.rstrip('/')}.json" for url in (bench.url, bench.series_url)]
    for page in pages:
        assert bench.operator.get(page).status_code == 200
        assert client.get(page).status_code == 404
    for url in (bench.url, bench.url.replace(f"/labs/{bench.lab.pk}/", f"/labs/{other.pk}/")):
        for action in ("command/", "steps/", "study/"):
            assert client.post(url + action, {"command": "stop"}).status_code == 404
    assert bench.console()["live"]
