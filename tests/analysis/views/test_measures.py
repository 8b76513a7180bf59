"""Measuring a study, and its objective pages, through real clips and real jobs."""

import csv
import html
import json
import re
import zlib

import cv2
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from analysis.formats import parse_objective, read_votes
from analysis.models.objective import StoredObjective
from analysis.report.standalone import render_report
from analysis.services.objective import measuring
from analysis.services.objective.stored_objective import MeasureTable
from analysis.services.results.frozen.materials import Materials
from analysis.services.results.reports import freeze_result, study_report
from features.jobs.runner import JobRun
from features.measures import Source, measure, scan
from features.models import Job
from features.models.measurements import StoredMeasurement
from features.services.clips import store_clip
from features.services.measurements import MEASURED_EARLIER, measurement_key
from features.video import RawFormat
from sessions.models import Stimulus
from sessions.services.clips.attaching import attach_clip
from sessions.services.studies.stale_results import fingerprint
from tests.analysis.charts import drawings_in
from tests.analysis.simulation import store
from tests.factories import make_study, seat_viewers, sit_tape
from tests.features.measures.clips import blurred, held, moving_scene, noisy, write_y4m

pytestmark = [pytest.mark.django_db, pytest.mark.slow]

HRCS = {
    "soft": (lambda frames: blurred(frames, 0.7), 4),
    "jerky": (lambda frames: held(noisy(frames, 3), 3), 2),
    "<b>=smeared": (lambda frames: blurred(frames, 3), 1),
}
SCENES = ("harbour", "park")


def text(response):
    assert response.status_code == 200
    return re.sub(r"\s+", " ", html.unescape(re.sub(r"<[^>]+>", "", response.content.decode())))


def give(slot, frames, folder, name):
    attach_clip(slot=slot, clip=store_clip(source=write_y4m(folder / name, frames).path, check_now=True))


@pytest.fixture
def bare(client):
    study = make_study(tapes={"R1": [("test", scene, hrc) for scene in SCENES for hrc in HRCS]}, screening="none")
    client.force_login(study.coordinators.get())
    return study


@pytest.fixture
def study(bare, tmp_path):
    for seed, scene in enumerate(bare.scenes.all()):
        frames = moving_scene(12, 64, 48, seed)
        give(scene, frames, tmp_path, f"{scene}.y4m")
        for stimulus in scene.stimuli.all():
            give(stimulus, HRCS[stimulus.hrc.name][0](frames), tmp_path, f"{scene}_{stimulus.hrc.pk}.y4m")
    return bare


@pytest.fixture
def url(bare):
    return lambda route, *more: reverse(route, args=[bare.pk, *more])


@pytest.fixture
def measure_all(client, url, run_jobs):
    def run():
        client.post(url("measure-control"), {"start": ""})
        run_jobs()

    return run


@pytest.fixture
def decoded(monkeypatch):
    """The files whose features are computed, once for each time."""
    paths, real = [], scan.Scanner.__init__

    def spy(scanner, view, *more, **options):
        paths.append(view.source.path)
        real(scanner, view, *more, **options)

    monkeypatch.setattr(scan.Scanner, "__init__", spy)
    return paths


def stimulus_of(study, scene, hrc):
    return Stimulus.objects.get(scene__study=study, scene__name=scene, hrc__name=hrc)


def vote(study, lab=0):
    viewers = seat_viewers(study.labs.all()[lab].subteams.get())
    sit_tape(viewers, study.teams.get().tapes.get(), lambda viewer, trial: HRCS[trial.hrc.name][1] + (viewer.seat == 1))


def upload(client, url, content, name="scores.csv"):
    return client.post(url("outside-measures"), {"file": SimpleUploadedFile(name, content.encode())}, follow=True)


def test_workers_give_what_the_command_gives_and_scan_each_clip_once(client, study, url, measure_all, decoded):
    assert "Measure the clips" in text(client.get(url("objective")))
    measure_all()
    assert len(decoded) == len(set(decoded)) == 8
    assert Job.objects.filter(key__startswith="measure:", state="done", queue="video").count() == 8
    assert "Every stimulus is measured" in text(client.get(url("objective")))

    stimulus = stimulus_of(study, "park", "jerky")
    direct = measure(Source(stimulus.scene.clip.path), Source(stimulus.clip.path))
    assert client.get(url("stimulus-measures", stimulus.scene_id, stimulus.hrc_id)).json() == direct.as_json()
    download = client.get(url("measures-csv")).content
    table = parse_objective(download, "measures.csv").set_index(["scene", "hrc"])
    assert len(table) == 6
    assert table.loc[("park", "jerky")].to_dict() == pytest.approx(direct.measures)


