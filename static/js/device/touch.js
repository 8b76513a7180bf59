// Browsers make no click of a finger that slides a little or rests too long. Every device page loads this to mend that.

const LONGEST_SLIDE_PX = 40;
// A touch this soon after scrolling was meant to stop the page.
const SCROLL_SETTLE_MS = 200;
// A second contact this soon, with the first still down, is the hand that holds the tablet.
const SAME_PRESS_MS = 500;

/** @type {PointerEvent | null} */
let pressing = null;
for (const type of /** @type {const} */ (["pointerup", "pointercancel"])) {
  addEventListener(type, (event) => event.pointerId === pressing?.pointerId && (pressing = null), true);
}

/**
 * Acts as the finger lands, for a button whose moment matters. Only for where nothing scrolls.
 * @param {HTMLButtonElement} button
 * @param {() => void} act
 * @param {{oneOfSeveral?: boolean}} [options] if it and its neighbours exclude each other, as grades do
 */
export function onTouch(button, act, { oneOfSeveral = false } = {}) {
  let touched = false;
  button.classList.add("acts-on-touch");
  button.addEventListener("pointerdown", (event) => {
    touched = true;
    const isSecondContact = oneOfSeveral && pressing && event.timeStamp - pressing.timeStamp < SAME_PRESS_MS;
    if (event.button !== 0 || button.disabled || isSecondContact) return;
    pressing = event;
    act();
  });
  button.addEventListener("keydown", () => (touched = false));
  // A click with no count comes from a key or a screen reader.
  button.addEventListener("click", (event) => {
    if (event.detail === 0 && !touched) act();
    touched = false;
  });
}

// Other buttons may be on a page that scrolls, so they act as the finger lifts, unless it scrolled or left the button.

/** @type {{button: HTMLButtonElement, finger: Touch, at: number} | null} */
let landed = null;
let scrolledAt = -Infinity;

/** @param {TouchEvent} event */
function land(event) {
  const button = event.target instanceof Element ? event.target.closest("button") : null;
  const acts = button && !button.disabled && !button.classList.contains("acts-on-touch");
  landed = acts && event.targetTouches.length === 1 ? { button, finger: event.changedTouches[0], at: event.timeStamp } : null;
}

/** @param {TouchEvent} event */
function lift(event) {
  const lifted = [...event.changedTouches].find((each) => each.identifier === landed?.finger.identifier);
  if (!landed || !lifted) return;
  const { button, finger, at } = landed;
  landed = null;
  const slide = Math.hypot(lifted.clientX - finger.clientX, lifted.clientY - finger.clientY);
  const stayed = button.contains(document.elementFromPoint(lifted.clientX, lifted.clientY));
  if (!stayed || slide > LONGEST_SLIDE_PX || scrolledAt > at - SCROLL_SETTLE_MS) return;
  if (event.cancelable) event.preventDefault(); // or the browser's own click would follow this one
  button.click();
}

addEventListener("scroll", (event) => (scrolledAt = event.timeStamp), { capture: true, passive: true });
addEventListener("touchstart", land, { passive: true });
addEventListener("touchend", lift);
