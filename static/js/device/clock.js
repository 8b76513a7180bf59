// Server time. The device's own calendar clock may be wrong, or be set in mid-session, so it only tells of sleep.

const SAMPLES_KEPT = 10;
const SHORTEST_SLEEP_MS = 250;
const NEGLIGIBLE_ERROR_MS = 500;

export class Clock {
  #samples = [];
  #best = { offset: 0, error: Infinity };
  #calendarLead = Date.now() - performance.now();
  #sleptMs = 0;
  #wokeAt = -Infinity;

  // `sentAt` and `answeredAt` are performance.now() values around a request that returned `serverNow`.
  learn(serverNow, sentAt, answeredAt) {
    if (this.slept) {
      if (sentAt < this.#wokeAt) return; // the answer may be from before the sleep
      [this.#samples, this.#sleptMs] = [[], 0];
    }
    this.#calendarLead = Date.now() - performance.now();
    const sample = { offset: serverNow - (sentAt + answeredAt) / 2, error: (answeredAt - sentAt) / 2 };
    // Both cannot be right: the room has another session, with a clock of its own. Believe the new one.
    if (Math.abs(sample.offset - this.#best.offset) > sample.error + this.#best.error + 20) this.#samples = [];
    this.#samples = [...this.#samples, sample].slice(-SAMPLES_KEPT);
    this.#best = this.#samples.reduce((best, other) => (other.error < best.error ? other : best));
  }

  now() {
    return performance.now() + this.#best.offset;
  }

  // performance.now() stands still while a device sleeps, and its calendar does not. Setting that forward looks the same.
  get slept() {
    const lead = Date.now() - performance.now();
    if (lead - this.#calendarLead > SHORTEST_SLEEP_MS) {
      this.#sleptMs += lead - this.#calendarLead;
      this.#wokeAt = performance.now();
      this.#calendarLead = lead;
    }
    this.#calendarLead = Math.min(lead, this.#calendarLead);
    return this.#sleptMs > 0;
  }

  // The earliest and the latest that it can be now.
  bounds() {
    const error = this.#best.error > NEGLIGIBLE_ERROR_MS ? this.#best.error : 0;
    const now = this.now();
    return [now - error, now + error + (this.slept ? this.#sleptMs : 0)].map(Math.round);
  }
}
