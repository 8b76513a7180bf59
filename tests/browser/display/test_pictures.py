"""What a browser puts on the screen, and what it says of it."""

import io
from fractions import Fraction

import av
import numpy as np
from PIL import Image
from playwright.sync_api import expect

from features.models import Clip
from features.services.clips import store_clip
from sessions.models import Showing, Trial
from sessions.services.votes.analysis_tables import vote_table
from tests.browser.viewing_room import QUICK, ViewingRoom, await_vote, touch
from tests.factories import make_study
from tests.rooms import give_clips

ONE_TRIAL = {"R1": [("test", "park", "low")]}
STEP = 8  # of brightness, from one frame to the next

# At each refresh: the two pictures' brightness, from left to right, and what stands under them.
WATCH_PAIR = """() => {
  window.pairs = [];
  const canvas = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
  const read = (video, y) => (canvas.drawImage(video, 8, y, 1, 1, 0, 0, 1, 1), canvas.getImageData(0, 0, 1, 1).data[1]);
  const leftFirst = (selector) =>
    [...document.querySelectorAll(selector)].sort((a, b) => a.getBoundingClientRect().x - b.getBoundingClientRect().x);
  (function look() {
    const videos = leftFirst("#stage video");
    if (videos.length) {
      pairs.push({
        counters: videos.map((video) => read(video, 8)),
        marks: videos.map((video) => read(video, 80)),
        heard: videos.map((video) => !video.muted && video.webkitAudioDecodedByteCount > 0),
        boxes: videos.map((video) => video.getBoundingClientRect()).map(({ x, y, width }) => [x, y, width]),
        labels: leftFirst("#labels p").map((label) => label.textContent),
      });
    }
    requestAnimationFrame(look);
  })();
}"""


