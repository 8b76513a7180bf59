"""Habits of survey tools, crowd platforms, R and NumPy, on invented votes."""

import numpy as np
import pandas as pd
import pytest

from tests.analysis.formats.helpers import read
from tests.analysis.formats.panel import FILES, LONG, NAMES, TRUE_MEANS, VIEWERS, WIDE, answered, means, text_of

SKIPPED = LONG.index % 11 == 0
SHUFFLED = LONG.sample(frac=1, random_state=1)


def means_of(votes):
    return sorted(votes.groupby(["scene", "hrc"])["score"].mean())


@pytest.mark.parametrize(
    ("scale", "codes"),
    [(1, [-77]), (1, [98]), (1, [-2]), (1, [-66, 97, 98]), (20, [-2]), (20, [255]), (20, [101])],
)
def test_any_number_off_the_others_scale_may_mean_no_vote(scale, codes):
    votes = LONG.assign(score=LONG["score"] * scale)
    coded = votes.assign(score=votes["score"].mask(SKIPPED, np.resize(codes, len(votes))))

    assert means(answered(coded, "good and bad stimuli alike", "It means no vote")) == means_of(votes[~SKIPPED])
    assert means(answered(coded, "good and bad stimuli alike", "It is a score")) == means_of(coded)


def test_one_code_far_off_a_wider_scale_is_a_question():
    votes = LONG.assign(score=LONG["score"] * 2 - 1)
    coded = votes.assign(score=votes["score"].mask(votes.index == 5, -77))

    assert means(answered(coded, "-77 stands", "It means no vote")) == means_of(votes.drop(5))


def test_zeros_that_fill_a_sliders_gaps_are_a_question():
    random = np.random.default_rng(0)
    votes = (np.linspace(20, 80, 12)[:, None] + random.normal(0, 20, (12, 60))).round().clip(1, 100)
    votes[random.random(votes.shape) < 0.4] = np.nan
    table = pd.DataFrame(votes, index=NAMES).add_prefix("s").fillna(0).reset_index(names="clip")

    assert means(answered(table, "0 stands", "It means no vote")) == pytest.approx(sorted(np.nanmean(votes, axis=1)))


@pytest.mark.parametrize("heading", ["method", "session", "order", "position", "playlist", "load_time"])
def test_a_heading_does_not_excuse_a_column_that_decides_the_scores(heading):
    grades = {"low": [1, 4], "mid": [2, 5], "high": [3, 6]}
    levels = [grades[hrc][scene in ("park", "sea")] for scene, hrc in SHUFFLED[["scene", "hrc"]].to_numpy()]
    votes = SHUFFLED.assign(score=SHUFFLED["score"] + 2 * (SHUFFLED["scene"] == "park"))
    table = votes.assign(**{heading: levels}).drop(columns="hrc").rename(columns={"scene": "video"})

    assert means(answered(table, heading, "A further condition")) == means_of(votes)
    assert len(means(answered(table, heading, "Nothing that matters"))) == 4


def test_experiments_that_number_other_stimuli_alike_are_a_question():
    other = LONG.assign(hrc=LONG["hrc"].map({"low": "mid", "mid": "low", "high": "high"}))
    table = pd.concat([LONG.assign(experiment="A"), other.assign(experiment="B")])

    assert means(answered(table, "experiment", "A further condition")) == sorted(TRUE_MEANS * 2)
    assert set(answered(table, "experiment", "Nothing that matters").votes["lab"]) == {"A", "B"}


def test_sessions_and_labs_that_only_shift_the_scores_are_pooled():
    late = LONG["viewer"] > "v4"
    table = LONG.assign(lab=np.where(late, "B", "A"), session=late + 1, score=LONG["score"] + late)

    assert means(read(text_of(table))) == means_of(table)


