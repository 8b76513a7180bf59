"""Chromium made to lack what older browsers lack. `make check` holds the scripts and stylesheets to Safari 15."""

import pytest
from playwright.sync_api import expect

from sessions.services.live.new_sessions import open_next_session
from tests.browser.fingers import Finger, cut_off, settle
from tests.factories import make_study, seat_viewers
from tests.rooms import code_of

SAFARI_15 = """
delete AbortSignal.timeout;
delete SubmitEvent.prototype.submitter;
delete Array.prototype.at;
delete window.structuredClone;
"""


@pytest.fixture
def asked(start_server, new_page, client):
    """A phone that shows the consent form, and its viewer."""
    lab = make_study().labs.first()
    subteam, room, operator = lab.subteams.get(), lab.rooms.get(), lab.operators.get()
    (viewer,) = seat_viewers(subteam, 1)
    session = open_next_session(subteam=subteam, room=room, operator=operator, player="manual")
    client.force_login(operator)
    client.post(f"/sessions/{session.pk}/seats/change/", {"action": "ask-all"})
    phone = new_page(start_server("--no-worker"), viewport=(375, 553), has_touch=True)
    phone.add_init_script(SAFARI_15)
    phone.goto(f"/pair/?code={code_of(room, 1)}")
    phone.get_by_role("button").tap()
    phone.wait_for_url("**/questionnaire/")
    return phone, viewer


def test_consent_and_answers_are_stored_from_safari_15_though_the_finger_slides(asked):
    phone, viewer = asked
    decline = phone.get_by_role("button", name="I do not agree")
    decline.scroll_into_view_if_needed()
    phone.wait_for_timeout(300)
    Finger(phone).land(decline).slide(down=30).lift()  # scrolls, and so answers nothing
    phone.wait_for_timeout(500)

    phone.get_by_role("button", name="I agree").press("Enter")
    expect(phone.get_by_role("heading")).to_have_text("How old are you?")
    phone.wait_for_timeout(300)
    Finger(phone).land(phone.get_by_role("button", name="30-39")).slide(right=25).lift()
    expect(phone.get_by_role("heading")).to_have_text("What is your gender?")
    viewer.refresh_from_db()
    assert viewer.consent_text
    assert viewer.answers == {"age": "30-39"}


def test_a_browser_that_cannot_run_the_pages_is_told_so(start_server, new_page):
    server = start_server("--no-worker")
    page = new_page(server, viewport=(320, 454))
    page.goto("/pair/")
    expect(page.get_by_text("This browser is too old")).to_be_hidden()

    stylesheet = page.evaluate("fetch('/static/css/device.css').then((response) => response.text())")
    older = stylesheet.replace("(aspect-ratio:", "(unknown-property:")
    page.route("**/device.css", lambda route: route.fulfill(body=older, content_type="text/css"))
    page.reload()
    settle(page)
    expect(page.get_by_text("This browser is too old")).to_be_visible()
    assert cut_off(page, ".too-old") == []
    assert page.evaluate("document.elementFromPoint(160, 300).matches('.too-old')")

    without_scripts = new_page(server, java_script_enabled=False)
    without_scripts.goto("/pair/")
    expect(without_scripts.locator("noscript strong")).to_be_visible()
