// Server time. The device's own calendar clock may be wrong, or be set in mid-session, so it is never read.

const SAMPLES_KEPT = 10;

export class Clock {
  #samples = [];
  #best = { offset: 0, error: Infinity };

  // `sentAt` and `answeredAt` are performance.now() values around a request that returned `serverNow`.
  learn(serverNow, sentAt, answeredAt) {
    const sample = { offset: serverNow - (sentAt + answeredAt) / 2, error: (answeredAt - sentAt) / 2 };
    // Both cannot be right: the device slept, or the server's clock was set. Believe the new one.
    if (Math.abs(sample.offset - this.#best.offset) > sample.error + this.#best.error + 20) this.#samples = [];
    this.#samples = [...this.#samples, sample].slice(-SAMPLES_KEPT);
    this.#best = this.#samples.reduce((best, other) => (other.error < best.error ? other : best));
  }

  now() {
    return performance.now() + this.#best.offset;
  }
}
