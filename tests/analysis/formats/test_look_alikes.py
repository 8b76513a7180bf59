"""Ordinary files that resemble a tool's habit, and must not be read by its rule."""

import numpy as np
import pandas as pd
import pytest

from sessions.spreadsheets.reading import ReadError
from tests.analysis.formats.helpers import read, rows
from tests.analysis.formats.panel import FILES, LONG, NAMES, TRUE_MEANS, VIEWERS, VOTES, WIDE, answered, means, text_of

BATCH = (LONG.index // 24).astype(str)
ADDRESSES = "https://example.org/" + LONG["scene"] + "/" + FILES["video"] + "?token=" + BATCH


def with_unnamed_mean(table):
    header, body = text_of(table.assign(mean=table.iloc[:, 1:].mean(axis=1))).split("\n", 1)
    return f"{header.removesuffix(',mean')}\n{body}"


@pytest.mark.parametrize("corner", ["Day 1", "P910", "Reference", "Training"])
def test_a_title_in_the_corner_is_no_viewer(corner):
    table = WIDE.rename(columns={"clip": corner} | {name: f"Viewer {name[1]}" for name in VIEWERS})
    votes = read(with_unnamed_mean(table)).votes

    assert votes.groupby("viewer")["score"].sum().to_dict() == table.iloc[:, 1:].sum().to_dict()


@pytest.mark.parametrize("corner", ["Test", "Test person", "2024"])
def test_a_title_in_the_corner_is_no_stimulus(corner):
    table = pd.DataFrame(VOTES.T, VIEWERS, range(1, 13)).add_prefix("Test ").reset_index(names=corner)
    votes = read(with_unnamed_mean(table)).votes

    assert votes.groupby("scene")["score"].sum().to_dict() == table.iloc[:, 1:].sum().to_dict()


def test_remarks_on_an_absent_viewer_shift_no_header():
    text = with_unnamed_mean(WIDE.assign(v4=np.nan)).replace(",,", ",ill,", 1).replace(",,", ",absent,", 1)

    assert rows(answered(text, '"v4"', "No")) == rows(LONG[LONG["viewer"] != "v4"])


def test_a_batchs_token_is_no_part_of_an_address():
    assert means(read(text_of(FILES.assign(video=ADDRESSES)))) == TRUE_MEANS


@pytest.mark.parametrize(
    "column",
    [
        {"link": ADDRESSES},
        {"win": np.where(LONG.index < 6, "1920x1040", "1920x1080")},
        {"method": np.where(LONG.index % 13, "", "single stimulus")},
    ],
    ids=["tokens", "one resized window", "mostly blank"],
)
def test_a_logs_further_columns_are_no_processing(column):
    assert means(read(text_of(LONG.assign(**column)))) == TRUE_MEANS


def test_labs_that_use_more_or_less_of_the_scale_are_pooled():
    narrow = LONG["viewer"] > "v4"
    quality = LONG["hrc"].map({"low": -1, "mid": 0, "high": 1}) * np.where(narrow, 20, 35)
    table = LONG.assign(lab=np.where(narrow, "B", "A"), score=50 + quality + np.resize([-6, 0, 6, 3, -3], len(LONG)))

    assert means(read(text_of(table))) == sorted(table.groupby(["scene", "hrc"])["score"].mean())


@pytest.mark.parametrize(
    "practice",
    [
        LONG[LONG.index % 12 < 7].assign(scene="demo", phase="practice"),
        LONG[LONG["hrc"] == "mid"].assign(hrc="training"),
    ],
    ids=["a short test", "on every scene"],
)
def test_plain_training_is_no_question(practice):
    votes = read(text_of(pd.concat([practice, LONG]))).votes

    assert rows(votes[votes["kind"] == "test"]) == rows(LONG)


@pytest.mark.parametrize("files", [LONG["scene"], LONG.index.astype(str)], ids=["thumbnails", "screenshots"])
def test_file_names_are_not_the_stimulus_beside_another_label(files):
    table = LONG.assign(shot=files + ".png", what=NAMES * 8)[["viewer", "shot", "what", "score"]]

    with pytest.raises(ReadError, match="no column for the scene"):
        read(text_of(table))


@pytest.mark.parametrize(
    "columns",
    [
        lambda at, score: {f"plays{at}": 1 + at % 2, f"watched{at}": score + 0.5},
        lambda at, score: {f"q{at}": score, "last_score": score},
    ],
    ids=["times", "a further vote"],
)
def test_a_crowd_batch_is_not_paired_by_numbers_that_may_not_be_all_its_votes(columns):
    tasks = []
    for viewer, votes in FILES.sample(frac=1, random_state=2).groupby("viewer"):
        tasks.append({"worker": viewer})
        for at, (clip, score) in enumerate(zip(votes["video"], votes["score"], strict=True), 1):
            tasks[-1] |= {f"clip{at}": clip} | columns(at, score)

    with pytest.raises(ReadError, match="Does it hold"):
        read(text_of(pd.DataFrame(tasks)))


def test_zeros_on_a_short_scale_fill_no_gaps():
    table = LONG.assign(score=np.random.default_rng(0).choice([0, 1, 2], len(LONG), p=[0.5, 0.33, 0.17]))

    assert rows(read(text_of(table))) == rows(table)


def test_the_next_steps_of_a_comparison_scale_are_no_codes():
    grades = np.random.default_rng(0).choice([-40, -20, 0, 20, 40, 60], len(LONG), p=[0.1, 0.1, 0.2, 0.3, 0.2, 0.1])

    assert rows(read(text_of(LONG.assign(score=grades)))) == rows(LONG.assign(score=grades))


def test_labs_that_disagree_about_a_scene_are_no_question():
    other = LONG.assign(lab="B", score=LONG["score"].where(LONG["scene"] != "park", 6 - LONG["score"]))
    table = pd.concat([LONG.assign(lab="A"), other])

    assert rows(read(text_of(table)).votes) == rows(table)
