"""Groups of viewers, codes, trials and labels that a plausible reading would pool or count without a word."""

import numpy as np
import pandas as pd
import pytest

from analysis.formats import Mapping, parse_objective
from sessions.spreadsheets.reading import ReadError
from tests.analysis.formats.helpers import read, rows, xlsx
from tests.analysis.formats.panel import (
    FILES,
    LONG,
    NAMES,
    PEOPLE,
    STIMULI,
    TRUE_MEANS,
    VIEWERS,
    VOTES,
    WIDE,
    answered,
    means,
    text_of,
)

TRUE = pytest.approx(TRUE_MEANS)
BOTH = pytest.approx(sorted(TRUE_MEANS + [6 - mean for mean in TRUE_MEANS]))
HALF = np.repeat([False, True], 48)
WORDS = "harbour forest news cartoon market river concert traffic kitchen garden desert snow".split()  # noqa: SIM905
BY_VIEWER = pd.DataFrame(VOTES.T, pd.Index(VIEWERS, name="viewer"), NAMES).reset_index()
TIMES = [f"2025-03-04 10:0{minute}:00" for minute in range(8)]


@pytest.mark.parametrize("change", [15, np.tile([15, -15], 48)], ids=["level", "taste"])
def test_groups_of_viewers_that_score_differently_are_a_question(change):
    table = LONG.assign(Raum=np.where(HALF, "hell", "dunkel"))
    moved = table.assign(score=table["score"] * 10 + 20 + change * HALF)

    assert len(means(answered(moved, '"Raum".* score differently', "A further condition"))) == 24
    assert len(means(answered(moved, None, "Nothing"))) == 12
    assert read(text_of(table)).warnings == []


@pytest.mark.parametrize(
    "table",
    [
        LONG.assign(Umgebung=np.where(HALF, "tv", "phone")),
        BY_VIEWER.assign(display=["a", "b"] * 4),
        text_of(WIDE).replace("\n", "\nGerät" + ",TV" * 4 + ",Phone" * 4 + "\n", 1),
    ],
    ids=["long", "viewer rows", "header row"],
)
def test_each_viewers_own_device_is_named_if_the_scores_agree(table):
    found = read(text_of(table))

    assert means(found) == TRUE
    assert any("were pooled" in warning for warning in found.warnings)


def test_a_forms_groups_are_pooled_with_a_warning():
    table = pd.DataFrame(VOTES.T * 10 + np.repeat([0, 15], 4)[:, None], columns=NAMES).assign(Wo=[*"aaaabbbb"])
    table.insert(0, "Timestamp", TIMES)

    assert any('("Wo") score differently' in warning for warning in read(text_of(table)).warnings)


