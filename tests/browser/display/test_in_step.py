"""Keeping a pair in step, with made-up videos on a made-up clock."""

import pytest
from django.contrib.staticfiles import finders

from tests.servers import HOST

# Each frame appears at the refresh of a 60 Hz screen that is nearest to its time, or `late` ms after it.
PLAY = """async (clips) => {
  const { playPictures } = await import("/js/device/playback.js");
  const [REFRESH, LENGTH, began] = [1000 / 60, 4000, performance.now()];
  const pictures = clips.map(({ rate, late = 0, tells = true }) => {
    const video = document.createElement("video");
    let [position, frame, callback, timer] = [0, 0, null, 0];
    const tick = () => {
      position += video.playbackRate;
      const shownAt = began + Math.round((performance.now() - began) / REFRESH) * REFRESH;
      const due = Math.floor(((position - late) * rate) / 1000);
      if (due <= frame) return;
      frame = due;
      video.shown.push([(1000 * frame) / rate, shownAt]);
      callback?.(0, { mediaTime: frame / rate, expectedDisplayTime: shownAt });
      video.rates.add(video.playbackRate);
    };
    Object.defineProperties(video, {
      currentTime: { get: () => position / 1000 },
      duration: { value: LENGTH / 1000 },
      ended: { get: () => position >= LENGTH },
    });
    return Object.assign(video, {
      shown: [],
      rates: new Set(),
      play: async () => (timer = setInterval(tick, 1)),
      pause: () => clearInterval(timer),
      requestVideoFrameCallback: tells ? (next) => (callback = next) : undefined,
    });
  });
  const facts = clips.map(({ rate }) => ({ rate: String(rate), frames: 4 * rate, has_sound: false }));
  const tally = { frames: 0, dropped_frames: 0, stalls: 0 };
  const { signal } = new AbortController();
  window.played = playPictures({ pictures, facts, ms: LENGTH, tally, signal }).then(() => {
    const delays = pictures.map(({ shown }) => shown.slice(-30).reduce((sum, [time, at]) => sum + at - time, 0) / 30);
    return { stalls: tally.stalls, rates: [...pictures[1].rates], apart: Math.abs(delays[0] - delays[1]) };
  });
}"""


@pytest.fixture
def play(new_page):
    page = new_page()
    page.route("**/js/**", lambda route: route.fulfill(path=finders.find(route.request.url.partition(f"{HOST}/")[2])))
    page.route(f"http://{HOST}/", lambda route: route.fulfill(body="", content_type="text/html"))
    page.clock.install(time=0)
    page.goto(f"http://{HOST}/")
    page.clock.pause_at(3600)

    def play(left, right):
        page.evaluate(PLAY, [left, right])
        page.clock.run_for(5000)
        return page.evaluate("played")

    return play


@pytest.mark.parametrize(("left", "right"), [(8, 60), (60, 8), (1, 60), (24, 50)])
def test_a_pair_that_is_in_step_keeps_its_speed_whatever_its_frame_rates(play, left, right):
    played = play({"rate": left}, {"rate": right})
    assert (played["rates"], played["stalls"]) == ([1], 0)


@pytest.mark.parametrize(("rate", "late"), [(25, 18), (60, 16)])
def test_a_picture_that_runs_behind_its_clock_is_matched(play, rate, late):
    played = play({"rate": rate, "late": late}, {"rate": rate})
    assert played["apart"] < late / 2
    assert played["stalls"] == 0


def test_a_browser_that_tells_of_no_frames_goes_by_the_clocks(play):
    played = play({"rate": 25, "tells": False}, {"rate": 25, "tells": False})
    assert played == {"rates": [1], "stalls": 0, "apart": 0}
