// The recording's clock, as seen from the page.

import { request } from "../common.js";

const KEPT_PINGS = 40; // about 20 s, in which two quartz clocks part by 2 ms at most
const FIRST_PINGS = 10;
const PAUSE_MS = 500;

/** The server read its clock between a ping's sending and its answer, so each ping bounds the offset on both sides. */
export class Clock {
  speed = 1;
  #bounds = [];
  #offsetS = 0;

  /** The recording's time at a reading of `performance.now()`, or at an event's `timeStamp`. */
  timeS(pageMs = performance.now()) {
    return this.#offsetS + (this.speed * pageMs) / 1000;
  }

  observe(sentMs, answeredMs, { time_s: timeS, speed }) {
    this.speed = speed;
    this.#bounds = [[timeS - (speed * answeredMs) / 1000, timeS - (speed * sentMs) / 1000], ...this.#bounds].slice(0, KEPT_PINGS);
    let [low, high] = this.#bounds[0];
    for (const [place, [from, to]] of this.#bounds.entries()) {
      if (from > high || to < low) {
        this.#bounds.length = place; // a clock has jumped, as after sleep: older pings no longer hold
        break;
      }
      [low, high] = [Math.max(low, from), Math.min(high, to)];
    }
    this.#offsetS = (low + high) / 2;
  }

  /** Resolves once the clock is set, and goes on correcting it. */
  async follow() {
    for (let i = 0; i < FIRST_PINGS; i++) await this.#ping();
    setInterval(() => this.#ping().catch(() => {}), PAUSE_MS);
  }

  async #ping() {
    const sentMs = performance.now();
    const answer = await request("GET", "/page/clock");
    this.observe(sentMs, performance.now(), answer);
  }
}
