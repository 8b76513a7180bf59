// Polls a state resource that carries `now`, and may carry `poll_ms`.

import { Clock } from "./clock.js";
import { exchange, home } from "./http.js";

const RETRY_MS = 500;
const OVERDUE_MS = 800;
const PAGE_PATIENCE_MS = 10000;

let leftAt = -Infinity;

export class Link {
  clock = new Clock();
  state = null;
  unpaired = false;
  #options;
  #failed = false;
  #askedAt = null;
  #timer = null;
  #leaving = false;

  // query() gives the parameters of each poll. delay(usualMs) may bring the next poll forward.
  constructor({ url = `${home}state/`, query = () => ({}), delay = (usual) => usual, onState }) {
    this.#options = { url, query, delay, onState };
    addEventListener("online", () => this.poll());
    document.addEventListener("visibilitychange", () => this.poll());
    addEventListener("pagehide", () => this.#leave());
    addEventListener("pageshow", () => {
      this.#leaving = false;
      this.poll();
    });
  }

  // A lost network often shows only as silence, so a slow answer counts too.
  get offline() {
    return this.#failed || (this.#askedAt !== null && performance.now() - this.#askedAt > OVERDUE_MS);
  }

  async poll() {
    if (this.#askedAt !== null || this.#leaving) return;
    clearTimeout(this.#timer);
    const { url, query, delay } = this.#options;
    const askedAt = (this.#askedAt = performance.now());
    const answer = await exchange(`${url}?${new URLSearchParams(query())}`).catch(() => null);
    this.#askedAt = null;
    this.#failed = !(answer?.status === 200 && answer.body?.now);
    if (answer?.body) this.unpaired = answer.status === 404;
    try {
      if (!this.#failed) {
        this.clock.learn(answer.body.now, askedAt, performance.now());
        this.accept(answer.body);
      }
    } finally {
      const wait = this.#failed ? RETRY_MS : delay(this.state.poll_ms ?? 1000);
      this.#timer = setTimeout(() => this.poll(), this.unpaired ? 10 * RETRY_MS : wait);
    }
  }

  // Answers can overtake each other. An older state is dropped, unless it is so old that the clock must have been set.
  accept(state) {
    const age = (this.state?.now ?? 0) - state.now;
    if (age > 0 && age < 5000) return;
    this.state = state;
    this.#options.onState(state);
  }

  #leave() {
    this.#leaving = true;
    const headers = { "Content-Type": "application/json" };
    fetch(`${home}leave/`, { method: "POST", headers, body: "{}", keepalive: true }).catch(() => {});
  }
}

// Goes where the operator has sent this device. True if that is another page.
export function followOperator(state) {
  const wanted = home + state.page;
  const there = state.page ? location.pathname.startsWith(wanted) : location.pathname === wanted;
  // Asking again at each poll would break off a page that is slow to come, and it might never arrive.
  if (!there && performance.now() - leftAt > PAGE_PATIENCE_MS) {
    leftAt = performance.now();
    location.replace(wanted);
  }
  return !there;
}
