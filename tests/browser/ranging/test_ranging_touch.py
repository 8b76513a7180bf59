"""An expert's tablet under a real finger."""

import pytest
from playwright.sync_api import expect

from sessions.models.ranging import RangingPress, RangingRun
from sessions.services.ranging.outcomes import outcome_of
from tests.browser.fingers import SCREENS, Finger, cut_off, resize
from tests.browser.ranging.test_ranging import RangingRoom
from tests.factories import make_study
from tests.rooms import code_of
from tests.servers import wait_until


@pytest.fixture
def room(start_server, new_page):
    return RangingRoom(start_server("--no-worker"), new_page, make_study().labs.first())


def begin(room, procedure, fields, level):
    room.open(procedure, "I confirm", fields)
    phone = room.new_page(room.server, viewport=(375, 553), has_touch=True)
    phone.goto(f"/pair/?code={code_of(room.lab.rooms.get(), 1)}")
    phone.get_by_role("button").tap()
    phone.wait_for_url("**/ranging/")
    room.click("Start")
    room.set_level(level)
    return phone


def enabled(phone, name):
    button = phone.get_by_role("button", name=name, exact=True)
    expect(button).to_be_enabled()
    return button


def assert_fits_every_screen(phone):
    for screen in SCREENS:
        resize(phone, screen)
        assert cut_off(phone, "h1, #prompt, #receipt, button") == [], screen


def test_a_press_is_stored_as_the_finger_lands_and_only_once(room):
    fields = {"Lowest": 1, "Highest level": 4, "Seconds": 0.2, "Observers": 1, "Presses needed": 1}
    phone = begin(room, "Threshold of visibility", fields, 1)
    room.set_level(2)
    held = Finger(phone).land(enabled(phone, "Visible"))
    wait_until(lambda: RangingPress.objects.count() == 1)
    room.set_level(1)
    gone = enabled(phone, "Gone")
    assert_fits_every_screen(phone)
    held.lift()  # over the next question's button
    phone.wait_for_timeout(300)
    assert RangingPress.objects.count() == 1

    Finger(phone).land(gone).slide(down=25).lift()
    wait_until(lambda: RangingPress.objects.count() == 2)
    assert list(RangingPress.objects.values_list("sweep__question", "step__level")) == [("visible", 2), ("gone", 1)]


def test_a_sliding_finger_marks_a_receiver_and_sends_the_bank(room):
    phone = begin(room, "3/8/24", {"Lowest": 1, "Highest level": 2}, 2)
    Finger(phone).land(enabled(phone, "3 Shows it")).slide(down=25).lift()
    enabled(phone, "4 Shows it").tap()
    Finger(phone).land(enabled(phone, "Send: 6 show it")).slide(right=25).lift()
    expect(phone.get_by_text("Saved")).to_be_visible()
    assert RangingPress.objects.get().answer == {"receivers": [1, 2, 5, 6, 7, 8]}
    assert_fits_every_screen(phone)


def test_a_comment_belongs_to_the_level_at_which_it_was_begun(room):
    phone = begin(room, "Observation and comment", {"First level": 7, "Observers": 1}, 7)
    phone.get_by_label("Comment").fill("Noise in the sky")
    enabled(phone, "Send as my own")
    room.console.get_by_label("Level (dB)").fill("3")
    room.click("Show it")
    room.set_level(3)
    expect(phone.get_by_role("heading", level=1)).to_have_text("The level has changed")
    Finger(phone).land(enabled(phone, "Send as my own")).slide(right=25).lift()
    expect(phone.get_by_role("heading", level=1)).to_have_text("What do you see?")
    phone.get_by_label("Comment").fill("Clean")
    enabled(phone, "Send as my own").tap()
    wait_until(lambda: RangingPress.objects.count() == 2)
    found = outcome_of(RangingRun.objects.get()).comments_by_level
    assert [(each.level, each.own[0].text) for each in found] == [(3, "Clean"), (7, "Noise in the sky")]