def test_results_follow_content_and_settings(client, study, url, measure_all, decoded, tmp_path):
    measure_all()
    decoded.clear()
    soft = stimulus_of(study, "park", "soft")
    same, former = store_clip(source=soft.clip.path, name="again.y4m", check_now=True), soft.clip.sha256
    attach_clip(slot=soft, clip=same)
    assert not any(item.is_due for item in measuring.study_items(study))

    give(soft, noisy(moving_scene(12, 64, 48, 1)), tmp_path, "other.y4m")
    assert "5 of 6 stimuli are measured" in text(client.get(url("objective")))
    measure_all()
    assert decoded == [soft.clip.path]
    assert not StoredMeasurement.objects.filter(processed_sha256=former).exists()

    everything = {"measures": ["ntia", "psnr", "ssim", "vmaf"], "align": "on"}
    client.post(url("measure-settings"), everything | {"correct_levels": "on"})
    assert sum(item.is_due for item in measuring.study_items(study)) == 6
    client.post(url("measure-settings"), everything | {"legacy": "on"})
    assert sum(item.is_due for item in measuring.study_items(study)) == 8
    client.post(url("measure-settings"), everything)
    assert sum(item.is_due for item in measuring.study_items(study)) == 0


def test_unticking_a_measure_keeps_the_others_and_so_does_ticking_one(client, study, url, measure_all):
    def choose(*measures):
        client.post(url("measure-settings"), {"measures": measures, "align": "on"})
        return MeasureTable(study).names, sum(item.is_due for item in measuring.study_items(study))

    choose("psnr", "vmaf")
    measure_all()
    assert choose("psnr") == (["psnr"], 0)
    soft = stimulus_of(study, "park", "soft")
    page = text(client.get(url("stimulus", soft.scene_id, soft.hrc_id)))
    assert "PSNR" in page
    assert "VMAF" not in page
    assert choose("psnr", "ssim") == (["psnr"], 8)
    assert "earlier version" not in text(client.get(url("objective")))
    measure_all()
    assert choose("psnr", "ssim") == (["psnr", "ssim"], 0)


def test_an_earlier_versions_results_stay_on_show_until_they_are_measured_again(client, study, url, measure_all):
    measure_all()
    current = client.get(url("measures-csv")).content
    for item in measuring.study_items(study):
        stored = StoredMeasurement.objects.get(key=item.key)
        stored.key = measurement_key(item.scene.clip, item.hrc and item.clip, item.settings, version=1)
        for document in (stored.summary, stored.document):
            document["version"] = 1
            del document["causes"], document["stretches"]
        stored.save()

    for route in ("objective", "measure-scenes"):
        assert "An earlier version of vqweb measured 8 clips" in text(client.get(url(route)))
    then, now = (
        list(csv.DictReader(content.decode("utf-8-sig").splitlines()))
        for content in (current, client.get(url("measures-csv")).content)
    )
    assert [row["psnr"] for row in now] == [row["psnr"] for row in then]
    assert all(MEASURED_EARLIER in row["warnings"] for row in now)
    soft = stimulus_of(study, "park", "soft")
    page = text(client.get(url("stimulus", soft.scene_id, soft.hrc_id)))
    assert all(words in page for words in (MEASURED_EARLIER, "Frame by frame", "Measure it"))

    measure_all()
    assert client.get(url("measures-csv")).content == current
    assert "earlier version" not in text(client.get(url("objective")))


def test_a_broken_file_fails_its_own_job_with_the_cause_and_can_be_tried_again(
    client, study, url, measure_all, run_jobs
):
    clip = stimulus_of(study, "harbour", "soft").clip
    whole = clip.path.read_bytes()
    clip.path.write_bytes(whole[:-500])
    measure_all()
    shown = text(client.get(url("objective")))
    assert f"Scene harbour through HRC soft could not be measured. {clip.name}: it is truncated" in shown
    assert "5 of 6 stimuli are measured" in shown

    clip.path.write_bytes(whole)
    (failed,) = (item for item in measuring.study_items(study) if item.state == "failed")
    client.post(url("measure-control"), {"start": "", "key": failed.key})
    run_jobs()
    assert "could not be measured" not in text(client.get(url("objective")))


