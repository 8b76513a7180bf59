// Plays one picture, or two in step, and counts what really happened.

import { ratio } from "./layout.js";

const LOOK_MS = 8;
const STALL_MS = 250;
const FROZEN_MS = 3000;
const SLOWEST = 1.05; // of a clip's own time, besides STALL_MS
const EARLIEST_END_MS = 150;
const CATCH_UP_MS = 150;
const LEAD_AVERAGED_MS = 200; // a single frame's lead jumps with the screen's refresh
const LEAST_CORRECTED_MS = 12; // less may be only that jump, and a needless change of speed drops frames

/**
 * @typedef {{frames: number | null, dropped_frames: number | null, stalls: number}} Tally null once a frame went uncounted
 * @typedef {import("./layout.js").Facts} Facts
 */

/**
 * @param {number} ms
 * @param {AbortSignal} signal
 * @returns {Promise<void>}
 */
export function sleep(ms, signal) {
  return new Promise((resolve, reject) => {
    if (signal.aborted) return reject(signal.reason);
    const stop = () => reject(signal.reason);
    signal.addEventListener("abort", stop, { once: true });
    setTimeout(() => {
      signal.removeEventListener("abort", stop);
      resolve();
    }, ms);
  });
}

// Something that is allowed for a moment, and counts once for each time that it lasts.
class Spell {
  /** @type {number | null} */
  #since = null;
  #counted = false;

