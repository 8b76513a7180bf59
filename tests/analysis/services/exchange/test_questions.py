"""A reader's questions, answered on the preview page and through the API."""

import json
from pathlib import Path

import pandas as pd
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from analysis.formats import Mapping
from analysis.models.exchange import Import
from analysis.services.results.stored_results import current_analysis
from sessions.models import Study
from sessions.services.votes.analysis_tables import vote_table
from sessions.services.votes.choices import choice_table
from tests.analysis.formats.helpers import xlsx
from tests.analysis.formats.panel import LONG, TRUE_MEANS, VOTES, text_of
from tests.analysis.services.exchange.helpers import answer, submit, upload

pytestmark = [pytest.mark.usefixtures("coordinator"), pytest.mark.slow]

FOLDER = Path(__file__).parents[3] / "cases"
MEANS = {case["file"]: case.get("means") for case in json.loads((FOLDER / "expected.json").read_text("utf-8"))["votes"]}
PICKS = {
    "two_files_one_cell.csv": ["The scene, in place"],
    "own_headings.csv": ['column F ("enc")', "The scene, in place"],
    "unknown_stimulus_heading.csv": ["The names of the stimuli"],
    "context_column.csv": ["A further condition"],
    "form_export.csv": ["No: leave it out"],
    "repetition_blocks.csv": ["Each block of rows repeats"],
    "webmushra.csv": [],
}


def assert_imported_right(file):
    means = sorted(score.mean for score in current_analysis(Study.objects.get()).scores)
    assert means == pytest.approx(sorted(MEANS[file].values()), abs=1e-4)


@pytest.mark.parametrize("file", PICKS)
def test_the_buttons_answer_and_the_answers_outlast_the_next_submit(client, file):
    page = upload(client, (FOLDER / file).read_bytes(), file)
    for pick in PICKS[file]:
        page = submit(client, answer(client, page, pick), "preview")

    assert "The file was read as" in page.text
    submit(client, page)
    assert_imported_right(file)


def test_every_field_of_a_mapping_outlasts_a_submit(client):
    everything = Mapping(
        encoding="latin-1",
        layout="long",
        roles={"Proband": "viewer"},
        keep={"run": "1"},
        split="last",
        method="higher-worse",
        no_vote=(1234567.5,),
        scale=(0, 7.5),
        accept=("a doubt",),
    )
    page = upload(client, "Proband,file,run,score\nv1,a_x,1,3\nv1,a_x,2,4\n")

    submit(client, submit(client, page, None, answer=everything.model_dump_json()), "preview")

    assert set(Mapping.model_fields) - everything.model_fields_set == {"sheets"}
    assert Mapping.model_validate(Import.objects.get().mapping) == everything


def test_the_ends_of_the_scale_are_typed_in(client):
    page = upload(client, (FOLDER / "own_scale.csv").read_bytes())

    assert "both ends" in submit(client, page, "preview", lowest="0").text
    assert "could not be understood" in submit(client, page, None, answer="{").text
    submit(client, submit(client, page, "preview", lowest="0", highest="60"))
    assert list(Study.objects.values_list("scale_low", "scale_high")) == [(0, 60)]


def test_a_program_answers_through_the_api(client):
    file = "own_headings.csv"
    state = client.post("/api/v1/imports/", {"file": SimpleUploadedFile(file, (FOLDER / file).read_bytes())}).json()
    url = f"/api/v1/imports/{state['id']}/"
    assert (client.post(url).status_code, state["question"]["sample"][0][1]) == (400, "A")

    for pick in PICKS[file]:
        choice = next(each for each in state["question"]["choices"] if pick in each["label"])
        state = client.patch(url, {"answer": choice["mapping"]}, "application/json").json()

    assert (state["question"], state["sentence"].startswith("The file was read as")) == (None, True)
    assert all(part["evidence"] for part in state["parts"])
    assert client.post(url).json()["state"] == "done"
    assert_imported_right(file)


def test_a_file_of_choices_is_read_as_choices_whatever_layout_is_asked_for(client):
    page = upload(client, "observer,scene,condition_A,condition_B,is_A_selected\n1,s,x,y,1\n2,s,y,x,0\n")

    submit(client, page, layout="long")

    study = Study.objects.get()
    assert study.compares
    assert choice_table(vote_table(study))[["a", "b", "choice"]].values.tolist() == [["x", "y", "a"], ["y", "x", "b"]]


@pytest.mark.parametrize(
    ("content", "pick", "stimuli"),
    [
        (text_of(pd.concat([LONG, LONG[:12].assign(viewer="Alle", score=VOTES.mean(axis=1))])), "No: leave", 12),
        (text_of(pd.concat([LONG, LONG.assign(viewer=LONG["viewer"] + "_far")])), "A further condition", 24),
        (xlsx(**dict.fromkeys(("TV", "Phone"), (list(LONG), *LONG.to_numpy().tolist()))), "a further condition", 24),
    ],
    ids=["a label", "a word in the labels", "the sheets' names"],
)
def test_answers_about_what_is_no_column_outlast_a_submit(client, content, pick, stimuli):
    submit(client, submit(client, answer(client, upload(client, content), pick), "preview"))

    means = sorted(score.mean for score in current_analysis(Study.objects.get()).scores)
    assert means == pytest.approx(sorted(TRUE_MEANS * (stimuli // 12)))
