"""Readings that are implausible become questions, and each answer leads on."""

import numpy as np
import pandas as pd
import pytest

from sessions.spreadsheets.reading import ReadError
from tests.analysis.formats.helpers import read, rows
from tests.analysis.formats.panel import (
    LONG,
    NAMES,
    NOISE,
    STIMULI,
    TRUE_MEANS,
    VIEWERS,
    VOTES,
    WIDE,
    answered,
    means,
    text_of,
)


def twice(column, first, second, change=0):
    again = LONG.assign(score=(LONG["score"] + change).clip(1, 5))
    return pd.concat([LONG.assign(**{column: first}), again.assign(**{column: second})])


@pytest.mark.parametrize(
    "table",
    [
        twice("repetition", 1, 2),
        twice("Session", "day 1", "day 2"),
        pd.concat([LONG, LONG]).assign(zeit=range(2 * len(LONG))),
        pd.concat([LONG, LONG]),
    ],
)
def test_repeats_that_the_file_explains_or_that_nothing_contradicts_are_read(table):
    assert means(read(text_of(table))) == pytest.approx(TRUE_MEANS)


def test_a_column_that_tells_votes_apart_is_a_question_whatever_its_heading():
    table = twice("session", "tv", "phone", change=1)

    assert len(means(answered(table, '"session".* "tv", "phone"', "A further condition"))) == 24
    assert means(answered(table, None, 'Read only "tv"')) == pytest.approx(TRUE_MEANS)
    assert answered(table, None, "The lab").votes["lab"].nunique() == 2
    assert len(means(answered(table, None, "Nothing"))) == 12


def test_a_second_display_is_not_taken_for_votes_sent_twice():
    table = twice("screen", "a", "b").assign(position=[*range(len(LONG))] * 2)

    assert len(answered(table, '"screen"', "A further condition").votes) == 2 * len(LONG)


