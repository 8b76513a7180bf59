"""How soon a change of phase shows on a tablet. Run: python -m benchmarks.phase_changes

A real server, and a display and three tablets in Chromium. Each page notes by the machine's one clock when it changes.
A vote's opening and closing are timed from the display's own change, and a pause and a resume from the command.
"""

import os
import random
import sys
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from playwright.sync_api import Browser, Page, sync_playwright

from tests.chromium import launch_chromium
from tests.drill.backends import own_backend
from vqweb.server.startup import set_up_django

TARGET_MS = 300
TRIALS = 20
PRESENTATION = {"announce_seconds": 1, "picture_seconds": 0.4, "grey_seconds": 0.2, "vote_seconds": 2}
WATCH = """
window.changes = [];
new MutationObserver(([{ target }]) => {
  if (target.dataset.phase !== window.changes.at(-1)?.[0]) window.changes.push([target.dataset.phase, Date.now()]);
}).observe(document, { subtree: true, attributeFilter: ["data-phase"] });
"""


def paired_page(browser: Browser, url: str, code: str) -> Page:
    page = browser.new_context(base_url=url, viewport={"width": 800, "height": 600}).new_page()
    page.add_init_script(WATCH)
    page.goto(f"/pair/?code={code}")
    page.get_by_role("button").click()
    await_phase(page, "open")
    return page


def await_phase(page: Page, phase: str) -> None:
    page.wait_for_function("(phase) => window.changes.at(-1)?.[0] === phase", arg=phase, polling=50, timeout=60_000)


def moments(page: Page, phase: str, *, leaving: bool = False) -> list[float]:
    changes = page.evaluate("window.changes")
    return [changes[place + leaving][1] for place, (name, _) in enumerate(changes) if name == phase]


def sit(browser: Browser, folder: Path) -> dict[str, list[float]]:
    from sessions.player.wire import Server
    from sessions.services.live import new_sessions
    from sessions.services.rooms import pairing
    from tests.browser.flat_clips import give_flat_clips
    from tests.drill.installation import serving, study_in_rooms
    from tests.drill.room import signed_in_wire

    study = study_in_rooms(rooms=1, seats=3, trials=TRIALS, presentation=PRESENTATION)
    give_flat_clips(study, folder)
    lab, chance = study.labs.get(), random.Random(1)
    session = new_sessions.open_next_session(subteam=lab.subteams.get(), room=lab.rooms.get(), operator=None)

    def command(name: str) -> float:
        time.sleep(chance.uniform(0, 0.4))  # at any point between two heartbeats
        session.refresh_from_db()
        epoch, given_at = session.epoch, 1000 * time.time()
        console.post_form(f"/sessions/{session.pk}/command/", {"command": name, "epoch": epoch})
        session.refresh_from_db()
        if session.epoch == epoch:
            raise RuntimeError(f"The session was {session.state} and would not {name}. {session.fault}")
        return given_at

    with serving(folder) as server:
        display, *tablets = (paired_page(browser, server.url, each.code) for each in pairing.stations_of(session.room))
        console = signed_in_wire(Server(server.loopback_url), lab.operators.get())
        causes: dict[str, Any] = defaultdict(list)
        command("start")
        for _ in range(TRIALS):
            for name, phase in (("pause", "paused"), ("resume", "watch")):
                causes[name].append(command(name))
                for tablet in tablets:
                    await_phase(tablet, phase)
            await_phase(tablets[0], "vote")
            display.wait_for_function("() => window.changes.at(-1)[0] !== 'vote'", polling=50)
            time.sleep(0.3)
        for page in (display, *tablets):
            await_phase(page, "done")

    def delays(since: list[float], phase: str, *, leaving: bool = False) -> list[float]:
        pairs = (zip(since, moments(tablet, phase, leaving=leaving), strict=True) for tablet in tablets)
        return [abs(shown - caused) for each in pairs for caused, shown in each]

    return {
        "Vote opens": delays(moments(display, "vote"), "vote"),
        "Vote closes": delays(moments(display, "vote", leaving=True), "vote", leaving=True),
        "Pause": delays(causes["pause"], "paused"),
        "Resume": delays(causes["resume"], "paused", leaving=True),
    }


def main() -> int:
    chromium = os.environ.get("VQWEB_CHROMIUM", "")
    with own_backend("embedded") as backend, sync_playwright() as playwright:
        os.environ |= {"VQWEB_CHROMIUM": chromium, "DJANGO_ALLOW_ASYNC_UNSAFE": "1"}
        set_up_django()
        from vqweb.server.upgrade import migrate

        migrate()
        found = sit(launch_chromium(playwright), backend.folder)
    missed = False
    for change, delays in found.items():
        median, high = np.percentile(delays, [50, 95])
        missed |= high > TARGET_MS
        print(
            f"{change:12} {median:4.0f} ms median, {high:4.0f} ms at the 95th percentile of {len(delays)} "
            f"(target {TARGET_MS}){'  MISSED' if high > TARGET_MS else ''}"
        )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
