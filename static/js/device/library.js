// The display's copies of a tape's clips. Each is fetched whole and tried once before it is needed.

import { element } from "./dom.js";
import { download } from "./download.js";
import { home } from "./http.js";

// Beyond this, clips are fetched as earlier ones are let go.
const BUDGET_BYTES = 1.5e9;
const RETRY_MS = 1000;
const DECODE_PATIENCE_MS = 20000;
const PAINT_PATIENCE_MS = 500;

// Resolves to a <video> or <img> that has its first picture ready.
export function openPicture(blob) {
  const still = blob.type.startsWith("image/");
  const picture = still
    ? element("img", { alt: "" })
    : element("video", { muted: true, playsInline: true, preload: "auto", disablePictureInPicture: true });
  return new Promise((resolve, reject) => {
    const fail = (cause) => {
      closePicture(picture);
      reject(new Error(`This browser cannot play the clip (${cause}).`));
    };
    const timer = setTimeout(() => fail("no picture came"), DECODE_PATIENCE_MS);
    picture.onerror = () => {
      clearTimeout(timer);
      fail(picture.error?.message || "it cannot be decoded");
    };
    const painted = new Promise((done) => picture.requestVideoFrameCallback?.(done) ?? done());
    picture[still ? "onload" : "onloadeddata"] = async () => {
      clearTimeout(timer);
      // A video can say that it has loaded a moment before it has a frame to paint. A hidden tab paints none.
      await Promise.race([painted, new Promise((done) => setTimeout(done, PAINT_PATIENCE_MS))]);
      picture.onerror = null;
      resolve(picture);
    };
    picture.src = URL.createObjectURL(blob);
  });
}

export function closePicture(picture) {
  picture.onerror = null;
  URL.revokeObjectURL(picture.src);
  picture.removeAttribute("src");
  picture.load?.(); // frees the decoder now, not at the next garbage collection
  picture.remove();
}

// In the clip's own pixels.
export function pictureSize(picture) {
  return [picture.videoWidth ?? picture.naturalWidth, picture.videoHeight ?? picture.naturalHeight];
}

export class Library {
  largest = [0, 0];
  #session;
  #wanted;
  #held = new Map(); // key → {blob} or {error}
  #from = 0;
  #closed = false;
  #fetching = false;

  constructor(programme) {
    this.#session = programme.session;
    this.#wanted = programme.trials.flatMap((trial, index) => {
      const slots = new Set(trial.phases.filter((phase) => phase.kind === "picture").map((phase) => phase.slot));
      return [...slots].map((slot) => ({ index, key: `${index}/${slot}` }));
    });
  }

  get status() {
    const ahead = this.#ahead();
    const held = ahead.map(({ key }) => this.#held.get(key));
    const loaded = held.filter((entry) => entry?.blob).length;
    const broken = held.filter((entry) => entry?.error).length;
    const ready = !broken && (loaded === ahead.length || this.#bytes() >= BUDGET_BYTES);
    return { loaded, clips: ahead.length, broken, ready: Number(ready) };
  }

  // Call with the next trial to be shown.
  moveTo(index) {
    this.#from = index;
    if (this.#bytes() >= BUDGET_BYTES) {
      for (const wanted of this.#wanted) if (wanted.index < index - 1) this.#held.delete(wanted.key);
    }
    this.#fetchAhead();
  }

  // A trial's clips by slot, or null while they are still on their way. Throws if one is broken.
  clipsOf(index) {
    const keys = this.#wanted.filter((wanted) => wanted.index === index).map(({ key }) => key);
    const entries = keys.map((key) => this.#held.get(key));
    const broken = entries.find((entry) => entry?.error);
    if (broken) throw broken.error;
    return entries.every(Boolean) ? entries.map(({ blob }) => blob) : null;
  }

  forgetBroken() {
    for (const [key, entry] of this.#held) if (entry.error) this.#held.delete(key);
  }

  close() {
    this.#closed = true;
    this.#held.clear();
  }

  #ahead() {
    return this.#wanted.filter(({ index }) => index >= this.#from);
  }

  #bytes() {
    return [...this.#held.values()].reduce((sum, entry) => sum + (entry.blob?.size ?? 0), 0);
  }

  async #fetchAhead() {
    if (this.#fetching) return;
    this.#fetching = true;
    while (!this.#closed) {
      const next = this.#ahead().find(({ key }) => !this.#held.has(key));
      if (!next || (this.#bytes() >= BUDGET_BYTES && next.index > this.#from + 1)) break;
      const entry = await this.#fetch(next.key).catch(() => null);
      if (entry) this.#held.set(next.key, entry);
      else await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
    this.#fetching = false;
  }

  // Null, or a rejection, means that it is worth trying again.
  async #fetch(key) {
    const { status, blob } = await download(`${home}pictures/${this.#session}/${key}/`);
    if (status === 404) return { error: new Error("The server no longer has this clip.") };
    if (!blob) return null;
    try {
      const picture = await openPicture(blob);
      this.largest = pictureSize(picture).map((length, axis) => Math.max(length, this.largest[axis]));
      closePicture(picture);
      return { blob };
    } catch (error) {
      // Browsers put off decoding in a hidden tab, which says nothing of the clip.
      return document.hidden ? null : { error };
    }
  }
}