def test_a_device_that_changes_for_a_viewer_is_a_question_even_if_the_scores_agree():
    table = LONG.assign(device=np.where((LONG.index + LONG.index // 12) % 2, "tv", "phone"))

    assert len(means(answered(table, "ways of watching", "A further condition"))) == 24


@pytest.mark.parametrize(("heading", "good", "bad"), [("excluded", "no", "yes"), ("Status", "Approved", "Rejected")])
def test_a_mark_of_exclusion_is_a_question(heading, good, bad):
    table = LONG.assign(**{heading: np.where(HALF, bad, good)})

    assert means(answered(table, "which votes count", f'Read only "{good}"')) == sorted(VOTES[:, :4].mean(axis=1))


def test_one_address_with_two_responses_is_a_question():
    table = pd.DataFrame(VOTES.T, columns=NAMES).assign(mail=[f"{name}@example.org" for name in [*PEOPLE[:7], "Ash"]])
    table.insert(0, "Timestamp", TIMES)

    assert answered(table, "answer twice", "Yes").votes["viewer"].nunique() == 7


def test_half_a_panel_on_a_reversed_scale_is_a_question_but_one_viewer_is_for_screening():
    assert answered(LONG.assign(score=np.where(HALF, 6 - LONG["score"], LONG["score"])), "vote high where", "All")
    assert read(text_of(WIDE.assign(v8=6 - WIDE["v8"]))).votes["viewer"].nunique() == 8


@pytest.mark.parametrize("pattern", ["{}_far", "{} (far)", "{}.1"])
def test_viewers_who_come_back_with_a_word_added(pattern):
    table = WIDE.assign(**{pattern.format(viewer): np.roll(VOTES[:, at], 3) for at, viewer in enumerate(VIEWERS)})
    long = table.melt("clip", var_name="viewer", value_name="score")

    assert means(answered(long, "more than once", "A further condition")) == pytest.approx(sorted(TRUE_MEANS * 2))
    assert means(answered(long, None, 'Read only "none"')) == TRUE
    assert answered(long, None, "Nothing").votes["viewer"].nunique() == 16


@pytest.mark.parametrize(("code", "factor"), [(6, 1), (0, 2), (0, 19)])
def test_an_end_of_the_scale_that_falls_anywhere_may_be_a_code(code, factor):
    holes = np.arange(len(LONG)) % 11 == 1
    table = LONG.assign(score=np.where(holes, code, LONG["score"] * factor))

    found = answered(table, "good and bad stimuli alike", "It means no vote")
    assert list(found.votes["score"].isna()) == list(holes)
    assert answered(table, None, "It is a score").votes["score"].notna().all()


def test_zeros_on_the_worst_stimuli_may_be_scores():
    scores = LONG["score"].replace(1, 0)

    assert means(answered(LONG.assign(score=scores), "vote low", "It is a score"))[0] < TRUE_MEANS[0]
    assert read(text_of(LONG.assign(score=(LONG["score"] - 1) * 25))).votes["score"].min() == 0


def test_99_on_a_scale_to_ten_is_no_vote():
    table = read(text_of(LONG.assign(score=np.where(LONG.index == 5, 99, LONG["score"] * 2))))

    assert (table.votes["score"].max(), table.votes["score"].isna().sum()) == (10, 1)


@pytest.mark.parametrize(("scene", "marks"), [("park", (0, 1)), ("bunny", ("Übung", "Haupt")), ("park", (7, ""))])
def test_each_viewers_first_trials_under_a_mark_of_their_own(scene, marks):
    first = LONG[(LONG["scene"] == "park") & (LONG["hrc"] != "mid")].assign(scene=scene, score=3, Teil=marks[0])
    table = pd.concat([first, LONG.assign(Teil=marks[1])]).sort_values("viewer", kind="stable")
    found = answered(table, "for training", "Each viewer's first votes were")

    assert rows(found.votes[found.votes["kind"] == "test"]) == rows(LONG)


def test_the_first_scene_of_a_sorted_table_is_no_training():
    assert means(read(text_of(LONG.assign(Art=np.where(LONG["scene"] == "park", "still", "busy"))))) == TRUE


def test_a_logs_pages_of_instructions():
    pages = pd.DataFrame({"viewer": VIEWERS, "video": "<p>Welcome</p>", "score": 1, "plugin": "html"})

    assert means(answered(pd.concat([pages, FILES.assign(plugin="video")]), "no file name", "Read only")) == TRUE


@pytest.mark.parametrize(
    "table",
    [
        LONG.assign(scene=LONG["scene"].where(LONG["viewer"] != "v3", LONG["scene"].str.title())),
        FILES.assign(video=np.where(HALF, "C:\\one\\clips\\", "D:\\two\\clips\\") + FILES["video"]),
    ],
    ids=["capitals", "folders"],
)
def test_one_stimulus_under_two_spellings(table):
    assert means(answered(table, "Are they the same", "Labels that differ only")) == TRUE
    assert len(means(answered(table, None, "Labels that differ at all"))) == 24


@pytest.mark.parametrize(
    ("table", "question"),
    [
        (pd.concat([LONG, LONG[:12].assign(viewer="Alle", score=VOTES.mean(axis=1))]), '"Alle" has the mean'),
        (pd.concat([LONG, LONG[:12].assign(viewer="Streuung", score=VOTES.std(axis=1))]), "has decimals"),
        (pd.concat([FILES, FILES[::12].assign(video="Alter", score=range(30, 38))]), "far off"),
        (pd.concat([FILES, FILES[::12].assign(video="attention_check", score=2)]), "not named like"),
        (pd.concat([LONG, LONG.groupby(["viewer", "scene"])["score"].mean().reset_index().assign(hrc="alle")]), "mean"),
    ],
)
def test_figures_under_a_label_of_their_own_in_a_row_per_vote(table, question):
    assert means(answered(table, question, "No")) == TRUE
    assert len(answered(table, None, "Yes").votes) == len(table)


def test_subtotals_among_the_rows():
    table = LONG.pivot_table("score", ["scene", "hrc"], "viewer")
    totals = table.groupby("scene").mean().assign(hrc="zusammen").set_index("hrc", append=True)

    assert means(answered(pd.concat([table, totals]).sort_index().to_csv(), "decimals", "Leave out all")) == TRUE


@pytest.mark.parametrize(
    ("cells", "question"),
    [(VOTES.min(axis=1), "lowest"), (VOTES.mean(axis=1).round(), "rounded mean"), ([1, 4, 5] * 4, "each scene or HRC")],
)
def test_whole_figures_beside_named_viewers(cells, question):
    table = WIDE.set_axis(["clip", *PEOPLE], axis=1).assign(Wert=cells)
    table = pd.concat([table, table.assign(clip="new" + table["clip"])])  # on twelve, a viewer could match by chance

    assert means(answered(table, question, "No")) == pytest.approx(sorted(TRUE_MEANS * 2))


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Laune", [3, 3, 2, 3] * 2),
        ("How tired are you?", [2] * 8),
        ("mood", [1, 5, 5, 1] * 2),
        ("set", [1] * 4 + [2] * 4),
    ],
)
def test_a_column_about_the_viewers_beside_stimuli_whose_names_share_nothing(heading, cells):
    table = BY_VIEWER.set_axis(["viewer", *WORDS], axis=1)

    assert means(answered(table.assign(**{heading: cells}), heading[:-1], "No")) == TRUE
    assert means(read(text_of(table))) == TRUE


def test_a_second_series_that_is_worked_out_from_the_first():
    table = WIDE.assign(**{f"d{at + 1}": 6 - VOTES[:, at] for at in range(8)})

    assert means(answered(table, 'worked out from "v1"', "Leave out all")) == TRUE


def test_a_confidence_beside_each_quality():
    table = BY_VIEWER.set_axis(["viewer", *(f"Video {at} quality" for at in range(12))], axis=1)
    table = table.assign(**{f"Video {at} confidence": 4 for at in range(12)})

    assert means(answered(table, "confidence", "Leave out all")) == TRUE


def test_a_form_that_heads_each_scenes_items_alike():
    table = pd.DataFrame(VOTES.T, columns=[f"Rate version {at % 3}" for at in range(12)])
    table.insert(0, "Timestamp", TIMES)

    assert means(answered(table, "up to 4 times", "A label that comes back")) == TRUE


def test_columns_that_a_statistics_program_numbered_may_be_stimuli():
    table = pd.DataFrame(VOTES.T, columns=[f"V{at}" for at in range(1, 13)]).to_csv(index_label="ID")

    assert means(answered(table, "high throughout", "Each row is a viewer")) == TRUE


def test_each_score_beside_the_name_of_its_clip():
    orders = [np.roll(np.arange(12), at) for at in range(8)]
    lines = [[VIEWERS[at], *np.array(NAMES)[order], *VOTES[order, at]] for at, order in enumerate(orders)]
    headings = ["WorkerId", *(f"{field}{at}" for field in ("Input.video", "Answer.q") for at in range(1, 13))]

    assert rows(read(text_of(pd.DataFrame(lines, columns=headings)))) == rows(LONG)


def test_a_second_table_beside_the_first_is_not_read_under_its_labels():
    with pytest.raises(ReadError, match="column J: a second table"):
        read(text_of(pd.concat([WIDE[:6], WIDE[6:].reset_index(drop=True)], axis=1)))


@pytest.mark.parametrize(("role", "pick"), [("viewer", "a viewer"), ("scene", "a scene")])
def test_a_sheet_for_each_viewer_or_scene(role, pick):
    parts = {name: part.drop(columns=role) for name, part in LONG.groupby(role)}
    book = xlsx(**{name: [list(part), *part.to_numpy().tolist()] for name, part in parts.items()})

    assert rows(answered(book, "several sheets", f"All of them, each as {pick}")) == rows(LONG)


def test_a_sheet_for_each_device():
    sheets = {"TV": WIDE, "Phone": WIDE.assign(**{viewer: 6 - WIDE[viewer] for viewer in VIEWERS})}
    book = xlsx(**{name: [list(part), *part.to_numpy().tolist()] for name, part in sheets.items()})

    assert means(answered(book, "several sheets", "All of them, each as a further")) == BOTH


@pytest.mark.parametrize(
    ("columns", "question"),
    [
        ({f"p{grade}": ((grade == VOTES).mean(axis=1) * 100).round() for grade in range(1, 6)}, "how often"),
        ({"men": VOTES[:, :4].mean(axis=1).round(1), "women": VOTES[:, 4:].mean(axis=1).round(1)}, "table of means"),
    ],
)
def test_shares_and_the_means_of_groups_are_not_viewers(columns, question):
    with pytest.raises(ReadError, match=question):
        read(text_of(WIDE[["clip"]].assign(**columns)))


@pytest.mark.parametrize(
    "text",
    [
        "\n".join("".join(f"   {vote:.7e}" for vote in line) for line in VOTES),
        WIDE.set_index("clip").to_csv(sep=" ", index_label=False),
        text_of(FILES.set_axis(["WorkerId", "Input.video_url", "Answer.rating"], axis=1)),
    ],
    ids=["MATLAB", "R", "Mechanical Turk"],
)
def test_other_tools_tables(text):
    assert means(read(text)) == TRUE


def test_the_first_vote_is_not_taken_for_headings():
    picks = [
        f"The {role} is in column {at}" for role, at in zip(("viewer", "scene", "HRC", "score"), "ABCD", strict=True)
    ]

    assert rows(answered(text_of(LONG, header=False), "vote", "Each row is one vote", *picks)) == rows(LONG)


def test_the_page_timings_of_qualtrics_are_no_stimuli():
    lines = [
        ["StartDate", "Progress", "ResponseId", *(f"Q1_{at}" for at in range(12)), "Q2_Click Count"],
        ["Start Date", "Progress", "Response ID", *(f"Rate it - {name}" for name in NAMES), "Timing - Click Count"],
        [f'{{"ImportId":"field{at}"}}' for at in range(16)],
        *([TIMES[at], 100, f"R_{at}x", *VOTES[:, at], 1 + at % 3] for at in range(8)),
    ]
    found = read(text_of(pd.DataFrame(lines), header=False))

    assert (set(rows(found, ("scene", "hrc"))), means(found)) == (set(STIMULI), TRUE)


def test_objective_scores_without_headings_lose_no_row():
    with pytest.raises(ReadError, match="row 1: this row holds scores"):
        parse_objective(b"park_low.mp4,31.5\npark_high.mp4,40.2\nsea_low.mp4,29.1\n", "psnr.csv")


def test_a_bit_rate_may_tell_objective_scores_apart():
    data = b"scene,hrc,kbps,psnr\npark,av1,300,31.5\npark,av1,900,36.5\nsea,av1,300,30.1\nsea,av1,900,35.2\n"
    with pytest.raises(ReadError) as raised:
        parse_objective(data, "psnr.csv")
    mapping = Mapping().answered(raised.value.question.choices[0].answer)

    assert list(parse_objective(data, "psnr.csv", mapping=mapping)["hrc"]) == ["av1 300", "av1 900"] * 2