  /**
   * @param {boolean} holds
   * @param {Tally} tally
   * @returns {number} for how long it has held
   */
  note(holds, tally) {
    if (!holds) [this.#since, this.#counted] = [null, false];
    const lasted = holds ? performance.now() - (this.#since ??= performance.now()) : 0;
    if (lasted > STALL_MS && !this.#counted) [tally.stalls, this.#counted] = [tally.stalls + 1, true];
    return lasted;
  }
}

class Run {
  started = false;
  /** @type {Error | null} */
  #refusal = null;
  #standstill = new Spell();
  #lastPosition = 0;
  #lead = 0;
  #first;
  #cutAt;

  /**
   * @param {HTMLVideoElement} video
   * @param {Facts} facts
   * @param {number} ms
   */
  constructor(video, facts, ms) {
    this.video = video;
    this.facts = facts;
    this.frameMs = 1000 / ratio(facts.rate);
    this.#first = video.currentTime; // a file's first timestamp need not be 0
    // A clip that runs to its own end is not cut, even if its length was rounded.
    this.#cutAt = (video.duration - this.#first) * 1000 > ms + 50 ? ms : Infinity;
  }

  start() {
    this.started = true;
    this.video.play().catch((error) => (this.#refusal = error));
  }

  // Chromium keeps an even cadence, and for that lets a picture run up to half a frame before or behind its clock.
  noteLeadOfEachFrame() {
    this.video.requestVideoFrameCallback?.((_, frame) => {
      const shownNow = (frame.mediaTime - this.#first) * 1000 + performance.now() - frame.expectedDisplayTime;
      const weight = frame.mediaTime > this.#first ? Math.min(1, this.frameMs / LEAD_AVERAGED_MS) : 0; // the first stood waiting
      this.#lead += weight * (shownNow - this.position - this.#lead);
      if (!this.over) this.noteLeadOfEachFrame();
    });
  }

  get shownPosition() {
    return this.position + this.#lead;
  }

  get slownessToStart() {
    return this.facts.has_sound ? 2 - Number(this.video.muted) : 0;
  }

  get position() {
    return (this.video.currentTime - this.#first) * 1000;
  }

  get over() {
    return this.video.ended || this.position >= this.#cutAt;
  }

  get counts() {
    const quality = this.video.getVideoPlaybackQuality?.();
    return quality?.totalVideoFrames ? quality : null;
  }

  get showedEveryFrame() {
    const { counts } = this;
    return counts !== null && counts.totalVideoFrames >= this.facts.frames && counts.droppedVideoFrames === 0;
  }

  /** @param {Tally} tally */
  watch(tally) {
    const { video, position } = this;
    if (this.over) return video.pause();
    if (this.#refusal) throw new Error(`The browser blocked playback (${this.#refusal.name}). Click the display once.`);
    if (video.error) throw new Error(`The clip could not be decoded (${video.error.message}).`);
    const stoodFor = this.#standstill.note(position <= this.#lastPosition, tally);
    if (stoodFor > FROZEN_MS) throw new Error("The picture froze for more than 3 seconds.");
    this.#lastPosition = position;
  }
}

/**
 * Each video has a clock of its own. The left one may be heard, so the right one follows it.
 * @param {Run[]} runs
 * @returns {boolean} true while they are more than a frame apart
 */
function keepInStep([left, right]) {
  if (!right?.started || !left.started || left.over || right.over) return false;
  const ahead = right.shownPosition - left.shownPosition;
  const frameMs = Math.min(left.frameMs, right.frameMs);
  const correcting = right.video.playbackRate !== 1;
  const allowed = correcting ? frameMs / 8 : Math.min(frameMs, Math.max(frameMs / 3, LEAST_CORRECTED_MS));
  const correction = Math.abs(ahead) > allowed ? ahead / CATCH_UP_MS : 0;
  const rate = 1 - Math.max(-0.5, Math.min(0.75, correction));
  if (rate !== right.video.playbackRate) right.video.playbackRate = rate;
  return Math.abs(ahead) > frameMs;
}

/**
 * Resolves once the pictures have been shown whole, and rejects otherwise. It adds to `tally` either way.
 * @param {{pictures: HTMLElement[], facts: Facts[], ms: number, tally: Tally, signal: AbortSignal}} showing
 */
export async function playPictures({ pictures, facts, ms, tally, signal }) {
  const [began, stallsBefore, outOfStep] = [performance.now(), tally.stalls, new Spell()];
  const runs = pictures.flatMap((each, side) => (each instanceof HTMLVideoElement ? [new Run(each, facts[side], ms)] : []));
  if (runs.length > 1) for (const run of runs) run.noteLeadOfEachFrame();
  // A picture waits for its sound to begin, longest if it is heard. The other picture then waits for that one.
  const slowest = Math.max(...runs.map((run) => run.slownessToStart));
  for (const run of runs) if (run.slownessToStart === slowest) run.start();
  try {
    while (runs.some((run) => !run.over)) {
      await sleep(LOOK_MS, signal);
      const underWay = runs.some((run) => run.position > 0 || run.over);
      for (const run of runs) if (underWay && !run.started) run.start();
      for (const run of runs) run.watch(tally);
      outOfStep.note(keepInStep(runs), tally);
    }
    const took = performance.now() - began;
    // A browser that cannot keep up may slow down evenly, and neither stop nor drop a frame.
    if (took > ms * SLOWEST + STALL_MS && tally.stalls === stallsBefore) tally.stalls += 1;
    const endedEarly = runs.some((run) => took < ms - EARLIEST_END_MS - run.frameMs && !run.showedEveryFrame);
    if (endedEarly) throw new Error(`Only ${(took / 1000).toFixed(2)} s of the clip's ${ms / 1000} s were shown.`);
    if (took < ms) await sleep(ms - took, signal); // a still, or a last frame that the browser did not hold
  } finally {
    for (const run of runs) run.video.pause();
    const stills = { totalVideoFrames: pictures.length - runs.length, droppedVideoFrames: 0 };
    for (const counts of [stills, ...runs.map((run) => run.counts)]) {
      tally.frames = counts && tally.frames !== null ? tally.frames + counts.totalVideoFrames : null;
      tally.dropped_frames = counts && tally.dropped_frames !== null ? tally.dropped_frames + counts.droppedVideoFrames : null;
    }
  }
}