def write_clip(path, lumas, *, rate, first_second=0, pixel_aspect=None, sound=False):
    """Lossless and of full range, so that a luma is its own grey on the screen."""
    with av.open(str(path), "w") as container:
        height, width = lumas[0].shape
        video = container.add_stream("libx264", rate, {"qp": "0"}, width=width, height=height, pix_fmt="yuvj420p")
        if pixel_aspect:
            video.codec_context.sample_aspect_ratio = pixel_aspect
        if sound:
            audio = container.add_stream("aac", rate=48000, layout="mono")
            tone = (0.1 * np.sin(np.arange(48000 * len(lumas) // rate) / 10)).astype(np.float32)
            frame = av.AudioFrame.from_ndarray(tone[None], format="fltp", layout="mono")
            frame.sample_rate = 48000
            container.mux([*audio.encode(frame), *audio.encode()])
        for number, luma in enumerate(lumas):
            planes = np.vstack([luma, np.full((height // 2, width), 128)]).astype(np.uint8)
            frame = av.VideoFrame.from_ndarray(planes, format="yuvj420p")
            frame.pts, frame.time_base = number + first_second * rate, Fraction(1, rate)
            container.mux(video.encode(frame))
        container.mux(video.encode())
    return store_clip(source=path, check_now=True)


def counting_clip(path, *, mark, **options):
    """Its upper half counts the frames, and its lower half tells which clip it is."""
    lumas = [np.vstack([np.full((48, 160), STEP * number), np.full((48, 160), mark)]) for number in range(30)]
    return write_clip(path, lumas, rate=10, **options)


def test_a_pair_is_side_by_side_and_within_a_frame_with_the_left_sound(start_server, new_page, tmp_path):
    presentation = QUICK | {"announce_seconds": 1, "picture_seconds": 0, "side_by_side": True, "play_sound": True}
    study = make_study(tapes=ONE_TRIAL, presentation=presentation | {"pace": "wait"})
    Trial.objects.update(reference_first=False)
    # Only one has sound, so the browser runs them on clocks of different kinds.
    original = counting_clip(tmp_path / "original.mp4", mark=200)
    copy = counting_clip(tmp_path / "copy.mp4", mark=60, sound=True)
    give_clips(study, lambda scene, hrc: copy if hrc else original)
    room = ViewingRoom.open(study, start_server("--no-worker"), new_page)
    console, questions = room.console, []
    console.on("dialog", lambda dialog: (questions.append(dialog.message), dialog.dismiss()))

    room.display.set_viewport_size({"width": 318, "height": 400})
    expect(console.get_by_text("Some pairs do not fit side by side")).to_be_visible()
    expect(console.get_by_text("The display has no sound")).to_be_visible()
    room.start()
    assert questions == ["Some pictures do not fit the display. The sound's level has not been checked. Start anyway?"]

    room.display.set_viewport_size({"width": 1280, "height": 720})
    room.display.mouse.click(5, 5)
    room.press("Play a clip with sound")
    room.press("The level is right")
    expect(console.get_by_text("The level is checked")).to_be_visible()
    expect(console.get_by_text("Some pairs do not fit")).to_be_hidden()
    room.display.evaluate(WATCH_PAIR)
    room.start()
    await_vote(room.tablets[0], "Trial 1")
    expect(room.tablets[0].get_by_text("How does the copy differ from the original?")).to_be_visible()
    touch(room.tablets[0], "Annoying")

    pairs = room.display.evaluate("pairs")
    frames = [[round(counter / STEP) for counter in pair["counters"]] for pair in pairs]
    assert len({left for left, _ in frames}) >= 15
    assert max(abs(left - right) for left, right in frames) <= 1
    assert abs(np.mean([left - right for left, right in frames])) <= 0.5
    assert {name: pairs[-1][name] for name in ("marks", "heard", "boxes", "labels")} == {
        "marks": [60, 200],
        "heard": [True, False],
        "boxes": [[464, 312, 160], [656, 312, 160]],
        "labels": ["Copy", "Original"],
    }
    expect(room.tablets[0].get_by_text("This session is over")).to_be_visible()
    assert vote_table(study)[["score", "reference_side"]].values.tolist() == [[2, "right"]]


def test_a_clip_is_shown_whole_and_pixel_for_pixel_whatever_its_file_says(start_server, new_page, tmp_path):
    study = make_study(method_key="acr", tapes=ONE_TRIAL, presentation=QUICK | {"picture_seconds": 0, "pace": "wait"})
    noise = np.random.default_rng(1).integers(0, 256, (288, 352))
    clip = write_clip(tmp_path / "late.mp4", [noise] * 20, rate=5, first_second=10, pixel_aspect=Fraction(128, 117))
    Clip.objects.update(playable_file=clip.file)  # as version 0.1 left such a file
    give_clips(study, lambda scene, hrc: clip)
    room = ViewingRoom.open(study, start_server("--no-worker"), new_page)
    room.display.evaluate("delete HTMLVideoElement.prototype.getVideoPlaybackQuality")
    room.press("Try the heaviest clip")
    room.display.wait_for_selector("#stage video")
    screen = np.array(Image.open(io.BytesIO(room.display.screenshot())))[:, :, 1].astype(int)
    expect(room.console.get_by_text("cannot count frames")).to_be_visible()

    assert abs(screen[216:504, 464:816] - noise).max() <= 1
    screen[216:504, 464:816] = 128
    assert (screen == 128).all()

    room.start()
    await_vote(room.tablets[0], "Trial 1")
    showing = Showing.objects.get(outcome="played")
    assert (showing.ended_at - showing.started_at).total_seconds() >= 3.99
    assert (showing.frames, showing.dropped_frames) == (None, None)
    assert showing.screen.startswith("Browser, 1280×720")


def test_a_showing_that_is_cut_short_is_not_played(start_server, new_page, tmp_path):
    study = make_study(method_key="acr", tapes=ONE_TRIAL, presentation=QUICK | {"picture_seconds": 0})
    clip = counting_clip(tmp_path / "whole.mp4", mark=60)
    short = write_clip(tmp_path / "short.mp4", [np.full((96, 160), 60)] * 2, rate=10)
    Clip.objects.filter(pk=clip.pk).update(playable_file=short.playable_file)
    give_clips(study, lambda scene, hrc: clip)
    room = ViewingRoom.open(study, start_server("--no-worker"), new_page)
    room.start()
    expect(room.console.locator("#alerts")).to_contain_text("s of the clip's 3 s were shown")
    assert not Showing.objects.filter(outcome="played").exists()
