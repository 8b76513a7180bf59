"""A viewer who goes only by what the display shows sits each rating method."""

import pytest
from playwright.sync_api import expect

from sessions.models import Hrc, Trial, Vote
from sessions.services.votes.analysis_tables import vote_table
from tests.browser.flat_clips import give_flat_clips, name_of
from tests.browser.viewing_room import QUICK, ViewingRoom, await_vote, touch, touch_scale
from tests.factories import make_study

TAPE = [("test", "park", "low"), ("test", "harbour", "high")]
QUALITY = {None: 90, "high": 70, "low": 30}


def judge_impairment(tablet, seen):
    assert seen[0] is None
    touch(tablet, {"high": "Perceptible but not annoying", "low": "Annoying"}[seen[1]])


def judge_quality(tablet, seen):
    touch(tablet, {None: "Excellent", "high": "Good", "low": "Poor"}[seen[0]])


def judge_both(tablet, seen):
    assert tablet.locator(".mark:visible").count() == 0
    stored = Vote.objects.count()
    touch_scale(tablet, "A", QUALITY[seen[0]])
    tablet.wait_for_timeout(700)
    assert Vote.objects.count() == stored  # the untouched scale has no value to send
    touch_scale(tablet, "B", QUALITY[seen[1]])


def judge_second(tablet, seen):
    words = {20: "Slightly better", 60: "Much better", -20: "Slightly worse", -60: "Much worse"}
    touch(tablet, words[QUALITY[seen[1]] - QUALITY[seen[0]]])


@pytest.mark.parametrize(
    ("method", "still", "judge", "pictures", "scores"),
    [
        ("dsis", True, judge_impairment, [None, "high"], {"low": 2, "high": 4}),
        ("dsis-ii", False, judge_impairment, [None, "high"] * 2, {"low": 2, "high": 4}),
        ("dscqs", False, judge_both, ["high", None] * 2, {"low": 60, "high": 20}),
        ("acr", False, judge_quality, ["high"], {"low": 2, "high": 4}),
        ("acr-hr", False, judge_quality, [None], {"low": 2, "high": 5}),
        ("ccr", False, judge_second, ["high", None], {"low": -3, "high": -1}),
    ],
)
def test_scores_come_out_with_the_right_sign(start_server, new_page, tmp_path, method, still, judge, pictures, scores):
    study = make_study(method_key=method, tapes={"R1": TAPE}, presentation=QUICK | {"pace": "wait"})
    give_flat_clips(study, tmp_path, still=still)
    Trial.objects.filter(position=2).update(reference_first=False)
    Hrc.objects.filter(name="high").update(is_reference=study.method.hidden_reference)
    room = ViewingRoom.open(study, start_server("--no-worker"), new_page)
    (tablet,) = room.tablets
    room.start()

    for number in (1, 2):
        await_vote(tablet, f"Trial {number}")
        # If the machine was too busy for a trial to start on time, it was shown again.
        seen = [name_of(brightness) for brightness in room.take_pictures_seen()][-len(pictures) :]
        judge(tablet, seen)
    assert seen == pictures

    expect(tablet.get_by_text("This session is over")).to_be_visible()
    table = vote_table(study)
    assert dict(zip(table.hrc, table.score, strict=True)) == scores
    if method == "dscqs":
        assert table[["mark_a", "mark_b", "reference_first"]].values.tolist() == [[90, 30, True], [70, 90, False]]


def test_a_lab_runs_in_its_own_words_with_its_own_player(start_server, new_page):
    wording = {"language": "nb", "trial": "Prøve", "grades": ["<b>Utmerket</b>", "God", "Middels", "Dårlig", "Elendig"]}
    presentation = QUICK | {"wording": wording, "vote_seconds": 5}
    study = make_study(method_key="acr", tapes={"R1": TAPE}, presentation=presentation)
    room = ViewingRoom.open(study, start_server("--no-worker"), new_page, player="timetable")
    room.start()
    for number, label in ((1, "Dårlig"), (2, "<b>Utmerket</b>")):
        await_vote(room.tablets[0], f"Prøve {number}")
        touch(room.tablets[0], label)
    expect(room.console.get_by_text("2 votes stored, none missing")).to_be_visible()
    assert vote_table(study).score.tolist() == [2, 5]


# What the display writes under a trial's number or between its pictures, and what it asks the browser to say.
EARS_AND_CAPTIONS = """() => {
  window.spoken = [];
  window.captions = new Set();
  speechSynthesis.speak = (words) => window.spoken.push(`${words.lang}: ${words.text}`);
  new MutationObserver(() => {
    if (display.dataset.phase === "trial") window.captions.add(details.textContent || headline.textContent);
  }).observe(display, { childList: true, subtree: true });
}"""


@pytest.mark.parametrize("speaks", [True, False])
def test_captions_and_spoken_numbers_are_in_the_labs_language(start_server, new_page, tmp_path, speaks):
    wording = {"language": "el", "trial": "Δοκιμή", "picture_a": "Πρώτη", "picture_b": "Δεύτερη"}
    presentation = QUICK | {"pace": "wait", "wording": wording, "speak_numbers": speaks}
    study = make_study(method_key="dscqs", tapes={"R1": TAPE[:1]}, presentation=presentation)
    give_flat_clips(study, tmp_path, still=True)
    room = ViewingRoom.open(study, start_server("--no-worker"), new_page)
    room.display.evaluate(EARS_AND_CAPTIONS)
    room.display.get_by_role("button", name="Go full screen, with sound").click()
    expect(room.console.get_by_text("Clips loaded")).to_be_visible()
    expect(room.console.get_by_text("No sound yet")).to_be_hidden()
    room.start()

    await_vote(room.tablets[0], "Δοκιμή 1")
    assert room.display.evaluate("[...new Set(spoken)]") == (["el: Δοκιμή 1"] if speaks else [])
    assert room.display.evaluate("[...captions].filter(Boolean)") == ["Πρώτη", "Δεύτερη"]
    touch_scale(room.tablets[0], "Πρώτη", 90)
    touch_scale(room.tablets[0], "Δεύτερη", 30)
    expect(room.console.get_by_text("1 vote stored, none missing")).to_be_visible()
    assert Vote.objects.get().marks == [90, 30]