def test_a_factor_is_found_where_no_viewer_sees_both_of_its_levels():
    stalled = (np.arange(len(LONG)) + np.arange(len(LONG)) // 12) % 2
    table = LONG.assign(score=LONG["score"] * 10 + 40 * stalled, stall=stalled)

    assert len(means(answered(table, '"stall".* clearly different', "A further condition"))) == 24
    assert means(read(text_of(LONG.assign(stall=stalled)))) == pytest.approx(TRUE_MEANS)


def test_a_factor_that_is_empty_for_the_first_thousand_rows_is_still_a_question():
    panel = pd.concat(LONG.assign(viewer=LONG["viewer"] + f"-{group}") for group in range(11))
    table = pd.concat([panel.assign(screen=""), panel.assign(screen="phone")])

    assert len(means(answered(table, '"screen"', "A further condition"))) == 24


def test_a_form_whose_short_questions_each_name_a_scene():
    table = pd.DataFrame(VOTES.T, columns=[f"{scene}? [{hrc}]" for scene, hrc in STIMULI])
    table.insert(0, "Timestamp", TIMES)

    assert means(answered(table, "Which question", "All: each question")) == pytest.approx(TRUE_MEANS)


def test_many_repeats_that_no_column_counts_are_a_question():
    table = pd.concat([LONG] * 6)

    assert means(answered(table, "up to 6 times", "A viewer's several votes")) == pytest.approx(TRUE_MEANS)
    assert means(read(text_of(table.assign(run=np.repeat(range(6), len(LONG)))))) == pytest.approx(TRUE_MEANS)


def test_repeats_that_differ_for_everyone_are_a_question():
    table = pd.concat([LONG, LONG.assign(score=6 - LONG["score"])])

    assert means(answered(table, "Are they repeats", "A viewer's several votes")) == [3] * 12


def test_figures_under_unknown_headings_are_left_out_with_their_evidence():
    figures = {"gem": VOTES.mean(axis=1).round(2), "afw": VOTES.std(axis=1, ddof=1).round(3), "volg": range(1, 13)}
    table = read(text_of(WIDE.assign(**figures, snelheid=[300, 900, 2500] * 4)))

    assert means(table) == pytest.approx(TRUE_MEANS)
    assert [part.evidence for part in table.reading.parts if part.key.startswith("column")][-4:] == [
        "It holds the mean of the votes.",
        "It holds the standard deviation of the votes.",
        "It is a running number.",
        "It runs from 300 to 2500, far off the others' scale.",
    ]
    assert all(part.evidence for part in table.reading.parts)


def test_figures_are_found_among_named_viewers_on_a_slider():
    votes = (VOTES * 15 + NOISE * 7).round(1)
    table = pd.DataFrame(votes, columns=["Ash", "Bay", "Cole", "Dale", "Elm", "Fir", "Glen", "Holt"])
    table = table.assign(Snitt=votes.mean(axis=1).round(2), Avvik=votes.std(axis=1, ddof=1).round(2), clip=NAMES)

    assert means(read(text_of(table))) == pytest.approx(sorted(votes.mean(axis=1)))


def test_grades_under_a_heading_unlike_the_viewers_are_a_question():
    table = WIDE.assign(motion=[1, 3, 5] * 4)

    assert means(answered(table, '"motion".* not named like', "No")) == pytest.approx(TRUE_MEANS)
    assert answered(table, None, "Yes").votes["viewer"].nunique() == 9


def test_one_column_headed_score_beside_the_viewers_is_their_mean():
    assert means(read(text_of(WIDE.assign(Score=VOTES.mean(axis=1))))) == pytest.approx(TRUE_MEANS)


def test_a_numbered_viewer_who_votes_at_random_is_left_to_screening():
    assert read(text_of(WIDE.assign(v9=[5, 1, 2, 4, 1, 3] * 2))).votes["viewer"].nunique() == 9


def test_a_row_of_grades_below_the_stimuli_is_a_question():
    table = text_of(WIDE) + "Tiredness,1,2,2,5,3,1,4,2\n"

    assert means(answered(table, r'row 14 \("Tiredness"\)', "No")) == pytest.approx(TRUE_MEANS)
    assert len(means(answered(table, None, "Yes"))) == 13


@pytest.mark.parametrize("seed", range(8))
def test_a_column_of_means_costs_no_stimulus_that_happens_to_equal_the_others_median(seed):
    votes = (np.tile([1.5, 3, 4.5], 3)[:, None] + np.random.default_rng(seed).normal(0, 0.6, (9, 5))).round().clip(1, 5)
    table = pd.DataFrame(votes.astype(int)).assign(media=votes.mean(axis=1))

    assert means(read(text_of(table, header=False))) == pytest.approx(sorted(votes.mean(axis=1)))


@pytest.mark.parametrize("labelled", [True, False])
def test_the_best_and_the_worst_stimulus_on_a_slider_are_votes(labelled):
    sliders = (VOTES * 12 + NOISE * 5).round(1)
    sliders[0], sliders[-1] = np.linspace(0.1, 2.2, 8).round(1), np.linspace(95.1, 97.9, 8).round(1)
    two_levels = np.where(np.arange(12)[:, None] % 2, 90, 3) + VOTES

    for votes in (sliders, two_levels):
        table = pd.DataFrame(votes, pd.Index(NAMES, name="clip"), VIEWERS).to_csv(index=labelled, header=labelled)
        assert means(read(table)) == pytest.approx(sorted(votes.mean(axis=1)))


def test_half_labelled_rows_below_an_empty_one_are_notes():
    table = LONG.pivot_table("score", ["scene", "hrc"], "viewer").to_csv() + "\n,Laune,1,2,2,5,3,1,4,2\n"

    assert means(read(table)) == pytest.approx(TRUE_MEANS)


def test_viewers_in_rows_under_an_unknown_heading_are_a_question():
    names = [f"src{scene}_qp{qp}" for scene in range(4) for qp in (42, 37, 32)]
    table = pd.DataFrame(VOTES.T, pd.Index(list("ABCDEFGH"), name="Proband"), names).to_csv()

    assert means(answered(table, "named like scenes", "Each row is a viewer")) == pytest.approx(TRUE_MEANS)


@pytest.mark.parametrize(
    "heading", ["How good is the video? [{word}]", "How good is the video of {word}?", "Video {at}"]
)
def test_a_forms_other_question_is_told_by_its_wording(heading):
    columns = [heading.format(word=letter * 3, at=at) for at, letter in enumerate("abcdefghijkl")]
    table = pd.DataFrame(VOTES.T, columns=columns).assign(**{"Hours of video": [1, 2, 3, 4] * 2})
    table.insert(0, "Timestamp", TIMES)

    assert means(answered(table, "Hours of video", "No")) == pytest.approx(TRUE_MEANS)


@pytest.mark.parametrize(
    "pattern", ["{rate}k_{codec}_2pass_{scene}.mkv", "{rate}k_my{codec}_{scene}.mkv", "{scene}_{own}k_360p_{codec}.mp4"]
)
def test_scenes_are_found_beside_unknown_codecs_fixed_settings_and_rates_of_their_own(pattern):
    names = [
        pattern.format(scene=scene, rate=rate, own=rate + len(scene), codec=codec)
        for scene in ("park", "sea", "old_town")
        for rate in (100, 200)
        for codec in ("av1", "vp9")
    ]

    assert set(read(text_of(WIDE.assign(clip=names))).votes["scene"]) == {"park", "sea", "old_town"}


def test_a_vote_of_99_does_not_hide_a_row_of_means():
    votes = VOTES.T * 20 - 1
    table = pd.DataFrame([*votes, votes.mean(axis=0)], [*VIEWERS, "Gesamt"], NAMES).rename_axis("viewer")

    assert means(read(table.to_csv())) == pytest.approx(sorted(votes.mean(axis=0)))


@pytest.mark.parametrize(
    ("table", "question"),
    [
        (text_of(WIDE) + "".join(f"Q{at},1,2,2,5,3,1,4,2\n" for at in range(3)), "Q0"),
        (
            WIDE.assign(**{f"{viewer}_conf": WIDE["v1"][::-1].to_numpy() for viewer in VIEWERS}).sort_index(axis=1),
            "v1_conf",
        ),
    ],
    ids=["rows", "columns"],
)
def test_decoys_do_not_vouch_for_each_other(table, question):
    assert means(answered(table, question, "Leave out all")) == pytest.approx(TRUE_MEANS)


def test_numbered_levels_among_the_viewers_can_be_made_the_hrc():
    table = pd.DataFrame(VOTES, columns=VIEWERS)
    table.insert(0, "Stufe", [1, 2, 3] * 4)
    table.insert(0, "scene", [scene for scene, _ in STIMULI])

    assert means(answered(table, '"Stufe"', "No: it holds the HRC")) == pytest.approx(TRUE_MEANS)


def test_titles_above_blocks_of_the_same_stimuli_are_a_question():
    table = f"TV\n{text_of(WIDE)}\nPhone\n{text_of(WIDE)}"

    assert means(answered(table, '"TV", "Phone"', "A further condition")) == pytest.approx(sorted(TRUE_MEANS * 2))
    assert len(answered(table, None, 'Read only "Phone"').votes) == VOTES.size


def test_a_second_panel_below_the_first_is_not_read_as_the_first():
    with pytest.raises(ReadError, match="row 14: a second table begins"):
        read(text_of(WIDE) + text_of(WIDE.rename(columns=dict(zip(VIEWERS, range(9, 17), strict=True)))))


def test_counts_of_each_grade_are_not_viewers():
    counts = {f"n{grade}": (grade == VOTES).sum(axis=1) for grade in range(1, 6)}

    assert means(read(text_of(WIDE.assign(**counts)))) == pytest.approx(TRUE_MEANS)
    with pytest.raises(ReadError, match="how often each grade"):
        read(text_of(WIDE[["clip"]].assign(**counts)))


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("rating_id", np.arange(len(LONG)) * 2), ("OS", np.repeat([10, 11] * 4, 12)), ("score", [30, 60, 90] * 32)],
)
def test_a_heading_alone_does_not_make_a_column_the_score(heading, cells):
    table = LONG.rename(columns={"score": "Sterne"}).assign(**{heading: cells})

    assert means(answered(table, "Where are the votes", "The votes are in")) == pytest.approx(TRUE_MEANS)


