"""Designs for tests, and an independent check of every promise that a plan makes."""

from collections import Counter
from itertools import pairwise
from math import factorial

from sessions.design import build_spec


def design(scene_count=12, hrc_count=12, categories=4, groups=4, **settings):
    scenes = [{"name": f"s{n:02}", "category": f"c{n % categories}" if categories else ""} for n in range(scene_count)]
    hrcs = [{"name": f"h{n:02}", "group": f"g{n * groups // hrc_count}" if groups else ""} for n in range(hrc_count)]
    return build_spec({"name": "Test", "scenes": scenes, "hrcs": hrcs, **settings})


def spread(counts):
    counts = list(counts)
    return max(counts) - min(counts)


def clashes(spec, trials):
    group = {hrc.name: (spec.hrcs_apart == "group" and hrc.group) or (hrc.name,) for hrc in spec.all_hrcs}
    category = {s.name: (spec.scenes_apart == "category" and s.category) or (s.name,) for s in spec.scenes}
    return [
        (one.position, other.position)
        for one, other in pairwise(trials)
        if (spec.hrcs_apart != "off" and group.get(one.hrc) == group.get(other.hrc))
        or (spec.scenes_apart != "off" and category[one.scene] == category[other.scene])
    ]


def assert_sound(spec, plan):
    rated = set()
    for team in plan.teams:
        tests = Counter((t.scene, t.hrc) for tape in team.tapes for t in tape.trials if t.kind == "test")
        assert set(tests.values()) == {spec.showings}
        rated |= set(tests)
        assert spread(len(tape.trials) for tape in team.tapes) <= spec.showings
        for hrc in team.hrcs:
            counts = [sum(t.hrc == hrc and t.kind == "test" for t in tape.trials) for tape in team.tapes]
            assert spread(counts) <= spec.showings
        for tape in team.tapes:
            _assert_tape_sound(spec, tape)
    holes = {(hole.scene, hole.hrc) for hole in spec.holes}
    assert rated == {(scene.name, hrc.name) for scene in spec.scenes for hrc in spec.all_hrcs} - holes
    for lab in plan.labs:
        assert Counter(s.team for s in lab.subteams) == {team.name: spec.subteams_per_team for team in plan.teams}
        assert sorted(lab.draw) == list(range(1, len(lab.subteams) * spec.seats + 1))
    for team in plan.teams:
        orders = Counter(s.tapes for lab in plan.labs for s in lab.subteams if s.team == team.name)
        assert all(sorted(order) == sorted(tape.name for tape in team.tapes) for order in orders)
        unused = [0] if len(orders) < factorial(len(team.tapes)) else []
        assert spread([*orders.values(), *unused]) <= 1


def _assert_tape_sound(spec, tape):
    trials = tape.trials
    assert [trial.position for trial in trials] == list(range(1, len(trials) + 1))
    assert clashes(spec, trials) == []
    kinds = Counter(trial.kind for trial in trials)
    assert kinds["null"] == spec.null_checks
    assert kinds["repeat"] == (spec.repeat_checks if spec.showings == 1 else 0)
    first = {(trial.scene, trial.hrc): trial.position for trial in trials if trial.kind == "test"}
    assert all(first[trial.scene, trial.hrc] < trial.position for trial in trials if trial.kind == "repeat")
    if spec.rating_method.random_order:
        assert abs(2 * sum(trial.reference_first for trial in trials) - len(trials)) <= 1
    else:
        assert all(trial.reference_first for trial in trials)
