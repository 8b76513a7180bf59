"""Real votes against the answers of sureal, statsmodels, SciPy, agricolae and VQEG."""

import numpy as np
import pandas as pd
import pytest

from analysis.stats import analyze

SEVERAL_LABS = ["ccriq_hd", "frtv1_525_both", "frtv1_525_low", "vqeg_hdtv_all"]
SETS = [*SEVERAL_LABS, "itu_p910_sample", "nflx_public_4outliers", "vqeg_hdtv_1"]


def close(value):
    return pytest.approx(value, rel=1e-6, abs=1e-6)


def assert_scores(scores, stimuli):
    assert len(scores) == sum(map(len, stimuli.values()))
    wanted = [stimuli[score.scene][score.hrc] for score in scores]
    for ours, theirs in (("n", "n"), ("mean", "score"), ("se", "se"), ("sd", "sd")):
        if theirs in wanted[0]:
            found = [getattr(score, ours) for score in scores]
            np.testing.assert_allclose(found, [row[theirs] for row in wanted], rtol=0, atol=1e-6)


@pytest.mark.parametrize("name", SETS)
@pytest.mark.parametrize(
    ("model", "key"),
    [("mos", "mos"), ("bias-removed", "p913_bias_removal_only"), ("consistency-weighted", "p910_annex_e")],
)
def test_score_models_match_sureal(real_votes, expected, name, model, key):
    wanted = expected(name)["sureal"][key]
    result = analyze(real_votes(name), model=model, only=["votes", "scores", "viewers"])
    assert result.votes == expected(name)["about"]["votes"]
    assert_scores(result.scores, wanted["stimuli"])
    for viewer in result.viewers if "viewers" in wanted else []:
        for trait in {"bias", "inconsistency"} & set(wanted["viewers"][viewer.viewer]):
            assert getattr(viewer, trait) == close(wanted["viewers"][viewer.viewer][trait])


@pytest.mark.parametrize("name", SETS)
def test_both_kurtosis_rules(real_votes, expected, name):
    sureal, ours = expected(name)["sureal"]["bt500"], expected(name)["kurtosis_our_rule"]
    result = analyze(real_votes(name), screening="kurtosis-sureal", only=["viewers", "scores"])
    assert {viewer.viewer for viewer in result.viewers if not viewer.accepted} == set(sureal["rejected"])
    assert {v.viewer for v in result.viewers if not v.rules["kurtosis"].accepted} == set(ours["rejected"])
    assert_scores(result.scores, sureal["stimuli"])
    for viewer in result.viewers:
        figures = viewer.rules["kurtosis"].figures
        assert [figures["p"], figures["q"]] == ours["pq"][viewer.viewer]
        for ratio, value in sureal["viewers"][viewer.viewer].items():
            assert viewer.rules["kurtosis-sureal"].figures[ratio] == (None if value is None else close(value))


@pytest.mark.parametrize("name", SEVERAL_LABS)
def test_each_lab_and_each_pair_of_labs(real_votes, expected, name):
    votes = real_votes(name)
    result = analyze(votes, only=["labs", "lab_pairs"])
    for lab, wanted in expected(name)["per_lab"].items():
        assert_scores(result.labs[lab].scores, wanted["stimuli"])
        alone = analyze(votes[votes.lab == lab], screening="kurtosis-sureal", only=["viewers"])
        assert {viewer.viewer for viewer in alone.viewers if not viewer.accepted} == set(wanted["bt500_rejected"])
    for pair, wanted in zip(result.lab_pairs, expected(name)["lab_to_lab"], strict=True):
        assert (pair.a, pair.b, pair.stimuli) == (wanted["lab_a"], wanted["lab_b"], wanted["n_stimuli"])
        assert [pair.pearson, pair.slope, pair.offset] == close(
            [wanted["pearson"], wanted["slope_b_on_a"], wanted["intercept"]]
        )