def test_a_source_that_never_changes_for_a_viewer_is_a_question():
    table = LONG.assign(video=NAMES * 8, source=np.repeat(["mturk", "prolific"], 48)).drop(columns=["scene", "hrc"])

    assert means(answered(table, "never changes", "No")) == pytest.approx(TRUE_MEANS)


def test_a_table_of_means_is_a_question():
    table = "scene,low,mid,high\npark,1.63,3.13,4.38\nsea,1.88,2.92,4.71\ntown,1.21,3.04,4.46\n"

    with pytest.raises(ReadError, match="table of means"):
        read(table)


def test_a_score_that_all_viewers_share_is_a_question():
    table = LONG.assign(urteil=LONG["score"], score=np.tile(VOTES.mean(axis=1) + 0.01, 8))

    assert means(answered(table, "same for every viewer", "The votes are in")) == pytest.approx(TRUE_MEANS)


def test_a_bare_matrix_with_viewers_in_its_rows_is_a_question():
    table = text_of(pd.DataFrame(VOTES.T), header=False)

    assert means(answered(table, "as good and bad stimuli would", "Each row is a viewer")) == pytest.approx(TRUE_MEANS)


def test_a_row_per_vote_under_unknown_headings_is_asked_for_column_by_column():
    table = LONG.assign(viewer=LONG["viewer"].str[1:], dauer=np.arange(len(LONG)) % 7 + 2.5)
    table.columns = ["Proband", "Szene", "Variante", "Urteil", "Dauer"]
    picks = [
        f"The {role} is in column {at}" for role, at in zip(("viewer", "scene", "HRC", "score"), "ABCD", strict=True)
    ]

    assert means(answered(table, "one (row|vote)", "Each row is one vote", *picks)) == pytest.approx(TRUE_MEANS)


