// Plays the phases of one trial, and counts what really happened.

import { closePicture, openPicture, pictureSize } from "./library.js";

// A grey may be this much short, to win back the moments that a picture takes to start.
const GREY_GIVE_MS = 150;
const STALL_MS = 250;
const FROZEN_MS = 3000;

function sleep(ms, signal) {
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

// One pixel of the clip on one pixel of the screen, starting on a whole pixel, unless the study says to scale.
export function place(picture, scaleToScreen) {
  const room = [innerWidth, innerHeight].map((length) => Math.round(length * devicePixelRatio));
  const size = scaleToScreen ? room : pictureSize(picture);
  const [left, top] = room.map((length, axis) => Math.floor((length - size[axis]) / 2));
  for (const [side, pixels] of Object.entries({ left, top, width: size[0], height: size[1] })) {
    picture.style[side] = `${pixels / devicePixelRatio}px`;
  }
}

async function playVideo(video, ms, log, signal) {
  let refusal = null;
  video.play().catch((error) => (refusal = error));
  let [time, movedAt, stalled] = [0, performance.now(), false];
  try {
    // A clip that runs to its own end is not cut, even if its length was rounded.
    const cutAt = video.duration * 1000 > ms + 50 ? ms / 1000 : Infinity;
    while (!video.ended && video.currentTime < cutAt) {
      await sleep(8, signal);
      if (refusal) throw new Error(`The browser blocked playback (${refusal.name}). Click the display once.`);
      if (video.error) throw new Error(`The clip could not be decoded (${video.error.message}).`);
      if (video.currentTime > time) [time, movedAt, stalled] = [video.currentTime, performance.now(), false];
      const still = performance.now() - movedAt;
      if (still > FROZEN_MS) throw new Error("The picture froze for more than 3 seconds.");
      if (still > STALL_MS && !stalled) [log.stalls, stalled] = [log.stalls + 1, true];
    }
  } finally {
    video.pause();
    const quality = video.getVideoPlaybackQuality();
    log.frames += quality.totalVideoFrames;
    log.dropped_frames += quality.droppedVideoFrames;
  }
}

// Fills in `log` as it goes, so that a showing that is cut short still has its figures.
export async function playTrial({ trial, clips, startsAt, clock, stage, scaleToScreen, onPhase, log, signal }) {
  const opening = trial.phases.map((phase) => (phase.kind === "picture" ? openPicture(clips[phase.slot]) : null));
  const opened = Promise.allSettled(opening);
  try {
    let due = startsAt;
    await sleep(due - clock.now(), signal);
    for (const [step, phase] of trial.phases.entries()) {
      due += phase.ms;
      if (phase.kind !== "picture") {
        onPhase(phase);
        due = Math.max(due, clock.now() + phase.ms - GREY_GIVE_MS);
        await sleep(due - clock.now(), signal);
        continue;
      }
      const picture = await opening[step];
      if (signal.aborted) throw signal.reason;
      place(picture, scaleToScreen);
      onPhase(phase);
      picture.className = "showing";
      stage.replaceChildren(picture);
      log.started_at ??= clock.now();
      await (picture.play ? playVideo(picture, phase.ms, log, signal) : sleep(phase.ms, signal));
      stage.replaceChildren();
    }
  } finally {
    stage.replaceChildren();
    opened.then((results) => results.forEach(({ value }) => value && closePicture(value)));
  }
}
