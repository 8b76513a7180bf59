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