@pytest.mark.parametrize(
    ("changed", "question"),
    [
        (lambda score: score * 20, "stay at 10 or below"),
        (lambda score: score * 2, "no higher than 5"),
        (lambda score: 6 - score, "votes high where the others vote low"),
    ],
)
def test_labs_on_different_scales_are_a_question(changed, question):
    table = pd.concat([LONG.assign(lab="A"), LONG.assign(lab="B", score=changed(LONG["score"]))])

    assert len(answered(table, question, "All viewers used one scale").votes) == 2 * len(LONG)


def test_names_that_give_no_grid_are_a_question():
    names = [f"{kind}_{thing}" for kind in ("red", "old") for thing in ("car", "house", "boat")]
    names += ["tall_house", "new_car", "fast_boat"]

    assert set(answered(WIDE[:9].assign(clip=names), "grid", "The whole name").votes["scene"]) == set(names)


@pytest.mark.parametrize(
    ("pattern", "hrc"),
    [("{scene}_{rate}k_{codec}.mp4", "100k_av1"), ("{codec}_{rate}k_{scene}.mp4", "av1_100k")],
)
def test_the_scene_is_the_part_of_a_name_that_is_no_coding_setting(pattern, hrc):
    scenes = ("park", "old_town_2")
    names = [
        pattern.format(scene=s, rate=r, codec=c) for s in scenes for r in (100, 200) for c in ("av1", "vp9", "vvc")
    ]
    votes = read(text_of(WIDE.assign(clip=names))).votes

    assert (set(votes["scene"]), votes["hrc"][0]) == (set(scenes), hrc)


def responses(*headings, question="How good is it? [{}]", **answers):
    front = pd.DataFrame(dict(zip(headings, answers.values(), strict=True)))
    return pd.concat([front, pd.DataFrame(VOTES.T, columns=map(question.format, NAMES))], axis=1)


TIMES = [f"2025-03-04 10:0{minute}:00" for minute in range(8)]


@pytest.mark.parametrize(
    ("tool", "table"),
    [
        ("A form's responses", responses("Zeitstempel", question="Video [{}]", a=TIMES)),
        (
            "Microsoft Forms",
            responses(
                "ID", "Start time", "Completion time", "Email", question="{}", a=range(8), b=TIMES, c=TIMES, d="-"
            ),
        ),
        ("LimeSurvey", responses("id", "submitdate", "lastpage", question="Q1[{}]", a=range(8), b=TIMES, c=3)),
    ],
)
def test_form_tools(tool, table):
    found = read(text_of(table))

    assert (found.reading.format, found.votes["viewer"].nunique()) == (tool, 8)
    assert set(rows(found, ("scene", "hrc"))) == set(STIMULI)
    assert means(found) == pytest.approx(TRUE_MEANS)


def test_qualtrics_and_its_three_rows_of_headings():
    front = ["StartDate", "Status", "Progress", "Duration (in seconds)", "Finished", "ResponseId"]
    lines = [
        [*front, *(f"Q2_{at}" for at in range(12))],
        ["Start Date", "Response Type", *front[2:5], "Response ID", *(f"How good is it? - {name}" for name in NAMES)],
        [f'{{"ImportId":"field{at}"}}' for at in range(18)],
        *([TIMES[at], 0, 100, 300 + at, 1, f"R_{at}x", *VOTES[:, at]] for at in range(8)),
    ]
    found = read(text_of(pd.DataFrame(lines), header=False))

    assert set(rows(found, ("scene", "hrc"))) == set(STIMULI)
    assert means(found) == pytest.approx(TRUE_MEANS)


def test_a_form_that_asks_two_things_about_each_item():
    table = responses("Timestamp", a=TIMES).assign(**{f"How sure are you? [{name}]": 3 for name in NAMES})

    assert means(answered(table, "Which question", '"How good')) == pytest.approx(TRUE_MEANS)


@pytest.mark.parametrize("name", ["frtv1_525_both", "vqeg_hdtv_1", "nflx_public_4outliers", "itu_p910_sample"])
def test_real_votes_are_not_doubted_in_any_layout(reference_data, name):
    votes = pd.read_csv(reference_data / f"votes/{name}.csv", dtype={"viewer": str})
    votes = votes.assign(clip=votes["scene"].astype(str) + "__" + votes["hrc"].astype(str))
    matrix = votes.pivot_table("score", "clip", "viewer")

    for table in (matrix, matrix.T):
        assert means(read(table.to_csv())) == pytest.approx(sorted(matrix.mean(axis=1)))
