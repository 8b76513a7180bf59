// For consoles: asks the server again when the room has changed. The page names its room in [data-live-room].

import { Socket } from "./socket.js";

const PATIENCE_MS = 5000;

/** @type {Set<() => void>} */
const watchers = new Set();
const tellWatchers = () => watchers.forEach((watcher) => watcher());
/** @type {(voted: import("./socket.js").Voted) => boolean} */
let showVote = () => true;
const room = document.querySelector("[data-live-room]")?.getAttribute("data-live-room");
/** @type {Set<() => void>} */
const hurriers = new Set();
const socket = room
  ? new Socket({
      path: `/rooms/${room}/socket/`,
      onMessage: ({ changed, voted }) => (changed || (voted && !showVote(voted))) && tellWatchers(),
      onChange: tellWatchers, // news may have been missed
    })
  : null;

/** @param {typeof showVote} show returns false if the page must be refreshed to show that vote */
export function watchVotes(show) {
  showVote = show;
}

/**
 * Calls `refresh` on news, but `gapMs` apart at least; and at that pace while there is no socket.
 * @param {() => Promise<number>} refresh resolves to the milliseconds after which it is due even without news
 * @param {number} gapMs
 */
export function watchRoom(refresh, gapMs) {
  let startedAt = -Infinity;
  let running = false;
  let missedNews = false;
  let hurried = false;
  let timer = setTimeout(run, gapMs);

  /** @param {number} afterMs counted from the start of the last refresh */
  function schedule(afterMs) {
    clearTimeout(timer);
    timer = setTimeout(run, startedAt + afterMs - performance.now());
  }

  async function run() {
    startedAt = performance.now();
    running = true;
    missedNews = hurried = false;
    const dueInMs = await refresh().catch(() => gapMs);
    running = false;
    const dueAfterMs = performance.now() - startedAt + dueInMs;
    if (hurried) schedule(0);
    else schedule(missedNews || !socket?.up ? gapMs : Math.max(gapMs, dueAfterMs));
  }

  watchers.add(() => {
    if (running) missedNews = true;
    else schedule(gapMs);
  });
  hurriers.add(() => {
    if (running) hurried = true;
    else schedule(0);
  });
}

/** After the operator's own command, whose effect should not wait for the gap between refreshes. */
export function refreshNow() {
  hurriers.forEach((hurry) => hurry());
}

/**
 * Rejects unless the whole answer has come in time. Safari 15 has no AbortSignal.timeout.
 * @param {string} url
 * @param {RequestInit} [options]
 * @returns {Promise<{response: Response, text: string}>}
 */
export async function fetchInTime(url, options = {}) {
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), PATIENCE_MS);
  try {
    const response = await fetch(url, { cache: "no-store", signal: abort.signal, ...options });
    return { response, text: await response.text() };
  } finally {
    clearTimeout(timer);
  }
}
