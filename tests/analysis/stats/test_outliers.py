"""The correlation rules against plain readings of their definitions."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from analysis.stats import analyze
from tests.analysis.simulation import simulate


@pytest.fixture(scope="module")
def votes():
    """Whole-number votes with gaps, in which five viewers answer at random."""
    table = simulate(3, labs=1, viewers=8, hrcs=7, scenes=5, teams=2, missing=0.05).dropna()
    guessing = table.viewer.isin(["v1", "v2", "v4", "v7", "v9"])
    table.loc[guessing, "score"] = np.random.default_rng(1).uniform(1, 5, guessing.sum())
    return table.assign(score=table.score.round().clip(1, 5))


def with_panel_means(votes):
    return votes.assign(mos=votes.groupby(["scene", "hrc"]).score.transform("mean")).groupby("viewer")


def test_correlation_rule(votes):
    r = {
        viewer: min(stats.pearsonr(own.score, own.mos)[0], stats.spearmanr(own.score, own.mos.round(9))[0])
        for viewer, own in with_panel_means(votes)
    }
    threshold = min(0.7, np.mean(list(r.values())) - np.std(list(r.values()), ddof=1))
    verdicts = analyze(votes, screening="correlation", only=["viewers"]).viewers
    assert {v.viewer: v.rules["correlation"].figures["r"] for v in verdicts} == pytest.approx(r)
    assert verdicts[0].rules["correlation"].figures["threshold"] == pytest.approx(threshold)
    rejected = {verdict.viewer for verdict in verdicts if not verdict.accepted}
    assert rejected == {viewer for viewer in r if r[viewer] < threshold} != set()


@pytest.mark.parametrize(("factor", "mct"), [(1, 0.7), (20.5, 0.85)])
def test_the_ceiling_on_the_threshold_follows_the_scale(factor, mct):
    rows = [(viewer, f"s{k}", "h", factor * (k + 1)) for viewer in "abc" for k in range(5)]
    verdict = analyze(pd.DataFrame(rows, columns=["viewer", "scene", "hrc", "score"]), only=["viewers"]).viewers[0]
    assert verdict.rules["correlation"].figures["threshold"] == mct


def test_pearson_rule_removes_the_worst_and_looks_again(votes):
    left, removed = votes, []
    while True:
        shortfalls = {}
        for viewer, own in with_panel_means(left):
            by_hrc = own.groupby("hrc")[["score", "mos"]].mean()
            r1, r2 = own.score.corr(own.mos), by_hrc.score.corr(by_hrc.mos)
            if r1 < 0.75 and r2 < 0.8:
                shortfalls[viewer] = 0.75 - r1 + 0.8 - r2
        if not shortfalls:
            break
        removed.append(max(shortfalls, key=shortfalls.get))
        left = left[left.viewer != removed[-1]]
    verdicts = analyze(votes, screening="pearson", only=["viewers"]).viewers
    rounds = {v.rules["pearson"].figures["round"]: v.viewer for v in verdicts if not v.accepted}
    assert [rounds[number] for number in sorted(rounds)] == removed
    assert len(removed) > 1


@pytest.mark.parametrize("rule", ["correlation", "pearson"])
def test_a_viewer_who_always_taps_the_same_button_is_out(rule):
    votes = simulate(labs=1, viewers=8)
    votes.loc[votes.viewer == "v0", "score"] = 3
    verdict = analyze(votes, screening=rule, only=["viewers"]).viewers[0]
    assert not verdict.accepted
    assert "= 0.000" in verdict.reasons[0]


def test_a_rule_that_would_reject_everyone_says_so_and_rejects_none():
    result = analyze(simulate(labs=1).assign(score=4), screening="kurtosis-sureal")
    assert all(
        v.accepted and v.rules["kurtosis"].accepted and not v.rules["kurtosis-sureal"].accepted for v in result.viewers
    )
    assert any("would reject every viewer" in warning for warning in result.warnings)
