import pandas as pd
import pytest

from analysis.stats import ScoreScale, analyze
from sessions.methods import Rules, get_method

GOOD = {"null": 5, "first": 4, "repeat": 4, "b": 3, "c": 2, "d": 1, "practice": 3}
TRIALS = {
    "practice": ("practice", "a", "1"),
    "first": ("test", "a", "1"),
    "null": ("null", "a", "0"),
    "b": ("test", "b", "1"),
    "c": ("test", "a", "2"),
    "d": ("test", "b", "2"),
    "repeat": ("repeat", "a", "1"),
}


def sheet(viewer, lab="X", **changes):
    scores = GOOD | changes
    return [
        {
            "lab": lab,
            "viewer": viewer,
            "tape": "R1",
            "position": place,
            "kind": kind,
            "scene": scene,
            "hrc": hrc,
            "score": scores[name],
        }
        for place, (name, (kind, scene, hrc)) in enumerate(TRIALS.items())
    ]


def judge(rows, facts=(), **options):
    roster = pd.DataFrame([{"lab": "X", "team": "Red", **row} for row in facts]) if facts else None
    result = analyze(pd.DataFrame(rows), viewers=roster, **{"screening": "plan", **options})
    return result, {verdict.viewer: verdict for verdict in result.viewers}


@pytest.mark.parametrize(
    ("changes", "faults", "words"),
    [
        ({"null": 4}, [], ""),
        ({"null": 3}, ["null"], "Rated a null 3, where 3 or less fails (tape R1, trial 2, scene a)."),
        ({"repeat": 2}, [], ""),
        ({"repeat": 1}, ["repeat"], "4 and then 1: 3 grades apart"),
        ({"first": 1}, ["repeat"], "1 and then 4"),
        ({"b": None, "c": None, "practice": None}, [], ""),
        ({"b": None, "c": None, "d": None}, ["too many missing"], "3, with 2 allowed"),
        ({"null": None}, ["check missing"], "null"),
        ({"first": None}, ["check missing"], "first showing"),
        ({"repeat": None}, ["check missing"], "second showing"),
    ],
)
def test_both_sides_of_every_check(changes, faults, words):
    verdict = judge(sheet("1", **changes) + sheet("2"))[1]["1"]
    assert (verdict.faults, verdict.accepted) == (faults, not faults)
    assert words in " ".join(verdict.reasons)


def test_the_limits_are_the_studys():
    rows = sheet("1", null=3, repeat=2) + sheet("2", b=None)
    _, verdicts = judge(rows, rules=Rules(null_fails_at=2, repeat_fails_at=2, missing_allowed=0))
    assert [verdict.faults for verdict in verdicts.values()] == [["repeat"], ["too many missing"]]


def test_grade_limits_are_not_applied_to_another_scale():
    result, verdicts = judge(sheet("1", null=0, repeat=30), scale=ScoreScale.of_method(get_method("dscqs")))
    assert verdicts["1"].accepted
    assert any("five-grade" in warning for warning in result.warnings)


def test_only_the_first_showing_enters_the_scores_and_the_repeat_stands_beside_it():
    result, _ = judge(sheet("1", first=5, repeat=3) + sheet("2") + sheet("3", null=1, first=2))
    table = result.lab_tables[0]
    assert (result.votes, result.scores[0].mean, table.scenes) == (8, 4.5, ["a", "b"])
    assert [(row.qualify, row.scores, row.repeats[0].score) for row in table.rows] == [
        (True, [5, 3], 3),
        (True, [4, 3], 4),
        (False, [2, 3], 4),
    ]
    assert [table.mean[0], table.sd[0], table.se[0], table.max[0], table.min[0]] == pytest.approx(
        [4.5, 0.5**0.5, 0.5, 5, 4]
    )


def test_all_viewers_keeps_the_verdicts_but_counts_everyone():
    result, verdicts = judge(sheet("1") + sheet("2", null=1, first=2), all_viewers=True)
    assert (result.scores[0].mean, verdicts["2"].accepted) == (3, False)


def test_vision_unfinished_and_withdrawn_viewers():
    rows = sheet("blind") + sheet("untested") + sheet("begun")[:2] + sheet("left")[:2] + sheet("done")
    facts = [
        {"viewer": "blind", "vision_passed": False},
        {"viewer": "begun", "pending": True},
        {"viewer": "left", "pending": True, "withdrawn": True},
        {"viewer": "done", "withdrawn": True},
        {"viewer": "waiting", "pending": True},
    ]
    result, verdicts = judge(rows, facts)
    assert {name: (verdict.status, verdict.accepted) for name, verdict in verdicts.items()} == {
        "blind": ("disqualified", False),
        "untested": ("qualified", True),
        "begun": ("pending", True),
        "left": ("disqualified", False),
        "done": ("qualified", True),
        "waiting": ("pending", False),
    }
    assert "The results are provisional: they count 1 viewer with trials to come." in result.warnings


def team_with_alternates(sheets, **facts):
    seating = ["p1", "p2", "z", "a", "b"]  # the order seated is not that of the alphabet
    rows = [row for name in seating for row in sheet(name, **sheets.get(name, {}))]
    roster = [
        {"viewer": name, "seated_order": place, "alternate": place > 2, **facts.get(name, {})}
        for place, name in enumerate(seating, 1)
    ]
    verdicts = judge(rows, roster)[1]
    return {name for name in seating if verdicts[name].accepted}, verdicts


def test_alternates_wait_until_a_primary_is_out():
    counted, verdicts = team_with_alternates({})
    assert counted == {"p1", "p2"}
    assert verdicts["z"].status == "reserve"


def test_the_first_alternate_who_passes_is_promoted():
    assert team_with_alternates({"p1": {"null": 1}})[0] == {"p2", "z"}
    counted, verdicts = team_with_alternates({"p1": {"null": 1}, "z": {"null": 1}})
    assert counted == {"p2", "a"}
    assert verdicts["a"].promoted


def test_a_place_in_another_team_promotes_nobody():
    assert team_with_alternates({"p1": {"null": 1}}, p1={"team": "Green"})[0] == {"p2"}


def test_overrides_open_and_fill_places():
    keep, drop = ({"override": choice, "override_reason": "Agreed"} for choice in (True, False))
    counted, verdicts = team_with_alternates({"p1": {"null": 1}}, p1=keep)
    assert counted == {"p1", "p2"}
    assert verdicts["p1"].reasons[0] == "Qualified by the coordinator: Agreed"
    assert team_with_alternates({}, p1=drop, z=drop)[0] == {"p2", "a"}
    assert team_with_alternates({}, p1=drop, b=keep)[0] == {"p2", "b"}


def test_when_everyone_fails_the_scores_say_so():
    result, _ = judge(sheet("1", null=1) + sheet("2", null=2))
    assert (result.votes, result.scores) == (0, None)
    assert result.unavailable["scores"] == "No viewer with votes qualifies."
    assert any("rejects every viewer" in warning for warning in result.warnings)


def test_the_same_code_in_two_labs_is_two_viewers():
    result, _ = judge(sheet("1") + sheet("1", lab="Y", null=1))
    assert [(verdict.lab, verdict.accepted) for verdict in result.viewers] == [("X", True), ("Y", False)]
