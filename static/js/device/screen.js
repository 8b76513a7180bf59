// The display's screen, as its heartbeats and reports give it.

const REFRESHES_TIMED = 90;

let millihertz = 0;
let timing = false;

// Browsers do not tell the refresh rate, but they call for a drawing at each refresh. A busy one skips some.
async function timeRefreshes() {
  if (timing) return;
  timing = true;
  /** @type {number[]} */
  const moments = [];
  while (moments.length <= REFRESHES_TIMED) moments.push(await new Promise(requestAnimationFrame));
  const gaps = moments.slice(1).map((moment, index) => moment - moments[index]).sort((a, b) => a - b);
  const single = gaps.filter((gap) => gap < 1.5 * gaps[Math.floor(gaps.length / 4)]);
  const meanGap = single.reduce((sum, gap) => sum + gap, 0) / single.length;
  millihertz = single.length > REFRESHES_TIMED / 2 ? 10 * Math.round(1e5 / meanGap) : 0;
  timing = false;
}

export function screenFacts() {
  const [width, height] = [screen.width, screen.height].map((length) => Math.round(length * devicePixelRatio));
  return { screen_width: width, screen_height: height, refresh_mhz: millihertz };
}

addEventListener("resize", timeRefreshes); // as when the window goes full screen, or to another screen
timeRefreshes();
