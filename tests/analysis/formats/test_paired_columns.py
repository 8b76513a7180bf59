"""A row per viewer, whose numbered columns say what was shown at each turn and how it was rated."""

import numpy as np
import pandas as pd
import pytest

from sessions.spreadsheets.reading import ReadError
from tests.analysis.formats.helpers import read
from tests.analysis.formats.panel import LONG, TRUE_MEANS, answered, means, text_of

SHUFFLED = LONG.sample(frac=1, random_state=2).assign(clip=lambda votes: votes["scene"] + "_" + votes["hrc"])


def tasks(columns, votes=SHUFFLED):
    rows = []
    for viewer, own in votes.groupby("viewer"):
        rows.append({"worker": viewer})
        for turn, vote in enumerate(own.itertuples(), 1):
            rows[-1] |= columns(turn, vote)
    return pd.DataFrame(rows)


def rows(votes):
    return sorted(votes[list(LONG)].to_numpy().tolist())


@pytest.mark.parametrize(("scene", "hrc"), [("scene", "hrc"), ("source_", "condition_"), ("video", "codec")])
def test_scene_and_hrc_may_each_have_a_series(scene, hrc):
    table = tasks(lambda at, vote: {f"{scene}{at}": vote.scene, f"{hrc}{at}": vote.hrc, f"score{at}": vote.score})

    assert rows(read(text_of(table)).votes) == rows(LONG)


def test_the_series_headed_like_scores_holds_the_votes_though_they_hardly_differ():
    votes = SHUFFLED.assign(level=SHUFFLED["score"], score=np.random.default_rng(0).integers(2, 5, len(LONG)))
    table = tasks(lambda at, vote: {f"clip{at}": vote.clip, f"plays{at}": vote.level, f"score{at}": vote.score}, votes)

    assert rows(read(text_of(table)).votes) == rows(votes)


def test_labels_that_the_votes_do_not_follow_name_no_stimulus():
    turns = {viewer: np.random.default_rng(seed).permutation(12) for seed, viewer in enumerate(LONG["viewer"].unique())}
    table = tasks(
        lambda at, vote: {f"video{at}": vote.score, f"slot{at}": f"slot {'abcdefghijkl'[turns[vote.viewer][at - 1]]}"},
        LONG,
    )
    votes = read(text_of(table)).votes

    assert votes.groupby(["scene", "hrc"])["score"].mean().sort_values().tolist() == TRUE_MEANS


def test_names_that_cannot_be_paired_are_a_question():
    table = tasks(lambda at, vote: {f"clip{at}": vote.clip, f"score{at}": vote.score})
    table = table.drop(columns="score12").rename(columns={f"clip{at}": f"clip{at + 20}" for at in range(1, 13)})

    with pytest.raises(ReadError, match="another clip in each row"):
        read(text_of(table))
    by_turn = sorted(table.filter(like="score").mean())
    assert means(answered(table, "another clip in each row", "Each column of scores")) == pytest.approx(by_turn)


@pytest.mark.parametrize(
    "number",
    [
        lambda random, vote: round(random.uniform(1, 5), 2),
        lambda random, vote: random.integers(2, 9),
        lambda random, vote: random.integers(900, 1000) * vote.score,
        lambda random, vote: len(vote.clip),
    ],
    ids=["seconds", "whole seconds", "milliseconds", "a clip's length"],
)
def test_a_lone_series_of_other_numbers_is_not_taken_for_votes(number):
    random = np.random.default_rng(0)
    votes = pd.concat([SHUFFLED, SHUFFLED.assign(viewer=SHUFFLED["viewer"] + "0")])
    table = tasks(lambda at, vote: {f"clip{at}": vote.clip, f"t{at}": number(random, vote)}, votes)

    with pytest.raises(ReadError):
        read(text_of(table))


def test_remarks_beside_numbered_videos_name_no_stimulus():
    votes = LONG[LONG["scene"] == "park"].assign(score=np.random.default_rng(0).integers(2, 5, 24))
    remarks = ["blur", "blocky", "fine"]
    table = tasks(
        lambda at, vote: {f"video{at}": vote.score, f"comment{at}": remarks[(at + int(vote.viewer[1])) % 3]}, votes
    )

    assert means(read(text_of(table))) == sorted(votes.groupby("hrc")["score"].mean())


def test_a_clip_may_come_twice_in_a_row_of_the_table():
    votes = pd.concat([SHUFFLED, SHUFFLED[SHUFFLED["clip"] == "sea_mid"]])
    table = tasks(lambda at, vote: {f"clip{at}": vote.clip, f"score{at}": vote.score}, votes)

    assert rows(read(text_of(table)).votes) == rows(votes)


def test_a_log_of_the_order_beside_named_stimuli_is_no_question():
    votes = LONG.assign(scene=[f"src0{1 + at % 12 // 3}" for at in LONG.index], hrc=["hrc01", "hrc02", "hrc03"] * 32)
    shown = {viewer: own["clip"].tolist() for viewer, own in SHUFFLED.groupby("viewer")}
    table = tasks(
        lambda at, vote: {f"clip{at}": shown[vote.viewer][at - 1], f"{vote.scene}_{vote.hrc}": vote.score}, votes
    )

    assert means(read(text_of(table))) == TRUE_MEANS


