import html
import json
import re

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from analysis.services.objective.outside_measures import upload_measures
from analysis.services.results.stored_results import freshness
from features.models import Clip, Job
from sessions.models import Session, Stimulus, Trial
from sessions.services.studies.stale_results import mark_changed
from tests.analysis.pair_studies import sat_pair_study
from tests.rates import RATES, SCENES, make_rate_study

pytestmark = [pytest.mark.django_db, pytest.mark.slow]
ANSWER = re.compile(r"HEVC needs (\d+)% fewer bits than H\.264 for the same quality \(\d+ to \d+%\)\.")


def text(response):
    assert response.status_code == 200
    return re.sub(r"\s+", " ", html.unescape(re.sub(r"<[^>]+>", " ", response.content.decode())))


class Pages:
    def __init__(self, client, run_jobs, study):
        self.client, self.run_jobs, self.study = client, run_jobs, study
        client.force_login(study.coordinators.get())

    def url(self, route):
        return reverse(route, args=[self.study.pk])

    def now(self, route="rates", **query):
        return text(self.client.get(self.url(route), query))

    def settled(self, **query):
        for _ in ("scores", "curves"):
            self.now(**query)
            self.run_jobs()
        return self.now(**query)

    def post(self, route, **data):
        return self.client.post(self.url(route), data, follow=True)


@pytest.fixture
def pages(client, run_jobs):
    return Pages(client, run_jobs, make_rate_study())


def test_the_page_leads_with_the_answer_that_a_worker_found_and_the_report_too(pages, run_jobs):
    pages.now("results")
    run_jobs()
    assert not Job.objects.filter(handler="rates.refresh").exists()
    assert "Working out the curves" in pages.now()
    shown = pages.settled()
    assert 40 < int((answer := ANSWER.search(shown))[1]) < 60
    assert f"{answer[0]} This rests on nominal bit rates." in shown and "Up to date" in shown
    assert answer[0] in pages.now("rate-finding", shown=freshness(pages.study).fingerprint)
    report = pages.now("current-report")
    assert report.index(answer[0]) < report.index("Bjøntegaard delta rates")
    pages.post("rates", anchor="HEVC")
    assert re.search(r"H\.264 needs \d+% more bits than HEVC", pages.settled())
    assert "no series “AV1”" in text(pages.post("rates", anchor="AV1"))


def test_curves_never_stand_beside_other_rates_and_say_when_they_are_behind_the_votes(pages, run_jobs):
    before = ANSWER.search(pages.settled())
    study = pages.study
    study.labs.get().viewers.filter(seat=1).update(override=False, override_reason="Asleep")
    mark_changed(study_id=study.pk)
    pages.now("results")
    run_jobs()
    waiting = pages.client.get(pages.url("rate-finding"), {"shown": freshness(study).fingerprint})
    assert waiting.status_code == 204 and "behind the votes" in pages.now()

    boxes = {f"kbps-{s.pk}": RATES[s.hrc.name] / 2 for s in Stimulus.objects.filter(hrc__name__startswith="hevc")}
    assert not ANSWER.search(text(pages.post("rate-settings", save="", **boxes)))
    shown = pages.settled()
    assert int(ANSWER.search(shown)[1]) == pytest.approx(50 + int(before[1]) / 2, abs=3)
    assert "for 8 stimuli, as you typed or uploaded them" in shown and "only nominal ones" in shown
    assert "Gave the bit rate of 8 stimuli" in pages.now("study-log")


def test_a_rate_with_a_comma_is_refused_and_nothing_typed_is_lost(pages):
    boxes = {f"kbps-{Stimulus.objects.first().pk}": "1,500", f"series-{pages.study.hrcs.first().pk}": "Mine"}
    refused = pages.post("rate-settings", save="", **boxes)
    assert "without a comma" in text(refused) and b'value="Mine"' in refused.content
    assert not pages.study.hrcs.exclude(series=None).exists()


