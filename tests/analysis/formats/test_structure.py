"""What a table's structure settles without a question, and what it must not."""

import numpy as np
import pandas as pd
import pytest

from sessions.spreadsheets.reading import ReadError
from tests.analysis.formats.helpers import read, rows
from tests.analysis.formats.panel import (
    FILES,
    LONG,
    NAMES,
    PEOPLE,
    TRUE_MEANS,
    VIEWERS,
    VOTES,
    WIDE,
    answered,
    means,
    text_of,
)

TRUE = pytest.approx(TRUE_MEANS)
NAMED = WIDE.set_axis(["clip", *PEOPLE], axis=1)
TENTHS = (VOTES[:, 0] + np.tile([0.4, -0.3, -0.6, 0.1], 3)).clip(1, 5).round(1)


def turned(table):
    return table.set_index("clip").T.rename_axis("viewer").reset_index()


@pytest.mark.parametrize("layout", [pd.DataFrame.copy, turned])
def test_grades_that_dissent_are_a_question_at_the_edge_and_left_to_screening_among_the_viewers(layout):
    assert means(answered(layout(NAMED.assign(Difficulty=6 - NAMED["Holt"])), '"Difficulty"', "No")) == TRUE
    assert len(read(text_of(layout(NAMED.assign(Dale=6 - NAMED["Dale"])))).votes) == VOTES.size


@pytest.mark.parametrize("numbers", [[1, 2, 2, 1, 1, 1, 2, 1, 2, 2, 2, 1], np.repeat([2, 5, 1, 3], 3)])
def test_a_setting_named_like_a_person_is_still_a_question(numbers):
    assert means(answered(NAMED.assign(Dag=numbers), '"Dag"', "No")) == TRUE


@pytest.mark.parametrize("layout", [pd.DataFrame.copy, turned])
def test_a_viewer_among_the_others_may_vote_in_tenths(layout):
    table = read(text_of(layout(NAMED.assign(Cole=TENTHS))))

    assert len(table.votes) == VOTES.size
    assert '"Cole" has decimals' in table.warnings[0]


def test_tenths_at_the_edge_or_as_smooth_as_a_subtotal_are_a_question():
    predicted = NAMED.assign(Baseline=TENTHS, Proposed=TENTHS[np.r_[3:12, :3]], Oracle=TENTHS[np.r_[6:12, :6]])
    subtotal = NAMED.copy()
    subtotal.insert(7, "Snitt", VOTES[:, :6].mean(axis=1).round(1))

    assert means(answered(predicted, "has decimals", "Leave out all")) == TRUE
    assert means(answered(subtotal, '"Snitt"', "No")) == TRUE


def test_a_sparse_design_needs_no_question():
    lettered = [f"{scene}_cam{hrc}" for scene, hrc in zip("aabbccddeeff", "ABBCCDDEEAXY", strict=True)]
    numbered = [f"src{scene}_hrc{hrc}" for scene, hrc in zip("112345678899", "123456712345", strict=True)]

    assert means(read(text_of(WIDE.assign(clip=lettered)))) == TRUE
    assert means(read(text_of(WIDE.assign(clip=numbered)))) == TRUE


def test_crossed_labels_under_unknown_headings_are_read_if_the_cells_leave_one_way():
    assert rows(read(text_of(FILES.set_axis(["被试", "视频", "评分"], axis=1)))) == rows(LONG)


@pytest.mark.parametrize("change", [lambda s: s + 0.01, lambda s: np.arange(96) % 5], ids=["measure", "unrelated"])
def test_the_only_numbers_are_not_taken_for_votes_unless_they_behave_so(change):
    with pytest.raises(ReadError, match="which column is which"):
        read(text_of(FILES.assign(score=change(FILES["score"])).set_axis(["vp", "Datei", "Wert"], axis=1)))


@pytest.mark.parametrize("header", [["Proband", "Szene", "Stufe", "Urteil"], False])
def test_otherwise_one_answer_gives_the_whole_reading_and_the_likeliest_is_first(header):
    assert rows(answered(text_of(LONG, header=header), "which column is which", "")) == rows(LONG)


@pytest.mark.parametrize("layout", [pd.DataFrame.copy, lambda wide: wide.melt("clip", None, "viewer", "score")[::-1]])
def test_a_copy_of_a_viewer_is_a_question(layout):
    harsh = WIDE.assign(v3=(WIDE["v3"] - 1).clip(1))
    table = layout(harsh.assign(v9=harsh["v3"]))

    assert means(answered(table, '"v[39]" has the very same votes as "v[39]"', "No")) == means(read(text_of(harsh)))
    assert answered(table, None, "Yes").votes["viewer"].nunique() == 9


def test_files_before_a_full_grid_are_a_question():
    table = pd.concat([WIDE[:1].assign(clip="train_1.mp4"), WIDE.assign(clip=WIDE["clip"] + ".mp4")])

    assert means(answered(table, '"train_1.mp4" shares no scene and no HRC', "No")) == TRUE


def test_titles_above_blocks_of_hrcs_are_the_scenes():
    blocks = WIDE.assign(clip=["low", "mid", "high"] * 4).rename(columns={"clip": "hrc"})
    text = "\n".join(f"{NAMES[at].split('_')[0]}\n{text_of(blocks[at : at + 3])}" for at in range(0, 12, 3))

    assert rows(read(text)) == rows(LONG)


def test_json_records_are_a_table():
    assert rows(read(LONG.assign(note=None).to_json(orient="records"), "votes.json")) == rows(LONG)


def qualtrics(texts, votes):
    codes = [f"Q{at + 1}" for at in range(len(texts))]
    table = [["Start Date", "Progress", "Response ID", *texts], ['{"ImportId":"x"}'] * (3 + len(texts))]
    table += [["2025-03-04 10:00:00", 100, viewer, *own] for viewer, own in zip(VIEWERS, votes.T, strict=True)]
    return text_of(pd.DataFrame(table, columns=["StartDate", "Progress", "ResponseId", *codes]))


def test_the_texts_under_qualtrics_codes_name_the_files_or_mark_another_question():
    tired = qualtrics([*["Rate the quality"] * 12, "How tired are you?"], np.vstack([VOTES, VOTES[1]]))

    assert rows(read(qualtrics([f"{name}.mp4" for name in NAMES], VOTES))) == rows(LONG)
    assert means(answered(tired, "How tired", "No")) == TRUE
    assert means(read(tired, roles={"Q13": "ignore"})) == TRUE
