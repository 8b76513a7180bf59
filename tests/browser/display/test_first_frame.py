"""A picture that the display has opened can be shown at once, with no grey before it."""

from tests.browser.flat_clips import BRIGHTNESS, write_flat_clip
from tests.servers import HOST, ROOT

# Without the wait for the first frame, about one opening in sixty paints nothing.
OPEN_AND_PAINT = """async () => {
  const { openPicture, closePicture } = await import("/js/device/library.js");
  const blob = await (await fetch("/clip.webm")).blob();
  const seen = new Set();
  const openMany = async () => {
    for (let count = 0; count < 60; count++) {
      const picture = await openPicture(blob);
      const canvas = new OffscreenCanvas(1, 1).getContext("2d");
      canvas.drawImage(picture, 0, 0, 1, 1);
      seen.add(canvas.getImageData(0, 0, 1, 1).data[1]);
      closePicture(picture);
    }
  };
  await Promise.all([1, 2, 3, 4].map(openMany));
  return [...seen];
}"""


def test_an_opened_video_has_its_first_frame(new_page, tmp_path):
    clip = write_flat_clip(tmp_path / "clip.webm", "high")
    page = new_page()
    page.route("**/d/1/", lambda route: route.fulfill(body="<main></main>", content_type="text/html"))
    page.route("**/clip.webm", lambda route: route.fulfill(path=clip))
    page.route("**/*.js", lambda route: route.fulfill(path=ROOT / "static" / route.request.url.split("/", 3)[3]))
    page.goto(f"http://{HOST}/d/1/")
    assert page.evaluate(OPEN_AND_PAINT) == [BRIGHTNESS["high"]]
