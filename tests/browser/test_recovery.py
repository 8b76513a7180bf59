"""A session carries on through what goes wrong in a real room."""

import pytest
from playwright.sync_api import expect

from sessions.models import Showing, Vote
from sessions.services.votes.analysis_tables import vote_table
from tests.browser.flat_clips import give_flat_clips
from tests.browser.viewing_room import QUICK, ViewingRoom, await_vote, touch
from tests.factories import make_study
from tests.servers import wait_until

TAPE = [("test", "park", "low"), ("test", "harbour", "high"), ("test", "park", "high")]


@pytest.fixture
def open_room(start_server, new_page, tmp_path):
    def open_one(seconds=0.4):
        study = make_study(tapes={"R1": TAPE}, presentation=QUICK | {"pace": "wait", "picture_seconds": seconds})
        give_flat_clips(study, tmp_path, seconds=seconds)
        return study, ViewingRoom.open(study, start_server("--no-worker"), new_page)

    return open_one


def test_through_a_server_restart_a_reload_and_a_swapped_tablet(open_room):
    study, room = open_room()
    (tablet,) = room.tablets
    assert not tablet.evaluate("isSecureContext")
    room.start()

    await_vote(tablet, "Trial 1")
    room.server.kill()
    touch(tablet, "Annoying")
    expect(tablet.get_by_text("Your vote is kept on this tablet")).to_be_visible()
    expect(room.console.get_by_text("The server is not answering")).to_be_visible()
    address = tablet.url
    tablet.goto("about:blank")  # only IndexedDB has the vote now
    room.server.start()
    assert not Vote.objects.exists()
    tablet.goto(address)

    await_vote(tablet, "Trial 2")
    spare = room.pair(1)
    expect(tablet.get_by_text("no longer in use")).to_be_visible()
    await_vote(spare, "Trial 2")
    room.display.reload()
    touch(spare, "Slightly annoying")

    await_vote(spare, "Trial 3")
    touch(spare, "Very annoying")
    touch(spare, "Imperceptible")
    expect(spare.get_by_text("Your vote is saved")).to_be_visible()
    expect(room.console.get_by_text("3 votes stored, none missing")).to_be_visible()
    assert vote_table(study).score.tolist() == [2, 3, 5]


def test_an_answer_that_is_not_the_stored_vote_is_not_taken_for_saved(open_room):
    study, room = open_room()
    (tablet,) = room.tablets
    tablet.route("**/votes/", lambda route: route.fulfill(status=200, body="<h1>Sign in to the guest network</h1>"))
    room.start()
    await_vote(tablet, "Trial 1")
    touch(tablet, "Annoying")
    expect(tablet.get_by_text("Your vote is kept on this tablet")).to_be_visible()
    expect(room.console.get_by_text("Sending 1 vote")).to_be_visible()
    tablet.unroute("**/votes/")
    await_vote(tablet, "Trial 2")
    assert vote_table(study).score.tolist() == [2]


def test_a_scale_that_went_live_offline_shuts_for_a_late_display_and_keeps_its_tap(open_room):
    study, room = open_room()
    (tablet,) = room.tablets
    room.display.route("**/showings/", lambda route: route.abort())
    with room.display.expect_request("**/showings/"):
        room.start()
    expect(tablet.locator("#tablet")).to_have_attribute("data-phase", "watch")
    tablet.context.set_offline(True)
    expect(tablet.locator("#tablet")).to_have_attribute("data-phase", "vote")
    touch(tablet, "Annoying")
    expect(tablet.get_by_role("button", name="Annoying", exact=True)).to_have_attribute("aria-pressed", "true")

    tablet.context.set_offline(False)
    expect(tablet.locator("#tablet")).to_have_attribute("data-phase", "watch")
    expect(tablet.get_by_role("button", name="Imperceptible")).to_be_disabled()
    wait_until(Vote.objects.exists, what="the vote that was kept")

    room.display.unroute("**/showings/")
    await_vote(tablet, "Trial 2")
    assert vote_table(study).score.tolist() == [2]


def test_blocked_playback_stops_the_session_and_opens_no_vote(open_room):
    _, room = open_room()
    room.display.evaluate("""() => {
        window.realPlay = HTMLMediaElement.prototype.play;
        HTMLMediaElement.prototype.play = () => Promise.reject(new DOMException("", "NotAllowedError"));
    }""")
    room.start()
    expect(room.console.get_by_role("alert").filter(has_text="The browser blocked playback")).to_be_visible()
    expect(room.tablets[0].get_by_text("Paused")).to_be_visible()
    assert not Showing.objects.filter(outcome="played").exists()

    room.display.evaluate("() => { HTMLMediaElement.prototype.play = window.realPlay; }")
    room.press("Resume")
    await_vote(room.tablets[0], "Trial 1")


def test_pictures_are_one_to_one_on_mid_grey_and_a_pause_or_reload_shows_the_trial_again(open_room):
    _, room = open_room(seconds=2.5)
    (tablet,) = room.tablets
    room.start()
    picture = room.display.locator(".showing")
    picture.wait_for()
    assert picture.bounding_box() == {"x": 560, "y": 315, "width": 160, "height": 90}
    assert room.display.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(128, 128, 128)"
    touch(tablet, "Annoying")

    room.press("Pause")
    expect(room.display.get_by_text("Paused")).to_be_visible()
    wait_until(lambda: Showing.objects.filter(error="The operator stopped it.").exists())
    room.press("Resume")
    picture.wait_for()
    room.display.reload()

    await_vote(tablet, "Trial 1")
    played = Showing.objects.get(outcome="played")
    assert (played.ended_at - played.started_at).total_seconds() >= 5
    assert played.frames >= 120
    assert not Vote.objects.exists()  # the touch came while the buttons were dim