def test_waiting_and_running_jobs_can_be_cancelled(client, study, url, run_jobs, monkeypatch):
    client.post(url("measure-control"), {"start": ""})
    assert "8 clips to go" in text(client.get(url("measure-progress")))
    client.post(url("measure-control"), {"cancel": "", "key": measuring.study_items(study)[-1].key})
    assert "7 clips to go" in text(client.get(url("measure-progress")))

    report = JobRun.progress

    def cancel_midway(run, share):
        if run.job.arguments["processed_id"] and share > 0.5:
            client.post(url("measure-control"), {"cancel": ""})
        report(run, share)

    monkeypatch.setattr("features.jobs.runner.PROGRESS_EVERY_SECONDS", 0)
    monkeypatch.setattr(JobRun, "progress", cancel_midway)
    run_jobs()
    assert [item.state for item in measuring.study_items(study)] == ["measured"] * 2 + ["cancelled"] * 6
    assert client.get(url("measure-progress")).headers["HX-Refresh"] == "true"


def test_a_stimulus_waits_for_the_worker_that_is_scanning_its_scene(study, run_jobs, decoded, monkeypatch):
    measuring.queue_measures(study=study)
    scene_job = Job.objects.get(label="Measure scene harbour")
    Job.objects.filter(pk=scene_job.pk).update(state="running")
    waits = []

    def other_worker_finishes(seconds):
        waits.append(seconds)
        scene_job.refresh_from_db()
        measuring.run_measure(JobRun(scene_job), **scene_job.arguments)
        Job.objects.filter(pk=scene_job.pk).update(state="done")

    monkeypatch.setattr("analysis.services.objective.measuring.sleep", other_worker_finishes)
    run_jobs()
    assert (len(waits), len(decoded)) == (1, 8)


def test_lost_reference_features_are_computed_again(study, run_jobs):
    for item in measuring.study_items(study)[:2]:
        measuring.queue_measures(study=study, key=item.key)
    run_jobs()
    for stored in StoredMeasurement.objects.all():
        stored.rows_path.unlink()
    measuring.queue_measures(study=study)
    run_jobs()
    assert {item.state for item in measuring.study_items(study)} == {"measured"}


def test_raw_bytes_under_another_layout_are_another_clip(bare, tmp_path, measure_all):
    (tmp_path / "a.yuv").write_bytes(moving_scene(3, 64, 48).tobytes())
    for scene, size in zip(bare.scenes.all(), [(64, 48), (48, 64)], strict=True):
        attach_clip(slot=scene, clip=store_clip(source=tmp_path / "a.yuv", raw=RawFormat(*size), check_now=True))
    measure_all()
    assert [item.summary["reference"]["width"] for item in measuring.study_items(bare)[:2]] == [64, 48]


def test_the_scenes_are_plotted_by_si_and_ti(client, study, url, measure_all):
    assert "No scene is measured yet" in text(client.get(url("measure-scenes")))
    measure_all()
    park = measure(Source(study.scenes.get(name="park").clip.path)).reference
    tip = f"park\nSpatial information (SI): {park.clip_si:.2f}\nTemporal information (TI): {park.clip_ti:.2f}"
    assert tip in drawings_in(client.get(url("measure-scenes")).text)


def test_a_stimulus_shows_its_clips_curves_and_votes(client, study, url, measure_all, run_jobs):
    stimulus = stimulus_of(study, "park", "jerky")
    ids = stimulus.scene_id, stimulus.hrc_id
    assert "not measured yet" in text(client.get(url("stimulus", *ids)))
    vote(study)
    assert "still being counted" in text(client.get(url("stimulus", *ids)))
    measure_all()
    shown = text(client.get(url("stimulus", *ids)))
    for expected in ("Its MOS is 2.33", "from 3 viewers", "P100.477", "Longest freeze2 frames", "reconstructions"):
        assert expected in shown
    assert "Motion (P1 to P6, P10, P11)" in shown
    assert "Private Name" not in shown
    sources = re.findall(r'<video src="([^"]+)"', client.get(url("stimulus", *ids)).content.decode())
    assert sources == [url("play-clip", clip.pk) for clip in (stimulus.scene.clip, stimulus.clip)]


@pytest.mark.slow
def test_pages_leave_the_analysis_to_a_worker_and_notice_new_votes(client, study, url, measure_all, run_jobs):
    models = url("objective-analysis", "models")
    assert "There are no measures yet" in text(client.get(models))
    measure_all()
    assert "A worker is setting" in text(client.get(models))
    assert not StoredObjective.objects.exists()
    run_jobs()
    assert "There are no votes on test trials yet" in text(client.get(models))

    vote(study)
    client.get(models)
    run_jobs()
    shown = text(client.get(models))
    assert "P6, P9 and P13 explain" in shown
    assert "Single votes18" in shown
    assert "behind" not in shown

    vote(study, lab=1)
    assert "These results are behind" in text(client.get(models))
    waiting = url("objective-waiting", Job.objects.get(key__startswith="objective:", state="queued").pk)
    assert client.get(waiting).status_code == 204
    run_jobs()
    assert "Newer votes have been counted" in text(client.get(f"{waiting}?gently"))
    assert "Single votes36" in text(client.get(models))

    client.post(models, {"predictors": ["vmaf", "p10"]})
    run_jobs()
    assert "VMAF and P10 explain" in text(client.get(models))
    assert "no measure “p99”" in text(client.post(models, {"predictors": ["p99"]}, follow=True))
    for part in ("ranking", "models", "bit-rate", "components"):
        assert "<b>" not in client.get(url("objective-analysis", part)).content.decode()