def test_the_downloaded_table_comes_back_without_making_nominal_rates_hers(pages):
    table = pages.client.get(pages.url("rates-csv")).content
    assert "Nothing has changed" in text(pages.post("rate-settings", file=SimpleUploadedFile("r.csv", table)))
    pages.post("rates", anchor="HEVC")
    pages.post("rate-settings", file=SimpleUploadedFile("r.csv", table.replace(b"HEVC", b"<b>$x265")))
    assert "more bits than <b>$x265" in pages.settled()


def test_votes_on_a_replaced_clip_are_said_to_stand_at_the_present_rate(pages):
    trial = Trial.objects.get(scene__name="sea", hrc__name="hevc_250k")
    phases = [{"kind": "clip", "picture": "test", "sha256": "earlier"}]
    timing = {"pictures_ms": 8000, "vote_ms": 9000, "break_ms": 0}
    Session.objects.get().places.create(trial=trial, index=0, phases=phases, **timing)
    Stimulus.objects.filter(scene=trial.scene, hrc=trial.hrc).update(clip=Clip.objects.create(name="new", sha256="new"))
    assert "In sea, votes on a replaced clip still count, but stand at the bit rate of the present" in pages.settled()


def test_an_hrc_that_is_kept_off_the_curves_is_named_for_that_reason(pages):
    pages.post("rate-settings", save="", **{f"series-{pages.study.hrcs.first().pk}": ""})
    assert "a bit rate but no series: 2 stimuli" in (shown := pages.settled()) and "no row of rates" not in shown


def test_psnr_stands_beside_the_viewers(pages):
    rows = [f"{s},{hrc},{30 + place % 4}" for s in SCENES for place, hrc in enumerate(RATES)]
    upload_measures(study=pages.study, data="\n".join(["scene,hrc,PSNR", *rows]).encode(), file_name="m.csv")
    assert re.search(r"By PSNR .* Mean of 2 scenes (\S+ ){3}0\.0 ", pages.settled())


def test_an_uploaded_warning_stays_with_the_bd_rates_until_its_measure_is_replaced(pages):
    rows = [f"{s},{hrc},{30 + place % 4}," for s in SCENES for place, hrc in enumerate(RATES)]
    for cause in ("The picture is shifted.", ""):
        data = "\n".join(["scene,hrc,PSNR,warnings", rows[0] + cause, *rows[1:]]).encode()
        remarks = " ".join(upload_measures(study=pages.study, data=data, file_name="m.csv"))
        assert ("are kept" in remarks, "shifted" in remarks) == (bool(cause), False)  # one remark, however many rows
        assert pages.settled().count("uploaded with a warning (1)") == 2 * bool(cause)  # above, and in the caption
        assert ("uploaded measures came with a warning: The picture is shifted" in pages.now("measures-csv")) == bool(
            cause
        )


def test_a_failure_stays_on_show_until_it_is_tried_again(pages):
    pages.now("results")
    pages.run_jobs()
    pages.now()
    Job.objects.filter(handler="rates.refresh").update(state=Job.State.FAILED, error="Out of memory.")
    assert "Out of memory." in pages.settled()
    pages.post("rates")
    assert ANSWER.search(pages.settled())


def test_a_pair_study_without_series_costs_nothing_until_a_table_gives_them(client, run_jobs):
    pages = Pages(client, run_jobs, sat_pair_study())
    assert "Give the series and bit rates" in pages.settled()
    assert "Rate and quality" not in pages.now("result-report")
    assert not Job.objects.filter(handler="rates.refresh").exists()
    table = b"hrc,codec,rate\nlow,A,1\nmid,A,2\ngood,A,4\nhigh,A,8"
    asked = pages.post("rate-settings", file=SimpleUploadedFile("r.csv", table)).context
    megabits = next(choice for choice in asked["question"]["choices"] if choice["label"] == "Mbit/s")
    pages.post("rate-settings", carried=asked["carried"], name="r.csv", answer=json.dumps(megabits["mapping"]))
    shown = pages.settled()
    assert "JOD against bit rate" in shown and "There is one series, A" in shown and "high 8,000.0" in shown