def test_the_person_can_pair_numbers_that_do_not_look_like_votes():
    votes = SHUFFLED.assign(score=np.random.default_rng(0).uniform(1, 5, len(LONG)).round(1))
    table = tasks(lambda at, vote: {f"clip{at}": vote.clip, f"q{at}": vote.score}, votes)

    assert rows(answered(table, "another clip in each row", '"q1" is the vote on "clip1"').votes) == rows(votes)


def test_the_references_do_not_name_the_stimuli():
    table = tasks(lambda at, vote: {f"ref{at}": f"{vote.scene}.mp4", f"clip{at}": vote.clip, f"score{at}": vote.score})

    assert rows(read(text_of(table)).votes) == rows(LONG)


QUANTISERS = {"low": 37, "mid": 30, "high": 22}


@pytest.mark.parametrize("levels", [QUANTISERS, {"low": "phone", "mid": "tablet", "high": "tv"}])
def test_a_further_series_that_goes_with_the_scores_is_a_question(levels):
    table = tasks(lambda at, vote: {f"clip{at}": vote.scene, f"x{at}": levels[vote.hrc], f"score{at}": vote.score})

    with pytest.raises(ReadError, match=r'"x1".*head them hrc1'):
        read(text_of(table))
    assert means(read(text_of(table.rename(columns=lambda name: name.replace("x", "hrc"))))) == TRUE_MEANS


@pytest.mark.parametrize("nothing", ["NA", "-"])
def test_a_series_may_hold_no_number_at_all(nothing):
    table = tasks(lambda at, vote: {f"clip{at}": vote.clip, f"t{at}": nothing, f"score{at}": vote.score})

    assert rows(read(text_of(table)).votes) == rows(LONG)
    with pytest.raises(ReadError, match="no votes"):
        read(text_of(tasks(lambda at, vote: {f"clip{at}": vote.clip, f"score{at}": nothing})))


@pytest.mark.parametrize(("code", "mapping"), [(99, {}), (999, {}), (77, {"no_vote": (77,)})])
def test_codes_for_no_vote_do_not_hide_the_pairs(code, mapping):
    votes = SHUFFLED.assign(score=SHUFFLED["score"].mask(SHUFFLED.index % 19 == 0, code))
    table = tasks(lambda at, vote: {f"clip{at}": vote.clip, f"q{at}": vote.score}, votes)

    assert rows(read(text_of(table), **mapping).votes.dropna(subset="score")) == rows(votes[votes["score"] != code])


@pytest.mark.parametrize(("score", "beside"), [("score", ""), ("score", "ref"), ("video", "")])
def test_names_that_seldom_come_back_are_a_question(score, beside):
    votes = SHUFFLED[SHUFFLED.index // 12 < 4].groupby("viewer").head(3)
    table = tasks(lambda at, vote: {f"clip{at}": vote.clip, f"ref{at}": vote.scene, f"{score}{at}": vote.score}, votes)
    table = table.filter(regex=f"^(worker|clip|{score}|{beside})\\d*$")

    assert rows(answered(table, "another clip in each row", f'"{score}1" is the vote on "clip1"').votes) == rows(votes)


def test_a_link_made_for_one_viewer_does_not_hide_the_names():
    table = tasks(lambda at, vote: {f"url{at}": f"{vote.Index}.mp4", f"clip{at}": vote.clip, f"score{at}": vote.score})

    assert rows(read(text_of(table)).votes) == rows(LONG)


def test_a_series_of_scenes_gives_way_to_whole_names():
    table = tasks(lambda at, vote: {f"name{at}": vote.clip, f"src{at}": vote.scene, f"score{at}": vote.score})

    assert rows(read(text_of(table)).votes) == rows(LONG)


def test_names_under_headings_with_two_numbers_are_a_question():
    table = tasks(lambda at, vote: {f"block1_clip{at}": f"{vote.clip}.mp4", f"block1_score{at}": vote.score})

    with pytest.raises(ReadError, match="another clip in each row"):
        read(text_of(table))
    by_turn = sorted(table.filter(like="score").mean())
    assert means(answered(table, "another clip in each row", "Each column of scores")) == pytest.approx(by_turn)


def test_the_numbers_of_clips_are_not_taken_for_votes():
    table = tasks(lambda at, vote: {f"clip{at}": 101 + vote.Index % 12, f"score{at}": vote.score})

    votes = answered(table, '"score1".* is headed like votes', 'The votes are under "clip1"').votes
    assert set(votes["score"]) == set(range(101, 113))


def test_a_count_of_replays_is_not_taken_for_votes_that_hardly_differ():
    random = np.random.default_rng(0)
    votes = SHUFFLED.assign(plays=1 + (SHUFFLED["score"] < 3), score=random.integers(1, 6, len(LONG)))
    table = tasks(lambda at, vote: {f"clip{at}": vote.clip, f"plays{at}": vote.plays, f"q{at}": vote.score}, votes)

    with pytest.raises(ReadError):
        read(text_of(table))
