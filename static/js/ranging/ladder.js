// The display's copies of a ladder's clips. All are fetched whole, and tried once, before any is shown.

import { download } from "../device/download.js";
import { home } from "../device/http.js";
import { closePicture, openPicture, pictureSize } from "../device/library.js";

const RETRY_MS = 1000;

export class Ladder {
  #clips;
  #blobs = new Map();
  #broken = new Set();
  #largest = [0, 0];
  #closed = false;

  constructor(clips) {
    this.#clips = clips;
    this.#fetchAll();
  }

  get status() {
    const [loaded, clips] = [this.#blobs.size, this.#clips.length];
    return { loaded, clips, broken: this.#broken.size, ready: Number(loaded === clips) };
  }

  holds(clips) {
    return String(clips) === String(this.#clips);
  }

  exceeds(size) {
    return this.#largest.some((length, axis) => length > size[axis]);
  }

  blobOf(clip) {
    return this.#blobs.get(clip);
  }

  close() {
    this.#closed = true;
  }

  async #fetchAll() {
    while (!this.#closed && !this.status.ready) {
      for (const clip of this.#clips) {
        if (!this.#closed && !this.#blobs.has(clip)) await this.#fetch(clip).catch(() => {});
      }
      if (!this.status.ready) await new Promise((resolve) => setTimeout(resolve, RETRY_MS * (this.#broken.size ? 10 : 1)));
    }
  }

  async #fetch(clip) {
    const { status, blob } = await download(`${home}ranging/pictures/${clip}/`);
    if (status === 404) this.#broken.add(clip);
    if (!blob) return;
    const picture = await openPicture(blob).catch(() => null);
    // Browsers put off decoding in a hidden tab, which says nothing of the clip.
    if (!picture) return void (document.hidden || this.#broken.add(clip));
    this.#largest = pictureSize(picture).map((length, axis) => Math.max(length, this.#largest[axis]));
    closePicture(picture);
    this.#broken.delete(clip);
    this.#blobs.set(clip, blob);
  }
}
