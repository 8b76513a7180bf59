"""Expert ranging in real browsers."""

import re

from playwright.sync_api import expect

from sessions.models.ranging import RangingPress, RangingRun, RangingStep
from sessions.services.ranging.outcomes import outcome_of
from tests.browser.flat_clips import give_flat_clips, name_of
from tests.browser.viewing_room import EYES
from tests.factories import make_study
from tests.servers import wait_until

LOOK_OF = {1: None, 2: "high", 3: "low"}
EARS = """
window.beeps = 0;
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (when) { window.beeps += 1; start.call(this, when); };
"""
IMPATIENCE = """
const later = setTimeout;
window.setTimeout = (act, ms) => later(act, ms === 10000 ? 1500 : ms);
"""


class RangingRoom:
    def __init__(self, server, new_page, lab):
        self.server, self.new_page, self.lab = server, new_page, lab
        self.console = new_page(server, user=lab.operators.get())
        self.console.add_init_script(EARS)
        self.console.goto(f"/labs/{lab.pk}/ranging/")
        self.console.get_by_label("Impairment").fill("Random noise")
        self.click("Make the series")
        self.series_url = self.console.url

    def click(self, name):
        self.console.get_by_role("button", name=name, exact=True).click()

    def open(self, procedure, source, fields):
        self.console.goto(self.series_url)
        self.console.get_by_role("link", name=procedure, exact=True).click()
        self.console.get_by_label(source).check()
        for label, value in fields.items():
            self.console.get_by_label(label).fill(str(value))
        self.click("Open the console")

    def pair(self, number):
        page = self.new_page(self.server, viewport=(800, 1100) if number else (1280, 720))
        page.add_init_script(EYES + EARS)
        page.goto("/pair/")
        page.get_by_label("Code").fill(self.console.locator(f"#station-{number} code").text_content())
        page.get_by_role("button", name="Pair").click()
        page.wait_for_url(re.compile(r"/d/\d+/ranging/$"))
        return page

    def set_level(self, level):
        expect(self.console.locator("#level-panel.calling #level")).to_have_text(f"{level} dB")
        self.click("It is set")


def press(tablet, name):
    tablet.get_by_role("button", name=name, exact=True).click()


def test_a_staircase_on_a_ladder_shows_each_clip_beeps_at_each_turn_and_finds_the_threshold(
    start_server, new_page, tmp_path
):
    lab = make_study().labs.first()
    ladder = lab.ladders.create(name="Grey")
    give_flat_clips(lab.study, tmp_path)
    scene = lab.study.scenes.get(name="park")
    clips = {None: scene.clip} | {each.hrc.name: each.clip for each in scene.stimuli.all()}
    for level, name in LOOK_OF.items():
        ladder.rungs.create(level=level, clip=clips[name])
    room = RangingRoom(start_server("--no-worker"), new_page, lab)
    room.open("Threshold of visibility", "plays the ladder", {"Seconds": 0.2, "Observers": 1, "Presses needed": 1})
    display, tablet = room.pair(0), room.pair(1)
    # One download never answers, and must be given up and made again.
    stalled = []
    display.add_init_script(IMPATIENCE)
    display.route("**/pictures/**", lambda route: route.continue_() if stalled else stalled.append(route))
    with display.expect_event("requestfailed", lambda request: bool(stalled) and request == stalled[0].request):
        display.reload()
    display.unroute("**/pictures/**")
    display.get_by_role("button", name="with sound").click()
    room.click("Start")

    # The expert presses at the ends of the ladder, where the level waits for them.
    for turn, word in enumerate(["Visible", "Gone"] * 5):
        wait_until(lambda turn=turn: RangingStep.objects.count() == 2 * turn + 3)
        press(tablet, word)
    expect(room.console.get_by_text("The threshold of visibility is 2 dB.")).to_be_visible()
    expect(room.console.get_by_role("img", name="The staircase")).to_be_visible()
    assert list(map(name_of, display.evaluate("seen"))) == [LOOK_OF[step.level] for step in RangingStep.objects.all()]
    assert display.evaluate("beeps") == 2 * 9
    assert [each.step.level for each in RangingPress.objects.all()] == [3, 1] * 5


def test_the_consoles_clock_calls_the_levels_and_an_offline_press_is_not_lost(start_server, new_page):
    room = RangingRoom(start_server("--no-worker"), new_page, make_study().labs.first())
    fields = {"Lowest": 1, "Highest level": 4, "Seconds": 0.3, "Observers": 1, "Presses needed": 1}
    room.open("Threshold of visibility", "console's clock", fields)
    tablet = room.pair(1)
    room.click("Start")
    room.set_level(1)
    expect(room.console.get_by_text("This is the end of the range")).to_be_visible()
    steps = list(RangingStep.objects.all())
    assert [step.level for step in steps] == [1, 2, 3, 4]
    assert (steps[3].shown_at - steps[0].shown_at).total_seconds() > 0.85

    expect(tablet.get_by_role("button", name="Visible")).to_be_enabled()
    tablet.context.set_offline(True)
    tablet.get_by_role("button", name="Visible").dblclick()
    expect(tablet.get_by_text("Kept on this tablet")).to_be_visible()
    tablet.context.set_offline(False)
    expect(tablet.get_by_role("button", name="Gone")).to_be_enabled()
    assert [each.step.level for each in RangingPress.objects.all()] == [4]
    assert room.console.evaluate("beeps") == 2


def test_three_tablets_mark_their_banks_and_then_agree_on_a_comment(start_server, new_page):
    room = RangingRoom(start_server("--no-worker"), new_page, make_study().labs.first())
    room.open("3/8/24", "I confirm", {"Lowest": 1, "Highest level": 2})
    tablets = [room.pair(seat) for seat in (1, 2, 3)]
    room.click("Start")
    room.set_level(2)
    for tablet in tablets:
        press(tablet, "Send: 8 show it")
    room.set_level(1)
    tablets[1].get_by_role("button", name="11 Shows it").click()
    for tablet, count in zip(tablets, (8, 7, 8), strict=True):
        expect(tablet.get_by_text("New level.")).to_be_visible()
        press(tablet, f"Send: {count} show it")
    expect(tablets[2].get_by_role("heading")).to_have_text("Go to bank A")
    marks = RangingPress.objects.filter(seat=2).values_list("step__level", "answer")
    assert list(marks) == [(2, {"receivers": list(range(9, 17))}), (1, {"receivers": [9, 10, 12, 13, 14, 15, 16]})]
    room.console.once("dialog", lambda dialog: dialog.accept())
    room.click("Stop")
    expect(room.console.get_by_text("stopped before it gave a result")).to_be_visible()

    room.open("Observation and comment", "I confirm", {"First level": 7, "Observers": 3})
    room.click("Start")
    room.set_level(7)
    tablets[0].get_by_label("Comment").fill("Noise in the sky")
    press(tablets[0], "Propose for the group")
    for tablet in tablets[1:]:
        press(tablet, "I agree")
    expect(room.console.get_by_text("All 3 observers agreed")).to_be_visible()
    assert outcome_of(RangingRun.objects.last()).comments.group.text == "Noise in the sky"
