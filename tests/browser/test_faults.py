"""The drill's devices are simulated. Here the real tablet's scripts meet its faults of clock and network."""

from playwright.sync_api import expect

from sessions.models import Showing, Vote
from sessions.services.votes.analysis_tables import vote_table
from sessions.services.votes.counting import with_standing
from tests.browser.flat_clips import give_flat_clips
from tests.browser.viewing_room import QUICK, ViewingRoom, await_vote, touch
from tests.factories import make_study

TAPE = [("test", "park", "low"), ("test", "harbour", "high")]
SET_CLOCK = """(hours) => {
  const Real = (window.RealDate ??= Date);
  const now = () => Real.now() + hours * 3600000;
  window.Date = class extends Real {
    constructor(...parts) { super(...(parts.length ? parts : [now()])); }
    static now = now;
  };
}"""


def test_a_wrong_clock_a_lost_receipt_and_a_failing_server_change_no_vote(start_server, new_page, tmp_path):
    study = make_study(tapes={"R1": TAPE}, presentation=QUICK | {"pace": "wait"})
    give_flat_clips(study, tmp_path)
    room = ViewingRoom.open(study, start_server("--no-worker"), new_page)
    (tablet,) = room.tablets
    tablet.add_init_script(f"({SET_CLOCK})(5)")
    tablet.reload()
    tablet.evaluate("""() => {
        const real = window.fetch;
        window.sent = 0;
        window.fetch = async (url, options) => {
            if (!url.endsWith("/votes/")) return real(url, options);
            const attempt = window.sent++ % 3;
            if (attempt === 0) return new Response('{"error": "Send this again."}', { status: 503 });
            const answer = await real(url, options);
            if (attempt === 1) throw new TypeError("The answer was lost.");
            return answer;
        };
    }""")
    room.start()

    await_vote(tablet, "Trial 1")
    touch(tablet, "Annoying")
    await_vote(tablet, "Trial 2")
    tablet.evaluate(SET_CLOCK, -24)
    touch(tablet, "Imperceptible")
    expect(room.console.get_by_text("2 votes stored, none missing")).to_be_visible()
    tablet.wait_for_function("() => window.sent === 6")

    assert vote_table(study).score.tolist() == [2, 5]
    stored = with_standing(Vote.objects.all())
    assert [(vote.in_time, abs(vote.received_at - vote.cast_at).total_seconds() < 60) for vote in stored] == [
        (True, True)
    ] * 2


def test_a_double_click_on_the_console_is_one_command(start_server, new_page):
    room = ViewingRoom.open(make_study(), start_server("--no-worker"), new_page, player="manual")
    room.start()
    expect(room.console.get_by_role("button", name="Open the vote")).to_be_visible()
    room.console.locator("#step").click(trial=True)
    # The console's wait is held up, so that the second click is in it however long the button takes to change.
    room.console.evaluate("""() => {
      const real = setTimeout;
      setTimeout = (act, ms) => real(act, ms === 700 ? 1e5 : ms);
    }""")
    box = room.console.locator("#step").bounding_box()
    room.console.mouse.click(box["x"] + 20, box["y"] + 20)
    expect(room.console.get_by_role("button", name="Close the vote")).to_be_visible()
    room.console.mouse.click(box["x"] + 20, box["y"] + 20)
    room.console.wait_for_timeout(500)
    assert Showing.objects.get().closes_at is None
