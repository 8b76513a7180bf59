"""Every method's scale on the tablet's real page, with the session's script left out so that any state can be set."""

import time

import pytest

from sessions.methods import METHODS
from tests.browser.fingers import SCREENS, Finger, cut_off, resize, settle
from tests.factories import make_study
from tests.rooms import code_of

LONG_LABELS = [
    "Wahrnehmbar, aber beim gewöhnlichen Fernsehen nicht störend",
    "Bildqualitätsbeeinträchtigung",
    "Légèrement moins bonne que la première image",
]
LONG_QUESTION = "Wie beurteilen Sie die Qualität des zweiten Bildes im Vergleich zum ersten, das Sie gesehen haben?"
PARTS = "h1, #prompt, #receipt, #scale button, .slider, .bands > *, .column > :first-child"
BUILD = """async (scale) => {
  const { buildScale } = await import("/static/js/device/scales.js");
  window.votes = [];
  window.built = buildScale(document.getElementById("scale"), scale, (marks) => votes.push(marks));
  built.show(null);
  built.enable(true);
}"""
SAY = """([phase, texts]) => {
  document.getElementById("tablet").dataset.phase = phase;
  for (const id of ["kind", "number", "message", "prompt", "receipt"]) {
    document.getElementById(id).textContent = texts[id] ?? "";
  }
}"""
TARGETS = (
    "[...document.querySelectorAll('#scale button, .slider')].map((each) => each.getBoundingClientRect().toJSON())"
)


@pytest.fixture
def tablet(start_server, new_page):
    page = new_page(start_server("--no-worker"), viewport=(375, 553), has_touch=True)
    page.route("**/js/device/tablet.js", lambda route: route.fulfill(body="", content_type="text/javascript"))
    page.goto(f"/pair/?code={code_of(make_study().labs.first().rooms.get(), 1)}")
    page.get_by_role("button").tap()
    page.wait_for_url("**/d/*/")
    return page


def build(tablet, method, *, long=False):
    scale = method.scale
    grades = [
        {"value": grade.value, "label": LONG_LABELS[place % 3] if long else grade.label, "letter": grade.letter}
        for place, grade in enumerate(scale.grades)
    ]
    marks = ["Erstes Bild", "Zweites Bild"] if long else list(method.marks)
    facts = {"continuous": scale.continuous, "low": scale.low, "high": scale.high, "show_numbers": long}
    facts["show_numbers"] &= not scale.is_choice
    tablet.evaluate(BUILD, facts | {"grades": grades, "marks": marks})


def say(tablet, phase, **texts):
    tablet.evaluate(SAY, [phase, texts])
    settle(tablet)


def test_every_scale_fits_every_screen_and_stays_put(tablet):
    for method in {method.scale: method for method in METHODS.values()}.values():
        for long in (False, True):
            build(tablet, method, long=long)
            for screen in SCREENS:
                case = (method.key, long, screen)
                resize(tablet, screen)
                question, kind = (LONG_QUESTION, "Übungsdurchgang") if long else (method.question, "Trial")
                say(
                    tablet, "vote", kind=kind, number="128", prompt=question, receipt="Your vote is kept on this tablet"
                )
                assert cut_off(tablet, PARTS) == [], case
                assert tablet.evaluate("document.body.scrollHeight") <= screen[1], case
                targets = tablet.evaluate(TARGETS)
                assert len(targets) == (2 if method.scale.continuous else len(method.scale.grades)), case
                smallest = min(min(each["width"], each["height"]) for each in targets)
                assert smallest >= (64 if min(screen) > 600 else 36 if screen == (320, 454) else 44), case

                for phase, texts in (("watch", {"kind": "Trial", "number": "1", "prompt": "Watch"}), ("vote", {})):
                    tablet.evaluate(SAY, [phase, texts])
                    assert tablet.evaluate(TARGETS) == targets, case


def test_a_finger_votes_once_where_it_lands_and_so_does_a_key(tablet):
    build(tablet, METHODS["ccr"])
    say(tablet, "vote")
    Finger(tablet).land(tablet.get_by_role("button", name="Much worse")).slide(down=-25).lift()
    tablet.get_by_role("button", name="Much better").tap()
    tablet.get_by_role("button", name="Much worse").press("Enter")
    assert tablet.evaluate("votes") == [[-3], [3], [-3]]

    tablet.evaluate("built.enable(false)")
    resting = Finger(tablet).land(tablet.get_by_role("button", name="About the same"))
    tablet.evaluate("built.enable(true)")
    resting.lift()
    settle(tablet)
    assert len(tablet.evaluate("votes")) == 3

    build(tablet, METHODS["pair-same"])
    lefts = [tablet.get_by_role("button", name=name, exact=True).bounding_box()["x"] for name in ("A", "Same", "B")]
    assert lefts[0] < lefts[1] < lefts[2]
    for key in ("1", "0", "ArrowLeft", "ArrowRight", "ArrowDown", "a", "Shift+B", "s"):
        tablet.keyboard.press(key)
    for _ in range(2):  # the second is a held key's repeat
        tablet.keyboard.down("ArrowLeft")
    assert tablet.evaluate("votes") == [[0], [1], [0.5], [0], [1], [0.5], [0]]
    Finger(tablet).land(tablet.get_by_role("button", name="B", exact=True)).slide(down=-25).lift()
    tablet.keyboard.press("Enter")
    assert {mark for (mark,) in tablet.evaluate("votes")[7:]} == {1}


def test_the_holding_hand_neither_overwrites_a_grade_nor_blocks_the_next(tablet):
    build(tablet, METHODS["acr"])
    say(tablet, "vote")
    devtools = tablet.context.new_cdp_session(tablet)
    boxes = [tablet.get_by_role("button", name=name).bounding_box() for name in ("Excellent", "Bad", "Fair")]
    fingers = [{"x": box["x"] + 9, "y": box["y"] + 9, "id": number} for number, box in enumerate(boxes)]
    began = time.time()
    for down, after_seconds in ((1, 0), (2, 0.04), (3, 2)):
        touching = {"type": "touchStart", "touchPoints": fingers[:down], "timestamp": began + after_seconds}
        devtools.send("Input.dispatchTouchEvent", touching)
    devtools.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    settle(tablet)
    assert tablet.evaluate("votes") == [[5], [3]]


def test_a_finger_left_on_a_slider_does_not_mark_the_next_vote(tablet):
    build(tablet, METHODS["dscqs"])
    say(tablet, "vote")
    finger = Finger(tablet).land(tablet.get_by_role("slider", name="A"))
    assert tablet.locator(".mark:visible").count() == 1
    tablet.evaluate("built.enable(false), built.enable(true), built.show(null)")
    finger.slide(down=30).lift()
    settle(tablet)
    assert tablet.locator(".mark:visible").count() == 0
