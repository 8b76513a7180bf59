import csv
from collections import Counter
from itertools import pairwise

import pytest

from sessions.design import load_preset, make_plan
from sessions.design.preview import preview
from tests.sessions.design.designs import assert_sound


def rows(folder, name):
    return list(csv.reader((folder / "t1a15" / f"{name}.csv").read_text().splitlines()))[1:]


def test_t1a15_is_the_published_design(reference_data):
    plan = make_plan(load_preset("t1a15").changed(seed=99))
    assert rows(reference_data, "tapes") == [
        [team.name, tape.name, str(trial.position), trial.kind, trial.scene, trial.hrc]
        for team in plan.teams
        for tape in team.tapes
        for trial in tape.trials
    ]
    assert rows(reference_data, "subteams") == [
        [lab.name, str(number), " ".join(subteam.tapes)]
        for lab in plan.labs
        for number, subteam in enumerate(lab.subteams, 1)
    ]
    assert rows(reference_data, "viewer_draws") == [[lab.name, " ".join(map(str, lab.draw))] for lab in plan.labs]


def test_t1a15_has_the_test_plans_figures_practice_and_breaks():
    spec = load_preset("t1a15")
    plan = make_plan(spec)
    summary = preview(spec, plan)
    assert (summary.viewers, summary.fewest_votes, summary.most_votes) == (90, 30, 90)
    assert summary.votes_per_viewer == {"Red": 258, "Green": 258, "Orange": 258}
    assert [summary.lengths[f"R{n}"].minutes for n in range(1, 5)] == [32, 32.5, 32, 32.5]
    assert ["32.5 minutes" in warning for warning in summary.warnings] == [True]
    tape = plan.teams[0].tapes[0]
    practice = {trial.hrc for trial in tape.warm_ups}
    assert len(practice) == 6 and {"1", "15"} <= practice and practice & {"19", "21", "23"}
    breaks = [(t.kind, t.position, t.break_after_seconds) for t in tape.running_order if t.break_after_seconds]
    assert breaks == [("practice", 6, 120), ("test", 30, 60)]


def test_t1a15_keeps_its_tapes_in_other_labs_but_not_with_other_checks():
    spec = load_preset("t1a15")
    published = make_plan(spec)
    assert make_plan(spec.changed(labs=["A", "B", "C", "D"], seats=6)).teams == published.teams
    changed = spec.changed(null_checks=2)
    plan = make_plan(changed)
    assert not plan.published and "drawn afresh" in plan.warnings[0]
    assert [team.hrcs for team in plan.teams] == [team.hrcs for team in published.teams]
    assert_sound(changed, plan)


@pytest.mark.parametrize(("name", "stimuli"), [("two-team", [72] * 2), ("three-team", [48] * 3)])
def test_the_twelve_by_twelve_presets(name, stimuli):
    spec = load_preset(name)
    plan = make_plan(spec)
    assert_sound(spec, plan)
    assert [sum(t.kind == "test" for tape in team.tapes for t in tape.trials) for team in plan.teams] == stimuli


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("name", "stimuli"), [("atv-quality", 23), ("atv-impairment", 18)])
def test_an_atv_block_shows_everything_twice_in_two_orders(name, stimuli, seed):
    spec = load_preset(name).changed(seed=seed)
    plan = make_plan(spec)
    assert_sound(spec, plan)
    assert (preview(spec, plan).viewers, preview(spec, plan).warnings) == (20, [])
    (one,), (other,) = (team.tapes for team in plan.teams)
    assert one.trials != other.trials
    for tape in (one, other):
        assert [trial.kind for trial in tape.running_order[:10]] == ["demo"] * 4 + ["practice"] * 5 + ["test"]
        assert list(Counter((trial.scene, trial.hrc) for trial in tape.trials).values()) == [2] * stimuli
        assert all(a.scene != b.scene for a, b in pairwise(tape.running_order))
        if name == "atv-impairment":
            assert tape.trials[0].hrc == "level4"


def test_atv_quality_breaks_within_forty_minutes_and_turns_each_pair_round():
    tape = make_plan(load_preset("atv-quality")).teams[0].tapes[0]
    assert [(t.index, t.break_after_seconds) for t in tape.running_order if t.break_after_seconds] == [(26, 600)]
    assert len({(trial.scene, trial.reference_first) for trial in tape.trials}) == 46


def test_the_same_two_orders_serve_every_system():
    def orders(system):
        plan = make_plan(load_preset("atv-quality").changed(name=system, hrcs=[{"name": system}]))
        return [[(t.scene, t.reference_first) for t in team.tapes[0].running_order] for team in plan.teams]

    assert orders("Alpha") == orders("Beta")


def test_blocks_never_mingle_and_each_has_its_warm_ups_and_a_break():
    hrcs = [{"name": f"{block} {n}", "block": block} for block in ("noise", "echo") for n in range(6)]
    first, second = (team.tapes[0] for team in make_plan(load_preset("atv-impairment").changed(hrcs=hrcs)).teams)
    assert [trial.hrc.split()[0] for trial in first.running_order] == ["noise"] * 45 + ["echo"] * 45
    assert [trial.block for trial in second.running_order] == ["echo"] * 45 + ["noise"] * 45
    assert [(trial.kind, trial.position) for trial in first.running_order[45:55:3]] == [
        ("demo", 5),
        ("demo", 8),
        ("practice", 8),
        ("test", 37),
    ]
    assert first.running_order[54].hrc == "echo 2"
    assert [(t.index, t.break_after_seconds) for t in first.running_order if t.break_after_seconds] == [(44, 600)]
