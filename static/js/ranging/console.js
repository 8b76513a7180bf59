// The level panel. With outside equipment the console calls each level, and reports when it was set.

import { Clock } from "../device/clock.js";
import { byId, setText } from "../device/dom.js";
import { allowSound, beep, soundIsOn } from "../device/sound.js";
import { fetchInTime, watchRoom } from "../room-watch.js";

const POLL_MS = 250;
const QUIET_POLL_MS = 750; // with a socket that brings no news; well within STALE_MS
const TICK_MS = 40;
const DOUBLE_CLICK_MS = 500;
// A cue on older news than this may have been overtaken by the observers' presses.
const STALE_MS = 1500;
// Only echoed. The server knows a step by its sweep and index.
const NO_ID = "00000000-0000-4000-8000-000000000000";

const panel = byId("level-panel");
const drives = "drives" in panel.dataset;
const token = document.querySelector("[name=csrfmiddlewaretoken]").value;
const clock = new Clock();
let state = null;
let unsent = null; // a level that was set, until the server has it
let reported = { key: null, at: -Infinity };

const keyOf = (cue) => `${cue.sweep}.${cue.index}`;
const nextCue = () => (state?.cue && keyOf(state.cue) !== reported.key && !unsent ? state.cue : null);
const isDue = (cue) => clock.now() >= cue.due && performance.now() - reported.at > (cue.confirm ? DOUBLE_CLICK_MS : 0);

async function ask(url, options = {}) {
  return JSON.parse((await fetchInTime(url, options)).text);
}

function accept(news) {
  if (state && news.now < state.now && state.now - news.now < 5000) return;
  const ended = !news.live && state?.live !== false;
  state = news;
  if (ended) location.reload();
}

async function poll() {
  try {
    if (unsent) await sendStep();
    const askedAt = performance.now();
    const news = await ask(panel.dataset.state);
    clock.learn(news.now, askedAt, performance.now());
    accept(news);
    return QUIET_POLL_MS;
  } catch {
    // live-parts.js says that the server is silent. The level holds, as no new cue comes.
    return 0;
  }
}

async function sendStep() {
  const step = unsent;
  const headers = { "Content-Type": "application/json", "X-CSRFToken": token };
  const answer = await ask(panel.dataset.steps, { method: "POST", headers, body: JSON.stringify(step.report) });
  if (answer.state) accept(answer.state);
  if (unsent === step) unsent = null;
}

function report(cue) {
  reported = { key: keyOf(cue), at: performance.now() };
  unsent = { level: cue.level, report: { id: NO_ID, sweep: cue.sweep, index: cue.index, shown_at: clock.now() } };
  if (cue.beep) beep({ times: 2 });
  sendStep().catch(() => {});
}

function tick() {
  if (!state) return;
  let cue = nextCue();
  if (drives && cue && !cue.confirm && isDue(cue) && !document.hidden && clock.now() - state.now < STALE_MS) {
    report(cue);
    cue = null;
  }
  const calling = drives && cue?.confirm && isDue(cue);
  const level = unsent?.level ?? state.showing;
  panel.classList.toggle("calling", Boolean(calling));
  setText(byId("level-label"), calling ? "Set the equipment to" : drives && level ? "The equipment is at" : "Showing");
  setText(byId("level"), calling ? cue.level : (level ?? "–"));
  const seconds = cue ? Math.max(0, (cue.due - clock.now()) / 1000).toFixed(1) : 0;
  setText(byId("next-level"), cue && !calling ? `Next: ${cue.level} in ${seconds} s` : "");
  // Not `disabled`, which would take the keyboard's focus away between levels.
  byId("level-set").ariaDisabled = String(!calling);
  byId("level-set").hidden = !drives || !(cue?.confirm || "byHand" in panel.dataset);
  byId("sound-off").hidden = !("beeps" in panel.dataset) || soundIsOn() || !state.showing;
}

byId("level-set").addEventListener("click", () => {
  const cue = nextCue();
  if (cue?.confirm && isDue(cue)) report(cue);
});
addEventListener("click", allowSound);

// Loading the page anew would silence the beeps until the next click.
document.addEventListener("submit", (event) => {
  if (event.target.id !== "controls" || event.defaultPrevented) return;
  event.preventDefault();
  const body = new URLSearchParams(new FormData(event.target, event.submitter));
  fetch(event.target.action, { method: "POST", body, redirect: "manual" }).catch(() => {});
});

setInterval(tick, TICK_MS);
watchRoom(poll, POLL_MS);
