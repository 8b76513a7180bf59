from collections import Counter
from functools import cache
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sessions.design import ImpossibleDesign, make_plan
from sessions.design.neighbours import NeighbourRule
from sessions.design.ordering import Order
from tests.sessions.design.designs import assert_sound, design, spread


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(
    st.fixed_dictionaries(
        {
            "scene_count": st.integers(2, 16),
            "hrc_count": st.integers(2, 12),
            "categories": st.sampled_from([0, 2, 3, 5]),
            "groups": st.sampled_from([0, 1, 2, 3, 4]),
            "teams": st.integers(1, 3),
            "tapes_per_team": st.integers(0, 4),
            "split_by": st.sampled_from(["hrc", "scene"]),
            "method": st.sampled_from(["dsis", "dscqs", "acr-hr", "ccr"]),
            "null_checks": st.integers(0, 2),
            "repeat_checks": st.integers(0, 2),
            "showings": st.integers(1, 2),
            "shared_hrcs": st.sampled_from([[], ["h01"]]),
            "holes": st.sampled_from([[], [{"scene": "s01", "hrc": "h01"}]]),
            "seed": st.integers(0, 1000),
        }
    )
)
def test_any_design_is_sound_or_its_ways_out_lead_to_one_that_is(values):
    spec = design(**values, labs=["A", "B"])
    for _ in range(8):
        try:
            return assert_sound(spec, make_plan(spec))
        except ImpossibleDesign as refusal:
            assert spec.changed(**refusal.remedy) != spec
            spec = spec.changed(**refusal.remedy)
    pytest.fail("The ways out did not end")


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("categories", "groups"), [(3, 2), (3, 3), (2, 3)])
def test_tight_designs_keep_the_strict_rule(categories, groups, seed):
    spec = design(12, 12, categories, groups, teams=2, tapes_per_team=2, seed=seed)
    plan = make_plan(spec)
    assert_sound(spec, plan)
    assert plan.warnings == ()


def test_small_tapes_are_refused_exactly_when_an_exhaustive_search_finds_no_order():
    def has_order(colours):
        kinds = Counter(colours)

        @cache
        def finish(last, left):
            return not any(left) or any(
                count
                and kind[0] != last[0]
                and kind[1] != last[1]
                and finish(kind, (*left[:n], count - 1, *left[n + 1 :]))
                for n, (kind, count) in enumerate(zip(kinds, left, strict=True))
            )

        return finish((None, None), tuple(kinds.values()))

    rule, rng = NeighbourRule(design()), Random(1)
    possible = Counter()
    for _ in range(300):
        groups, categories = rng.choice([(2, 2), (2, 3), (3, 3)])
        colours = [(rng.randrange(groups), rng.randrange(categories)) for _ in range(rng.randint(2, 12))]
        found = rule.obstacle(colours) is None and Order(colours, rng).separate_neighbours()
        assert found == has_order(colours), colours
        possible[found] += 1
    assert min(possible[True], possible[False]) > 50


@pytest.mark.parametrize("seed", range(5))
def test_checks_are_well_chosen_and_well_placed(seed):
    spec = design(24, 9, 5, 3, tapes_per_team=4, seed=seed)
    scenes = [scene.model_copy(update={"detailed": n < 4}) for n, scene in enumerate(spec.scenes)]
    tapes = make_plan(spec.changed(scenes=scenes)).teams[0].tapes
    nulls = [trial for tape in tapes for trial in tape.trials if trial.kind == "null"]
    repeats = [trial for tape in tapes for trial in tape.trials if trial.kind == "repeat"]
    assert sorted((null.scene, null.hrc) for null in nulls) == [(f"s0{n}", "0") for n in range(4)]
    assert {repeat.hrc for repeat in repeats} <= {"h03", "h04", "h05"}
    assert len({null.position for null in nulls}) == len({repeat.position for repeat in repeats}) == 4
    for tape, repeat in zip(tapes, repeats, strict=True):
        first = next(trial for trial in tape.trials if (trial.scene, trial.hrc) == (repeat.scene, repeat.hrc))
        assert repeat.position - first.position >= len(tape.trials) // 3


@pytest.mark.parametrize(
    ("values", "words", "remedy"),
    [
        ({"groups": 1}, 'HRC group "g0" fills 144 of', {"hrcs_apart": "hrc"}),
        ({"categories": 1}, 'scene category "c0" fills', {"scenes_apart": "scene"}),
        ({"hrc_count": 1}, 'HRC "h00" fills 12 of 14', {"hrcs_apart": "off"}),
        ({"groups": 2, "categories": 2, "null_checks": 0}, "both must alternate", {"hrcs_apart": "hrc"}),
        ({"hrc_count": 2, "teams": 3}, "only 2 HRCs", {"teams": 2}),
        ({"tapes_per_team": 200}, "too few to fill 200 tapes", {"tapes_per_team": 144}),
    ],
)
def test_an_impossible_design_names_the_constraint_and_a_way_out(values, words, remedy):
    with pytest.raises(ImpossibleDesign, match=words) as refusal:
        make_plan(design(**values))
    assert refusal.value.remedy == remedy
    assert next(iter(remedy)) in str(refusal.value)


def test_the_seed_decides_everything():
    assert make_plan(design(seed=5)) == make_plan(design(seed=5))
    assert make_plan(design(seed=5)).teams != make_plan(design(seed=6)).teams


def test_without_a_number_of_tapes_sessions_stay_within_the_limit():
    assert [len(tape.trials) for tape in make_plan(design()).teams[0].tapes] == [50, 50, 50]


@pytest.mark.parametrize("method", ["dscqs", "ccr"])
def test_the_reference_comes_first_on_half_of_each_hrcs_trials(method):
    tapes = make_plan(design(14, 7, method=method, tapes_per_team=2)).teams[0].tapes
    firsts = Counter(trial.hrc for tape in tapes for trial in tape.trials if trial.reference_first)
    assert firsts == {f"h0{n}": 7 for n in range(7)}
    assert {trial.kind for tape in tapes for trial in tape.trials} == {"test"}


def test_every_team_rates_the_hidden_reference_of_each_of_its_scenes():
    for split_by in ("hrc", "scene"):
        for team in make_plan(design(method="acr-hr", teams=2, split_by=split_by)).teams:
            trials = [trial for tape in team.tapes for trial in tape.trials if trial.kind == "test"]
            assert sorted(trial.scene for trial in trials if trial.hrc == "reference") == list(team.scenes)


def test_a_tape_too_short_to_keep_its_repeat_far_away_says_so():
    plan = make_plan(design(2, 2, 0, 0, tapes_per_team=4, null_checks=0, hrcs_apart="off", scenes_apart="off"))
    assert "soon after its first showing" in plan.warnings[0]


def test_scenes_spread_over_the_tapes():
    tapes = make_plan(design(12, 8, tapes_per_team=4)).teams[0].tapes
    counts = [Counter(trial.scene for trial in tape.trials if trial.kind == "test") for tape in tapes]
    assert max(spread(count[f"s{n:02}"] for count in counts) for n in range(12)) <= 2
