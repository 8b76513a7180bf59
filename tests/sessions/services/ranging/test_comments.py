"""An observation that shows several levels."""

import pytest


def show(bench, level):
    bench.command("show", level=level)
    assert bench.show_next() == level


def by_level(bench):
    return {
        each["level"]: (each["group"] and each["group"]["text"], each["agreeing"], [own["text"] for own in each["own"]])
        for each in bench.record()["result"]["comments_by_level"]
    }


@pytest.fixture
def observers(bench):
    bench.open("comment", source="hand", start=20, observers=3)
    bench.show_next()
    return bench.tablets[:3]


@pytest.mark.slow
def test_every_level_keeps_its_comments(bench, observers):
    first, second, third = observers
    bench.press(second, {"agrees_with": bench.press(first, {"group": "Heavy snow"})["id"]})
    bench.press(third, {"own": "Only specks"})
    show(bench, 5)
    bench.press(third, {"group": "Faint grain"})
    bench.press(first, {"own": "Nothing at all"})
    show(bench, 30)
    said = ("Heavy snow", "Only specks", "Faint grain", "Nothing at all")
    console = bench.operator.get(f"{bench.url}console/").text
    assert [text for text in said if text not in console] == []

    page = bench.command("finish").text
    assert "The observers commented on 2 levels: 5 dB, 20 dB." in page
    for whose in ("The group, at 5 dB", "Seat 1, at 5 dB", "The group, at 20 dB", "Seat 3, at 20 dB"):
        assert whose in page
    assert by_level(bench) == {5: ("Faint grain", [3], ["Nothing at all"]), 20: ("Heavy snow", [1, 2], ["Only specks"])}
    assert bench.record()["result"]["comments"]["group"]["text"] == "Faint grain"


@pytest.mark.slow
def test_a_late_comment_or_agreement_stays_with_its_own_level(bench, observers):
    first, second, third = observers
    proposal, earlier_step = bench.press(first, {"group": "Heavy snow"})["id"], bench.seen_by(first)["step"]
    show(bench, 5)
    bench.press(second, {"own": "Clean"})
    bench.press(second, {"agrees_with": proposal})
    bench.press(third, {"own": "Only specks"}, step=earlier_step)
    assert by_level(bench) == {5: (None, [], ["Clean"]), 20: ("Heavy snow", [1, 2], ["Only specks"])}


@pytest.mark.slow
def test_tablets_show_the_comments_of_the_level_that_is_showing(bench, observers):
    first = observers[0]
    bench.press(first, {"group": "Heavy snow"})
    show(bench, 5)
    assert [bench.seen_by(first)[key] for key in ("group", "agrees", "own")] == [None, False, None]
    bench.press(first, {"own": "Clean"})
    show(bench, 20)
    seen = bench.seen_by(first)
    assert (seen["group"]["text"], seen["agrees"], seen["own"]) == ("Heavy snow", True, None)


@pytest.mark.slow
def test_the_operator_can_type_the_same_comment_for_the_next_level(bench, observers):
    bench.command("comment", text="No change")
    show(bench, 5)
    bench.command("comment", text="No change")
    assert by_level(bench) == {5: ("No change", [], []), 20: ("No change", [], [])}
