// The level panel. With outside equipment the console calls each level, and reports when it was set.

import { Clock } from "../device/clock.js";
import { byId, setText } from "../device/dom.js";
import { allowSound, beep, soundIsOn } from "../device/sound.js";
import { fetchInTime, watchRoom } from "../room-watch.js";
import { commandHoldsLevel, sendCommands } from "./console-commands.js";
import { post, renewToken } from "./console-post.js";

const POLL_MS = 250;
const QUIET_POLL_MS = 750; // with a socket that brings no news; well within STALE_MS
const TICK_MS = 40;
const DOUBLE_CLICK_MS = 500;
const RESEND_MS = 1000;
// A cue on older news than this may have been overtaken by the observers' presses.
const STALE_MS = 1500;
// Only echoed. The server knows a step by its sweep and index.
const NO_ID = "00000000-0000-4000-8000-000000000000";

const panel = byId("level-panel");
const drives = "drives" in panel.dataset;
const clock = new Clock();
const before = takeOverFromLastPage();
const consoleId = before.consoleId ?? panel.dataset.console;
let state = null;
let unsent = before.unsent ?? null; // a level that was set, until the server has it
let trouble = ""; // why the last level is not stored
let refused = false; // the operator confirms the next level, as the equipment is at one that the server lacks
let reported = { key: null, at: -Infinity };

const keyOf = (cue) => `${cue.sweep}.${cue.index}`;
const nextCue = () => (state?.cue && keyOf(state.cue) !== reported.key && !unsent ? state.cue : null);
const needsConfirming = (cue) => cue.confirm || refused;
// After a sleep the clock is behind, and would date a level too early.
const isDue = (cue) => !clock.slept && clock.now() >= cue.due && performance.now() - reported.at > (needsConfirming(cue) ? DOUBLE_CLICK_MS : 0);

// Stored only between two pages, so that a reload stays the same console and a duplicated tab does not.
function takeOverFromLastPage() {
  const key = panel.dataset.steps;
  addEventListener("pagehide", () => sessionStorage.setItem(key, JSON.stringify({ consoleId, unsent })));
  try {
    const left = JSON.parse(sessionStorage.getItem(key));
    sessionStorage.removeItem(key);
    return left ?? {};
  } catch {
    return {};
  }
}

function accept(news) {
  if (state && news.now < state.now && state.now - news.now < 5000) return;
  state = news;
}

async function poll() {
  try {
    const askedAt = performance.now();
    const news = JSON.parse((await fetchInTime(panel.dataset.state)).text);
    clock.learn(news.now, askedAt, performance.now());
    renewToken(news.csrf_token);
    accept(news);
    return QUIET_POLL_MS;
  } catch {
    // live-parts.js says that the server is silent. The level holds, as no new cue comes.
    return 0;
  }
}

async function sendStep() {
  const reply = await post(panel.dataset.steps, JSON.stringify(unsent.report));
  refused = Boolean(reply.final);
  if (reply.state) {
    accept(reply.state);
    [unsent, trouble] = [null, ""];
  } else if (refused) {
    trouble = `${unsent.level} was not stored. ${reply.cause} Presses count for the level before it. Set the level that is called, and repeat the sweep.`;
    [unsent, reported.key] = [null, null];
  } else {
    trouble = `${unsent.level} is not stored yet. ${reply.cause} Keep the equipment there and this tab open: the console keeps trying.`;
    setTimeout(sendStep, RESEND_MS);
  }
}

function report(cue) {
  reported = { key: keyOf(cue), at: performance.now() };
  const caller = needsConfirming(cue) || !state.caller ? consoleId : null;
  unsent = { level: cue.level, report: { id: NO_ID, sweep: cue.sweep, index: cue.index, shown_at: clock.now(), console: caller } };
  if (cue.beep) beep({ times: 2 });
  sendStep();
}

function tick() {
  if (!state) return;
  // The results may change with the last level, so they wait for it.
  if (!state.live && !unsent) {
    clearInterval(ticking);
    return location.reload();
  }
  let cue = nextCue();
  const watching = drives && cue && !needsConfirming(cue) && state.caller && state.caller !== consoleId;
  const held = commandHoldsLevel() || clock.now() - state.now >= STALE_MS;
  if (drives && cue && !needsConfirming(cue) && isDue(cue) && !document.hidden && !held && !watching) {
    report(cue);
    cue = null;
  }
  const calling = drives && cue && needsConfirming(cue) && isDue(cue);
  const level = unsent?.level ?? state.showing;
  const doubted = unsent && (trouble || performance.now() - reported.at > RESEND_MS);
  const standing = doubted ? "Not stored yet" : watching ? "Another console calls the levels" : drives && level ? "The equipment is at" : "Showing";
  panel.classList.toggle("calling", Boolean(calling));
  setText(byId("level-label"), calling ? "Set the equipment to" : standing);
  setText(byId("level"), calling ? cue.level : (level ?? "–"));
  const seconds = cue ? Math.max(0, (cue.due - clock.now()) / 1000).toFixed(1) : 0;
  setText(byId("next-level"), !cue || calling || watching ? "" : drives && held ? "Held" : `Next: ${cue.level} in ${seconds} s`);
  setText(byId("level-trouble"), trouble);
  byId("level-trouble").hidden = !trouble;
  // Not `disabled`, which would take the keyboard's focus away between levels.
  byId("level-set").ariaDisabled = String(!calling);
  byId("level-set").hidden = !drives || !((cue && needsConfirming(cue)) || "byHand" in panel.dataset);
  byId("call-here").hidden = !watching;
  byId("sound-off").hidden = !("beeps" in panel.dataset) || soundIsOn() || !state.showing || Boolean(watching);
}

byId("level-set").addEventListener("click", () => {
  const cue = nextCue();
  if (cue && needsConfirming(cue) && isDue(cue)) report(cue);
});
addEventListener("click", allowSound);
byId("call-here").value = `call:${consoleId}`;

sendCommands(accept);
if (unsent) sendStep();
const ticking = setInterval(tick, TICK_MS);
watchRoom(poll, POLL_MS);