def test_pinsons_published_rates(real_votes):
    pair = analyze(real_votes("frtv1_525_low"), only=["lab_pairs"]).lab_pairs[0]
    rates = [pair.agree_ranking, pair.agree_tie, pair.unconfirmed, pair.disagree]
    assert (pair.a, pair.b, pair.pairs) == ("lab1", "lab4", 90 * 89 // 2)
    assert [round(100 * rate, 2) for rate in rates] == [60.40, 17.73, 21.67, 0.20]


@pytest.mark.parametrize(
    ("name", "type1_model", "leading", "type3_model"),
    [
        ("frtv1_525_low", "full", 11, "lab"),
        ("frtv1_525_both", "lab", 7, "lab"),
        ("vqeg_hdtv_1", "full", 7, "basic"),
        ("ccriq_hd", "lab_two_way", 4, None),
        ("nflx_public_4outliers", "basic", 4, None),
    ],
)
def test_anova_matches_statsmodels(real_votes, expected, name, type1_model, leading, type3_model):
    votes = real_votes(name)
    if "common_set" in votes:
        votes = votes[votes.common_set == "0"]
    table = {row.term: row for row in analyze(votes, only=["anova"]).anova}
    models = expected(name)["anova"]
    for term, wanted in list(models[type1_model]["type1"].items())[:leading]:
        row = table[term.replace("(lab)", "")]
        assert (row.df, row.ss_type1) == (wanted["df"], close(wanted["ss"])), term
    type3 = {term: row.ss_type3 for term, row in table.items() if row.ss_type3 is not None}
    wanted = models[type3_model]["type3"] if type3_model else {}
    assert type3 == close({term.replace("(lab)", ""): row["ss"] for term, row in wanted.items() if term != "residual"})


@pytest.mark.parametrize("name", ["frtv1_525_low", "vqeg_hdtv_1"])
def test_ammi_matches_agricolae(real_votes, expected, name):
    ammi, wanted = analyze(real_votes(name), only=["ammi"]).ammi, expected(name)["ammi"]
    assert len(ammi.axes) == 8
    for number, axis in enumerate(ammi.axes):
        key = f"PC{number + 1}"
        assert (round(100 * axis.share, 1), axis.df) == (wanted["axes"][key]["percent"], wanted["axes"][key]["Df"])
        ours = np.array([scores[number] for scores in (ammi.hrcs | ammi.scenes).values()])
        published = wanted["hrc_scores"] | wanted["scene_scores"]
        theirs = np.array([published[label][key] for label in ammi.hrcs | ammi.scenes])
        assert ours * np.sign(ours @ theirs) == close(theirs)


def test_dmos_matches_vqeg(real_votes, reference_data):
    published = pd.read_csv(reference_data / "expected" / "vqeg_hdtv_published_mos_dmos.csv")
    published = published[published.lab == "vqeghd1"].set_index(["scene", "hrc"])
    result = analyze(real_votes("vqeg_hdtv_1"), reference=["hrc00", "cs_hrc00"], only=["scores", "raw_scores"])
    assert len(result.scores) == len(published) == 168
    for dmos, mos in zip(result.scores, result.raw_scores, strict=True):
        row = published.loc[dmos.scene, dmos.hrc]
        assert [dmos.mean, dmos.sd, mos.mean, mos.sd] == close([row.dmos, row.dmos_stdev, row.mos, row.mos_stdev])
    assert "+ 5, not clipped" in result.settings.formula


def test_the_plans_checks_on_the_simulated_study(real_votes, expected):
    wanted = expected("simulated_t1a15")
    result = analyze(real_votes("simulated_t1a15"), screening="plan", only=["viewers", "scores"])
    assert {(v.lab, v.viewer): set(v.faults) for v in result.viewers if not v.accepted} == {
        (row["lab"], row["viewer"]): set(row["reasons"]) for row in wanted["rejected"]
    }
    scores = {(score.scene, score.hrc): score.model_dump() for score in result.scores}
    assert len(scores) == 625
    for row in wanted["scores"]:
        figures = ("n", "mean", "sd", "se", "min", "max")
        assert [scores[row["scene"], row["hrc"]][key] for key in figures] == close([row[key] for key in figures])
