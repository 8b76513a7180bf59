"""Touches as a hand makes them: Playwright's own taps neither slide nor linger."""


class Finger:
    def __init__(self, page):
        self.page, self.devtools = page, page.context.new_cdp_session(page)

    def land(self, target):
        box = target.bounding_box()
        self.x, self.y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
        self._send("touchStart")
        return self

    def slide(self, right=0, down=0):
        for _ in range(5):
            self.x, self.y = self.x + right / 5, self.y + down / 5
            self._send("touchMove")
        return self

    def lift(self):
        self.devtools.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    def _send(self, kind):
        self.devtools.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": self.x, "y": self.y}]})


# What a browser leaves for the page on small phones, upright and on their side, and on two tablets.
SCREENS = [(320, 454), (375, 553), (360, 640), (568, 260), (667, 331), (844, 390), (768, 954), (1024, 698)]

_CUT_OFF = """(selector) => {
  const within = (inner, outer) => inner.left >= outer.left - 1 && inner.right <= outer.right + 1
    && inner.top >= outer.top - 1 && inner.bottom <= outer.bottom + 1;
  const screen = new DOMRect(0, 0, innerWidth, innerHeight);
  return [...document.querySelectorAll(selector)].filter((part) => {
    const [box, text] = [part.getBoundingClientRect(), new Range()];
    text.selectNodeContents(part);
    const spills = part.textContent.trim() && !within(text.getBoundingClientRect(), box);
    return box.width && (spills || !within(box, screen));
  }).map((part) => part.textContent || part.className);
}"""


def resize(page, screen):
    page.set_viewport_size({"width": screen[0], "height": screen[1]})
    settle(page)


def settle(page):
    page.evaluate("async () => { for (const _ of [1, 2, 3]) await new Promise(requestAnimationFrame); }")


def cut_off(page, selector):
    """The text of each element that leaves the screen, or whose text leaves the element."""
    return page.evaluate(_CUT_OFF, selector)
