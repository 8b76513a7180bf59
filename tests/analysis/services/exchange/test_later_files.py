import random

import pytest

from analysis.models.exchange import Import
from analysis.services.exchange.exports import EXPORTS, Selection
from sessions.models import Viewer
from sessions.services.votes.analysis_tables import vote_table
from tests.analysis.services.exchange.helpers import answer, import_file, submit, upload

pytestmark = [pytest.mark.usefixtures("coordinator"), pytest.mark.slow]


def votes(*names, scenes="abcdef", score=lambda grade: grade, lab=""):
    """Four HRCs on each scene, of which h4 is best. A viewer's votes are the same in every file."""
    lines = ["lab," * bool(lab) + "viewer,scene,hrc,score"]
    for name in names:
        for scene in scenes:
            for hrc in (1, 2, 3, 4):
                grade = hrc + random.Random(f"{name}{scene}{hrc}").randint(0, 1)
                lines.append(f"{lab},"[: len(lab) + bool(lab)] + f"{name},{scene},h{hrc},{score(grade)}")
    return "\n".join(lines)


def viewers(study):
    return vote_table(study).groupby(["lab", "viewer"]).size().to_dict()


@pytest.mark.parametrize(
    "choices", [{"lab": "Oslo"}, {"recode_viewers": True}, {"lab": "Oslo", "recode_viewers": True}]
)
@pytest.mark.parametrize("again", [{}, {"lab": "Lyon", "recode_viewers": False}])
def test_the_same_file_again_adds_nothing(client, choices, again):
    study = import_file(client, votes("Ann", "Bo"), **choices).study
    before = viewers(study)

    page = upload(client, votes("Bo", "Ann").replace(",", ";"), study=study)
    assert "would add nothing" in page.text
    assert "Imported 0 votes" in submit(client, page, **again).text
    assert viewers(study) == before


@pytest.mark.parametrize("scenes", ["a", "abcdef"])
def test_a_longer_file_goes_to_the_lab_that_was_typed(client, scenes):
    study = import_file(client, votes("s1", "s2", scenes=scenes), lab="Oslo").study
    import_file(client, votes("s1", "s2", "s3", scenes=scenes + "g"), study=study)

    assert viewers(study) == {("Oslo", code): 4 * len(scenes) + 4 for code in ("s1", "s2", "s3")}


def test_a_coded_labs_later_files_keep_each_viewers_number_and_store_no_name(client):
    study = import_file(client, votes("Ann Lee", "Bo Ek"), lab="Oslo", recode_viewers=True).study
    import_file(client, votes("Cy Ng", "Bo Ek", scenes="g"), study=study)
    import_file(client, votes("Di Wu", scenes="gh"), study=study, lab="Oslo")

    assert viewers(study) == {("Oslo", "1"): 24, ("Oslo", "2"): 28, ("Oslo", "3"): 4, ("Oslo", "4"): 8}
    stored = str([*Import.objects.values(), *Viewer.objects.values()])
    assert not any(name in stored for name in ("Ann Lee", "Bo Ek", "Cy Ng", "Di Wu"))
    refused = import_file(client, votes("Ann Lee", scenes="i"), study=study, recode_viewers=False)
    assert "would count twice" in refused.problem
    assert import_file(client, b"".join(EXPORTS["votes.csv"].write(Selection(study))), study=study).state == "done"
    assert study.votes.count() == 64


def test_viewers_whom_an_earlier_release_coded_are_known_by_their_votes(client):
    study = import_file(client, votes("Ann", "Bo"), lab="Oslo", recode_viewers=True).study
    Import.objects.update(journal={})
    import_file(client, votes("Cy", "Bo", "Ann", scenes="abcdefg"), study=study)

    assert viewers(study) == {("Oslo", code): 28 for code in "123"}


def test_known_votes_under_another_lab_are_asked_about_and_the_answer_can_be_taken_back(client):
    study = import_file(client, votes("s1", "s2", lab="Oslo")).study
    page = submit(client, upload(client, votes("s2", "s3", lab="Oslo University"), study=study))
    assert "gave the very same as viewer &quot;s2&quot; of lab &quot;Oslo&quot;" in page.text
    assert study.votes.count() == 48

    accepted = submit(client, answer(client, page, "They are other people"), "preview")
    assert not accepted.context["preview"].get("question")
    assert "gave the very same" in accepted.text
    assert "out of date" in submit(client, page, "preview").text
    page = submit(client, accepted, "preview", accept=[])
    assert page.context["preview"]["question"]
    submit(client, answer(client, page, "They are other people"))
    assert study.votes.count() == 96


@pytest.mark.parametrize(
    ("first", "method", "second", "asked"),
    [
        (lambda grade: 70 - 15 * grade, "dscqs", lambda grade: grade, "run from 1 to 5, and the study&#x27;s from -5"),
        (lambda grade: 20 * grade, "higher-better", lambda grade: 2 * grade, "run from 2 to 10"),
        (lambda grade: 50 - 15 * grade, "dscqs", lambda grade: 110 - 20 * grade, "run from 10 to 90"),
        (lambda grade: grade, "acr", lambda grade: 6 - grade, "scores low in the file"),
    ],
)
def test_a_file_on_another_scale_is_asked_about(client, first, method, second, asked):
    study = import_file(client, votes("s1", "s2", score=first, lab="Oslo"), method=method).study
    page = upload(client, votes("s3", "s4", score=second, lab="Lyon"), study=study)

    assert asked in page.text
    assert asked in submit(client, page).text
    assert study.votes.count() == 48
    assert import_file(client, votes("s3", "s4", score=first, lab="Lyon"), study=study).added_votes == 48


def _sheet(viewers, scenes):
    """Each viewer's votes are the same in every sheet."""

    def vote(who, scene, hrc):
        return str(min(5, hrc + random.Random(f"{who}{scene}{hrc}").randrange(2)))

    rows = [
        [f"{scene}_x_h{hrc}.mp4", *(vote(who, scene, hrc) for who in viewers)]
        for scene in scenes
        for hrc in range(1, 6)
    ]
    return "\n".join(",".join(row) for row in [["file", *viewers], *rows])


def test_the_same_file_read_another_way_is_asked_about(client):
    text = _sheet(["s1", "s2", "s3"], ["park", "sea"])
    study = submit(client, submit(client, upload(client, text), "preview", split="last")).context["study"]
    page = submit(client, upload(client, text, study=study))

    assert "was read another way" in page.text
    assert study.votes.count() == 30


@pytest.mark.parametrize(
    ("viewers", "scene", "votes"), [(["s1", "s2", "s3", "s4"], "park", 40), (["Ann", "Bo", "Cy", "Ed"], "sky", 55)]
)
def test_some_of_a_typed_labs_viewers_go_to_that_lab(client, viewers, scene, votes):
    study = import_file(client, _sheet(viewers, ["park", "sea"]), lab="Oslo").study
    first = submit(client, upload(client, _sheet(viewers[1:], [scene]), study=study), "preview", split="first")

    assert submit(client, first).context["upload"].state == "done"
    assert (study.labs.get().name, study.votes.count()) == ("Oslo", votes)
