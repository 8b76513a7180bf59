import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

from analysis.stats import analyze
from tests.analysis.simulation import simulate


def test_repeat_error_is_that_of_the_order_model():
    votes = simulate(labs=1, teams=2).assign(kind="test")
    first = votes[(votes.hrc == "h0") & (votes.scene < "s2")]
    second = first.assign(kind="repeat", score=first.score + np.random.default_rng(0).normal(0.2, 0.5, len(first)))
    result = analyze(pd.concat([votes, second]), only=["repeats", "bounds"])
    for team in result.repeats.teams:
        pairs = pd.concat([first, second]).query("team == @team.team")
        fit = smf.ols("score ~ kind + cell", pairs.assign(cell=pairs.viewer + pairs.scene)).fit()
        assert (team.pairs, team.rms_error) == (12, pytest.approx(fit.mse_resid**0.5))
    assert sum(found.count for found in result.repeats.histogram) == 24
    assert result.bounds.repeats.r_squared == pytest.approx(1 - result.repeats.rms_error**2 / votes.score.var())


def test_bounds():
    votes = simulate(labs=2, missing=0.05)
    bounds = analyze(votes, only=["bounds"]).bounds
    means = votes.groupby(["hrc", "scene"], as_index=False).score.mean()
    labs = votes.pivot_table("score", ["hrc", "scene"], "lab")
    assert bounds.additive.r_squared == pytest.approx(smf.ols("score ~ hrc + scene", means).fit().rsquared)
    assert bounds.raw_votes.r_squared == pytest.approx(smf.ols("score ~ hrc * scene", votes).fit().rsquared)
    assert bounds.between_labs.r_squared == pytest.approx(labs.L0.corr(labs.L1) ** 2)
    assert (bounds.repeats.r_squared, bool(bounds.repeats.note)) == (None, True)


def test_null_failures_include_the_viewers_whom_they_put_out():
    rows = [
        ("a", "null", "x", "0", 3),
        ("b", "null", "x", "0", 4),
        ("b", "null", "y", "0", 5),
        ("b", "test", "x", "1", 2),
    ]
    nulls = analyze(pd.DataFrame(rows, columns=["viewer", "kind", "scene", "hrc", "score"]), screening="plan").nulls
    assert [(row.scene, row.votes, row.failures) for row in nulls] == [("x", 2, 1), ("y", 1, 0)]


def test_a_group_is_tested_against_viewers_and_in_interaction_with_hrc():
    votes = simulate(labs=1, viewers=16)
    number = votes.viewer.str[1:].astype(int)
    votes = votes.assign(expert=np.where(number < 8, "yes", "no"), seat=(number % 3).astype(str))
    votes["score"] -= (votes.expert == "yes") * np.where(votes.hrc == "h3", 1.8, 0.8)
    roster = votes.drop_duplicates("viewer")[["lab", "viewer", "expert"]].rename(columns={"expert": "answer:expert"})
    expert, seat = analyze(votes, viewers=roster, only=["viewer_groups"]).viewer_groups
    squares = sm.stats.anova_lm(
        smf.ols("score ~ expert", votes.groupby(["viewer", "expert"], as_index=False).score.mean()).fit()
    )
    assert (expert.main.df, expert.main.error_df, expert.main.f) == (1, 14, pytest.approx(squares.F["expert"]))
    cells = votes.groupby(["viewer", "expert", "hrc"], as_index=False).score.mean()
    left = [
        smf.ols(f"score ~ viewer + {terms}", cells.assign(both=cells.hrc + cells.expert)) for terms in ("hrc", "both")
    ]
    plain, crossed = (np.linalg.lstsq(model.exog, model.endog)[0] @ model.exog.T - model.endog for model in left)
    f = ((plain @ plain - crossed @ crossed) / 3) / (crossed @ crossed / 42)
    assert (expert.with_hrc.df, expert.with_hrc.error_df, expert.with_hrc.f) == (3, 42, pytest.approx(f))
    assert max(expert.main.p_holm, expert.with_hrc.p_holm) < 0.05 < min(seat.main.p_holm, seat.with_hrc.p_holm)


def on_tapes(seed):
    """Two tapes in one fixed order each, which half the viewers see the other way round."""
    votes = simulate(seed, labs=1, viewers=10, hrcs=8, scenes=8)
    slot = np.random.default_rng(seed).permutation(64)[votes.groupby(["hrc", "scene"]).ngroup()]
    return votes.assign(position=slot // 2 + 1, session_number=(slot + votes.viewer.str[1:].astype(int)) % 2 + 1)


def test_planted_drift_is_found():
    votes = on_tapes(0)
    tired = votes.assign(score=votes.score - 0.02 * votes.position + 0.3 * votes.session_number)
    position, session = analyze(tired, only=["drift"]).drift
    assert abs(position.slope + 0.02) < position.ci95 < 0.01
    assert abs(session.slope - 0.3) < session.ci95 < 0.1
    assert max(position.p, session.p) < 0.001


@pytest.mark.slow
def test_fixed_tapes_do_not_make_the_interaction_look_like_drift():
    fired = [[trend.p < 0.05 for trend in analyze(on_tapes(seed), only=["drift"]).drift] for seed in range(300)]
    assert np.mean(fired, axis=0) == pytest.approx([0.05, 0.05], abs=0.03)


def test_sessions_that_all_viewers_take_in_one_order_cannot_be_tested():
    votes = simulate(labs=1)
    session = analyze(votes.assign(session_number=votes.hrc.str[1]), only=["drift"]).drift[1]
    assert (session.p, "does not vary enough" in session.note) == (None, True)
