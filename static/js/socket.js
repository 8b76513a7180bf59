// A WebSocket that keeps itself open, and knows by heartbeats whether it can be relied on. While it cannot, its user polls.

const CHECK_MS = 200;
const BEAT_MS = 1500;
const BEAT_OVERDUE_MS = 1000;
const GIVE_UP_MS = 5000;
const FIRST_RETRY_MS = 1000;
const LAST_RETRY_MS = 30000;

/**
 * @typedef {object} Message
 * @property {number} [beat] the performance.now() at which the heartbeat that this answers was sent
 * @property {number | null} [now]
 * @property {any} [state]
 * @property {boolean} [changed]
 * @property {Voted} [voted]
 *
 * @typedef {{session: number, trial: number, seat: number}} Voted
 *
 * @typedef {object} Options
 * @property {string} path
 * @property {(message: Message) => void} onMessage
 * @property {(up: boolean) => void} onChange
 * @property {() => object} [query] what each heartbeat carries; a change is sent at once
 * @property {() => boolean} [wanted]
 */

export class Socket {
  up = false;
  #options;
  /** @type {WebSocket | null} */
  #socket = null;
  #answeredAt = 0;
  #beatAt = -Infinity;
  /** @type {number | null} */
  #unansweredSince = null;
  #sentQuery = "";
  #retryAt = 0;
  #retryMs = FIRST_RETRY_MS;

  /** @param {Options} options */
  constructor(options) {
    this.#options = { query: () => ({}), wanted: () => true, ...options };
    setInterval(() => this.check(), CHECK_MS);
  }

  check() {
    const now = performance.now();
    if (!this.#options.wanted()) return this.#drop();
    if (!this.#socket) return now < this.#retryAt ? undefined : this.#connect();
    if (now - this.#answeredAt > GIVE_UP_MS) return this.#drop();
    if (this.#socket.readyState === WebSocket.OPEN) this.#beatIfDue(this.#socket, now);
    if (now - (this.#unansweredSince ?? now) > BEAT_OVERDUE_MS) this.#setUp(false);
  }

  #connect() {
    this.#answeredAt = performance.now();
    try {
      this.#socket = new WebSocket(location.origin.replace(/^http/, "ws") + this.#options.path);
    } catch {
      this.#retryAt = Infinity; // this browser has no sockets, or forbids them
      return;
    }
    this.#socket.onopen = () => this.check();
    this.#socket.onclose = () => this.#drop();
    this.#socket.onmessage = (event) => this.#hear(JSON.parse(event.data));
  }

  /**
   * @param {WebSocket} socket
   * @param {number} now
   */
  #beatIfDue(socket, now) {
    const query = this.#options.query();
    if (now - this.#beatAt < BEAT_MS && JSON.stringify(query) === this.#sentQuery) return;
    this.#beatAt = now;
    this.#unansweredSince ??= now;
    this.#sentQuery = JSON.stringify(query);
    socket.send(JSON.stringify({ beat: now, query }));
  }

  /** @param {Message} message */
  #hear(message) {
    if (message.beat !== undefined) {
      this.#answeredAt = performance.now();
      this.#unansweredSince = null;
      this.#retryMs = FIRST_RETRY_MS;
      this.#setUp(true);
    }
    this.#options.onMessage(message);
    this.check(); // a hidden tab's timers may run only once a minute, but its messages arrive
  }

  #drop() {
    if (!this.#socket) return;
    this.#socket.onopen = this.#socket.onclose = this.#socket.onmessage = null;
    this.#socket.close();
    this.#socket = this.#unansweredSince = null;
    this.#beatAt = -Infinity;
    // At random, or every tablet would come back to a restarted server in one instant.
    this.#retryAt = performance.now() + this.#retryMs * (0.5 + Math.random());
    this.#retryMs = Math.min(2 * this.#retryMs, LAST_RETRY_MS);
    this.#setUp(false);
  }

  /** @param {boolean} up */
  #setUp(up) {
    if (up === this.up) return;
    this.up = up;
    this.#options.onChange(up);
  }
}