@pytest.mark.parametrize(
    ("heading", "values"), [("codec", ["ours", "theirs"]), ("variant", ["720p", "1080p"]), ("method", ["A", "B"])]
)
def test_two_kinds_of_processing_are_a_question_though_they_score_alike(heading, values):
    table = LONG.assign(**{heading: np.array(values)[(LONG.index // 12 + LONG.index // 3) % 2]})

    assert len(means(answered(table, heading, "A further condition"))) == 24


def test_files_that_differ_within_a_scene_and_hrc_are_a_question():
    cut = np.where(LONG["viewer"] > "v4", "B", "A")
    table = LONG.assign(shown=LONG["scene"] + cut + "_" + LONG["hrc"] + ".mp4")

    assert len(means(answered(table, "several names", "The scene, in place"))) == 24


@pytest.mark.parametrize(
    ("table", "kept"),
    [
        (LONG.assign(set=np.where(LONG["scene"] == "barn", "test", "train")), 3),
        (LONG.replace({"mid": "stabilization"}), 8),
    ],
)
def test_a_word_for_training_on_much_of_a_test_is_a_question(table, kept):
    assert means(answered(table, "training", "The votes so marked count")) == TRUE_MEANS
    votes = answered(table, "training", "The votes so marked were").votes
    assert len(means_of(votes[votes["kind"] == "test"])) == kept


def test_a_query_that_comes_back_is_part_of_an_address():
    table = FILES.assign(video="https://example.org/" + LONG["scene"] + "?rendition=" + LONG["hrc"])

    assert means(read(text_of(table))) == TRUE_MEANS


@pytest.mark.parametrize(
    "text",
    [
        WIDE.set_index("clip").to_csv(sep="\t", index_label=False),
        WIDE.set_index("clip").T.to_csv(sep="\t", index_label=False),
        WIDE.rename(index=lambda at: at + 1).to_csv(sep=" ", index_label=False),
        LONG.rename(index=lambda at: at + 1).to_csv(sep=" ", index_label=False),
        "# " + text_of(LONG, sep=" "),
    ],
    ids=["R, stimuli", "R, viewers", "R, numbered", "R, votes", "NumPy"],
)
def test_headings_that_stand_one_column_off_go_with_their_own_votes(text):
    votes = read(text).votes[list(LONG)]

    assert sorted(votes.to_numpy().tolist()) == sorted(LONG.to_numpy().tolist())


def test_a_short_header_stays_where_the_last_column_is_the_unnamed_one():
    header, rows = text_of(WIDE.assign(mean=WIDE[VIEWERS].mean(axis=1))).split("\n", 1)
    votes = read(f"{header.removesuffix(',mean')}\n{rows}").votes[list(LONG)]

    assert sorted(votes.to_numpy().tolist()) == sorted(LONG.to_numpy().tolist())


@pytest.mark.parametrize("absent", [VIEWERS[0], VIEWERS[3]])
def test_a_viewer_who_never_came_does_not_shift_a_short_header(absent):
    table = WIDE.assign(**{absent: ""}, mean=WIDE[VIEWERS].drop(columns=absent).mean(axis=1))
    header, rows = text_of(table).split("\n", 1)
    votes = read(f"{header.removesuffix(',mean')}\n{rows}").votes[list(LONG)].dropna()

    assert sorted(votes.to_numpy().tolist()) == sorted(LONG[LONG["viewer"] != absent].to_numpy().tolist())


def test_the_order_of_trials_is_no_rival_for_the_scores():
    table = LONG.assign(order=LONG.index % 12 + 1, score=np.random.default_rng(0).integers(2, 6, len(LONG)))

    assert means(read(text_of(table))) == means_of(table)


def test_the_only_column_of_file_names_is_the_stimulus():
    assert means(read(text_of(FILES.rename(columns={"video": "shown"})))) == TRUE_MEANS


def test_the_column_whose_heading_hints_at_the_score_is_offered_before_many_others():
    table = FILES.drop(columns="score").assign(**{f"loop.n{at}": FILES.index % 12 for at in range(13)})

    assert means(answered(table.assign(**{"slider.response": FILES["score"]}), "Where is the score", "")) == TRUE_MEANS


def test_a_clips_place_in_the_order_can_give_way_to_its_name():
    named = SHUFFLED.assign(item=SHUFFLED.groupby("viewer").cumcount() % 2 + 1, what=FILES["video"].str[:-4])
    extra = named.assign(what="x" + named["what"], viewer="x" + named["viewer"])
    table = pd.concat([named, extra])[["viewer", "item", "what", "score"]]

    assert means(answered(table, "what", "The names of the stimuli, in place")) == sorted(TRUE_MEANS * 2)


def test_a_row_per_viewer_and_item_may_have_a_column_per_hrc():
    table = LONG.pivot_table("score", ["viewer", "scene"], "hrc").reset_index().rename(columns={"scene": "item"})

    assert means(answered(table, "Where is the score", "Each column of numbers is an HRC")) == TRUE_MEANS


@pytest.mark.parametrize("first_clip", [0, 1])
def test_a_crowd_batch_pairs_the_clips_with_the_numbers_that_follow_them(first_clip):
    random, rows = np.random.default_rng(0), []
    for viewer, votes in FILES.sample(frac=1, random_state=2).groupby("viewer"):
        for task in (votes[:6], votes[6:]):
            rows.append({"WorkerId": viewer, "Input.trap_answer": random.integers(1, 6)})
            for at, (clip, score) in enumerate(zip(task["video"], task["score"], strict=True)):
                rows[-1] |= {f"Input.Q{at + first_clip}": clip, f"Answer.q{at + 1}": score}
                rows[-1][f"Answer.plays{at + 1}"] = random.integers(1, 3)
    table = read(text_of(pd.DataFrame(rows)))

    assert means(table) == TRUE_MEANS
    assert any("Answer.plays1" in warning for warning in table.warnings)


def test_an_hrc_whose_name_begins_with_a_training_word_is_a_question():
    table = LONG.replace({"hrc": {"mid": "dummy_head"}})

    assert means(answered(table, "named like training", "The votes so marked count")) == TRUE_MEANS
