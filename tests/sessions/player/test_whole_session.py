"""A real server, real mpv on an X screen, and a tablet in a browser."""

import signal
from itertools import pairwise

import numpy as np

from sessions.models import Vote
from tests.browser.viewing_room import await_vote, touch
from tests.rooms import code_of
from tests.servers import wait_until
from tests.sessions.player.charts import GREY, filming, is_grey_around, shows_chart
from tests.sessions.player.rooms import MIDDLE, SEEDS, ChartRoom


def hrc_in(shot):
    """The HRC whose clip this is, if it is that pixel for pixel, on mid-grey."""
    found = [hrc for hrc in ("low", "high") if shows_chart(shot, MIDDLE, SEEDS[hrc])]
    return found[0] if found and is_grey_around(shot, MIDDLE) else None


def is_slate(shot):
    return bool((shot == GREY).mean() > 0.9 and shot.max() <= GREY + 1)


def test_a_session_with_a_pause_a_replay_and_a_killed_player(start_server, start_display, new_page, xvfb, tmp_path):
    def await_picture(hrc):
        wait_until(lambda: film and hrc_in(film[-1][1]) == hrc, what=f"the picture of {hrc}")

    def vote(name, label, total):
        await_vote(tablet, name)
        touch(tablet, label)
        wait_until(lambda: Vote.objects.count() == total, what="the vote")

    server = start_server("--no-worker")
    room = ChartRoom(server.loopback_url, tmp_path, ["low", "high"], frames=50, pace="wait")
    display = start_display(room.link(), "--mpv", "override-display-fps=60")
    tablet = new_page(server, viewport=(800, 1100), has_touch=True)
    tablet.goto(f"/pair/?code={code_of(room.room, 1)}")
    tablet.get_by_role("button").click()
    room.await_status(mpv=1, ready=1, loaded=2, sound=1, fullscreen=1, screen_width=640, refresh_mhz=60_000)
    display.await_words("Clips of 25 frames a second will judder")
    assert is_slate(xvfb.screenshot())

    player = display.player
    with filming(xvfb, every_seconds=0.025) as film:
        room.command("start")
        await_picture("low")
        room.command("pause")
        wait_until(lambda: room.showings("interrupted"), what="the report of the pause")
        room.command("resume")
        vote("Trial 1", "Poor", 1)
        room.command("replay", index=0)
        wait_until(lambda: len(room.showings("played")) == 2, what="the replay")
        vote("Trial 1", "Fair", 2)
        await_picture("high")
    player.kill()
    seen = [hrc_in(shot) or is_slate(shot) for _, shot in film]
    assert all(seen), "something other than a stimulus or a slate was on the screen"
    runs = [now for before, now in pairwise(seen) if now != before and now is not True]
    assert runs == ["low", "low", "low", "high"]

    vote("Trial 2", "Good", 3)
    wait_until(lambda: room.session.state == "done", what="the end")

    showings = room.showings("played", "interrupted", "failed")
    assert [(each.trial.position, each.outcome) for each in showings] == [
        *((1, "interrupted"), (1, "played"), (1, "played"), (2, "failed"), (2, "played"))
    ]
    assert showings[3].error == "mpv stopped (Killed)."
    for played in room.showings("played"):
        assert (played.frames, played.screen) == (50, "mpv, 640×360 at 60 Hz")
        assert played.dropped_frames is not None
        assert (played.ended_at - played.started_at).total_seconds() >= 1.999
    first = showings[1]
    on_screen = [at for (at, _), what in zip(film, seen, strict=True) if what == "low"]
    assert any(first.started_at.timestamp() < at < first.ended_at.timestamp() for at in on_screen)
    assert [(vote.trial.hrc.name, vote.marks) for vote in Vote.objects.order_by("pk")] == [
        *(("low", [2]), ("low", [3]), ("high", [4]))
    ]

    player = display.player
    display.process.send_signal(signal.SIGINT)
    assert display.process.wait(30) == 0
    assert not player.is_running()
    assert room.display.seen_at is None
    loud = np.flatnonzero(np.abs(np.fromfile(tmp_path / "heard.raw", np.int16)) > 3000)
    assert 1 + (np.diff(loud) > 1000).sum() == 3, "one beep for each vote"