@pytest.mark.slow
def test_uploaded_measures_join_the_table_and_the_ranking(client, study, url, measure_all, run_jobs):
    vote(study)
    measure_all()
    rows = [
        f"{scene};{hrc};{grade},5;3{grade};{100 * 2**grade}" for scene in SCENES for hrc, (_, grade) in HRCS.items()
    ]
    shown = text(upload(client, url, "\n".join(["scene;hrc;=Oracle;PSNR;kbps", *rows, "moon;soft;1;2;3"])))
    assert "Stored =Oracle, PSNR and kbps for 6 stimuli" in shown
    assert "not in this study: 1 row (moon × soft)" in shown
    header = client.get(url("measures-csv")).content.decode().splitlines()[0]
    assert header.endswith("p13,'=Oracle,PSNR (uploaded),warnings")

    client.get(url("objective-analysis", "ranking"))
    run_jobs()
    assert "predicts MOS best, with r = 1.00" in text(client.get(url("objective-analysis", "ranking")))
    assert "explains 100% of the variance of 3 HRCs" in text(client.get(url("objective-analysis", "bit-rate")))

    holed = text(upload(client, url, "scene,hrc,=Oracle\npark,soft,9\nharbour,soft,#N/A"))
    assert "=Oracle has no usable number for 1 stimulus (harbour × soft)" in holed
    assert "no usable number" not in shown
    assert "earlier values of =Oracle were replaced" in text(upload(client, url, "scene,hrc,=Oracle\npark,soft,9"))
    oracle = study.outside_measures.get(name="=Oracle")
    assert oracle.values == [["park", "soft", 9]]
    client.post(url("outside-measures"), {"remove": oracle.pk})
    assert "Oracle" not in text(client.get(url("objective")))

    asked = upload(client, url, "material,setup,Own\npark,soft,7\nharbour,soft,#DIV/0!")
    for label in ("The scene is in column A", "The HRC is in column B"):
        choice = next(choice for choice in asked.context["question"]["choices"] if choice["label"].startswith(label))
        answer = {"carried": asked.context["carried"], "name": "own.csv", "answer": json.dumps(choice["mapping"])}
        asked = client.post(url("outside-measures"), answer, follow=True)
    assert "#DIV/0! in row 3, column C" in text(asked)
    assert study.outside_measures.get(name="Own").values == [["park", "soft", 7]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("scene,hrc,score\nPark,soft,3", "none of its rows names a stimulus of this study. It has Park × soft"),
        ("scene,hrc,x\npark,soft,3\nharbour,soft,2\npark,jerky,three", "is not a number"),
        ("scene,hrc,DMOS\npark,soft,3", "only the viewers' own figures"),
        (f"scene,hrc,{'x' * 101}\npark,soft,3", "100 characters or fewer"),
        ("a,b\n1,2", "need the columns scene and HRC"),
    ],
)
def test_a_bad_table_is_refused_with_the_cause(client, bare, url, content, message):
    assert message in text(upload(client, url, content))
    assert not bare.outside_measures.exists()


def test_empty_pages_say_what_to_do(client, bare, url):
    stimulus = stimulus_of(bare, "park", "soft")
    assert "Add clips" in text(client.get(url("objective")))
    assert "Give the scenes their clips first" in text(client.get(url("measure-scenes")))
    assert "No votes have been counted yet" in text(client.get(url("stimulus", stimulus.scene_id, stimulus.hrc_id)))


def test_only_the_studys_coordinators_reach_its_measures(client, study, url, measure_all):
    measure_all()
    stimulus = stimulus_of(study, "park", "soft")
    ids = stimulus.scene_id, stimulus.hrc_id
    pages = [
        *map(url, ("objective", "measures-csv", "measure-progress", "measure-scenes")),
        *map(url, ("measure-settings", "outside-measures")),
        *(url("stimulus", *ids), url("stimulus-measures", *ids)),
        *(url("objective-analysis", "ranking"), url("objective-waiting", 1)),
    ]
    assert {client.get(page).status_code for page in pages} == {200}
    other = make_study()
    for outsider in (study.labs.first().operators.get(), other.coordinators.get()):
        client.force_login(outsider)
        assert {client.get(page).status_code for page in pages} == {404}
        assert client.post(url("measure-control"), {"start": ""}).status_code == 404
    assert client.get(reverse("stimulus", args=[other.pk, *ids])).status_code == 404


