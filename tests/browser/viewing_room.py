"""A console, a display and tablets, each in a browser of its own."""

import re

from playwright.sync_api import expect

from sessions.services.live.new_sessions import open_next_session
from tests.factories import seat_viewers

QUICK = {"announce_seconds": 0.3, "picture_seconds": 0.4, "grey_seconds": 0.2, "vote_seconds": 3}

# Notes the brightness of each picture as it appears: all that a viewer has to go on.
EYES = """
window.seen = [];
new MutationObserver((changes) => {
  for (const picture of changes.flatMap((change) => [...change.addedNodes])) {
    if (picture.className !== "showing") continue;
    const canvas = new OffscreenCanvas(1, 1).getContext("2d");
    canvas.drawImage(picture, 0, 0, 1, 1);
    window.seen.push(canvas.getImageData(0, 0, 1, 1).data[1]);
  }
}).observe(document, { childList: true, subtree: true });
"""


class ViewingRoom:
    def __init__(self, server, new_page, console):
        """`console` is a page that shows an open session."""
        self.server, self.new_page, self.console = server, new_page, console
        self.display = None
        self.tablets = []

    @classmethod
    def open(cls, study, server, new_page, *, seats=1, player="browser"):
        lab = study.labs.first()
        subteam, operator = lab.subteams.first(), lab.operators.get()
        seat_viewers(subteam, seats)
        session = open_next_session(subteam=subteam, room=lab.rooms.get(), operator=operator, player=player)
        console = new_page(server, user=operator)
        console.goto(f"/sessions/{session.pk}/")
        room = cls(server, new_page, console)
        room.pair_all(seats, display=player == "browser")
        return room

    def pair_all(self, seats, *, display=True):
        if display:
            self.display = self.pair(0)
        self.tablets = [self.pair(seat) for seat in range(1, seats + 1)]

    def pair(self, number):
        """Types the code that the console shows."""
        page = self.new_page(self.server, viewport=(800, 1100) if number else (1280, 720), has_touch=bool(number))
        page.add_init_script(EYES)
        page.goto("/pair/")
        page.get_by_label("Code").fill(self.console.locator(f"#station-{number} code").text_content())
        page.get_by_role("button", name="Pair").click()
        page.wait_for_url(re.compile(r"/d/\d+/$"))
        return page

    def press(self, name):
        self.console.get_by_role("button", name=name).first.click()

    def start(self):
        expect(self.console.get_by_text("Everyone is present")).to_be_visible()
        self.press("Start")

    def take_pictures_seen(self):
        return self.display.evaluate("window.seen.splice(0)")


def await_vote(tablet, name):
    """`name` is as the tablet shows it, such as "Trial 2"."""
    tablet.wait_for_function(
        """(name) => tablet.dataset.phase === "vote" && `${kind.textContent} ${number.textContent}` === name""",
        arg=name,
        polling=20,
        timeout=60_000,
    )


def touch(tablet, label, *, times=1):
    """A finger on the glass: no waiting for the button to be enabled."""
    box = tablet.get_by_role("button", name=label, exact=True).bounding_box()
    for _ in range(times):
        tablet.touchscreen.tap(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def touch_scale(tablet, caption, mark):
    box = tablet.get_by_role("slider", name=caption).bounding_box()
    tablet.touchscreen.tap(box["x"] + box["width"] / 2, box["y"] + box["height"] * (1 - mark / 100))