def test_stills_are_measured_and_shown_as_pictures(client, bare, url, measure_all, tmp_path):
    picture, stimulus = moving_scene(1), stimulus_of(bare, "park", "soft")
    for slot, frames in ((stimulus.scene, picture), (stimulus, blurred(picture))):
        cv2.imwrite(str(tmp_path / "still.png"), frames[0])
        attach_clip(slot=slot, clip=store_clip(source=tmp_path / "still.png", check_now=True))
    measure_all()
    assert "Stills have no TI" in text(client.get(url("measure-scenes")))
    response = client.get(url("stimulus", stimulus.scene_id, stimulus.hrc_id))
    assert response.content.count(b' picture">') == 2
    assert "P6–RMS lost motion" in text(response)


@pytest.mark.slow
def test_a_study_of_imported_votes_ranks_vqegs_published_measures(client, reference_data, run_jobs):
    study = store(read_votes(reference_data / "votes" / "vqeg_hdtv_1.csv").votes)
    for scene, hrc in set(study.votes.values_list("scene", "hrc")):
        Stimulus.objects.create(scene_id=scene, hrc_id=hrc)
    study.hrcs.filter(name="hrc00").update(is_reference=True)
    client.force_login(study.coordinators.get())

    def url(route, *more):
        return reverse(route, args=[study.pk, *more])

    assert "votes but no clips" in text(client.get(url("objective")))
    upload(client, url, (reference_data / "expected" / "vqeg_hdtv_objective.csv").read_text())
    client.get(url("objective-analysis", "ranking"))
    run_jobs()
    ranking = client.get(url("objective-analysis", "ranking"))
    assert "Swissqual predicts DMOS best, with r = 0.88 and an RMSE of 0.60 over 134 stimuli" in text(ranking)
    point = re.search(r'data-link="([^"]+)"', drawings_in(ranking.text))[1]
    assert "PSNR26.902Uploaded" in text(client.get(point))
    assert "Ranking of measures" in [section.title for section in study_report(study).further]


@pytest.mark.slow
def test_a_cause_stands_beside_the_values_everywhere(client, study, url, measure_all, run_jobs, tmp_path):
    soft = stimulus_of(study, "park", "soft")
    give(soft, moving_scene(12, 64, 48, 0), tmp_path, "another-scene.y4m")
    vote(study)
    measure_all()
    client.get(url("objective-analysis", "ranking"))
    run_jobs()
    cause = "The clips show different pictures"
    assert "parksoftPictures differ" in text(client.get(url("objective")))
    assert cause in text(client.get(url("stimulus", soft.scene_id, soft.hrc_id)))
    for part in ("ranking", "models", "bit-rate", "components"):
        assert cause in text(client.get(url("objective-analysis", part)))
    assert cause in render_report(study_report(study))
    download = client.get(url("measures-csv")).content
    rows = {(row["scene"], row["hrc"]): row for row in csv.DictReader(download.decode("utf-8-sig").splitlines())}
    assert cause in rows["park", "soft"]["warnings"]
    assert rows["harbour", "soft"]["warnings"] == ""
    assert "warnings" not in parse_objective(download, "measures.csv")

    study.refresh_from_db()
    frozen = freeze_result(study=study, label="Sent", seen=fingerprint(study.pk), user=study.coordinators.get())
    materials = Materials.unpack(frozen.materials)
    assert cause in materials.measures
    assert f"park × soft: {cause}" in " ".join(json.loads(zlib.decompress(frozen.data))["qualified"]["warnings"])
    blocks = {block.title: block for block in materials.blocks()}
    assert "pictures differ (1)" in blocks["Measures, best first"].caption
    scatter = next(block.chart for title, block in blocks.items() if ", r = " in title)
    assert any(row[0] == "With a warning" and "park × soft: Pictures differ" in row[1] for row in scatter.rows())

    mended = write_y4m(tmp_path / "mended.y4m", blurred(moving_scene(12, 64, 48, 1), 0.7))
    attach_clip(slot=soft, clip=store_clip(source=mended.path, check_now=True), reason="It was another scene.")
    measure_all()
    assert "predicts" not in text(client.get(url("objective-analysis", "ranking")))
    run_jobs()
    assert "predicts" in (page := text(client.get(url("objective-analysis", "ranking")))) and cause not in page
