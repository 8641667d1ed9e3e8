// The circles task (Platonov 2023): press a circle's key as its ball crosses the mark.
//
// Every game here is built from its options, the time at which play begins and `log(timeS, name, value)`.
// It is told the time, in seconds from the start of the task, and knows no screen.

import { Random } from "./random.js";

export const TOLERANCE_DEG = 45; // accuracy falls from 1 on the mark to 0 this far from it
const RATIOS = [0.79, 1, 1.27]; // no simple fractions, so that the balls never fall into a rhythm
const TICKS_PER_S = 100;
const DIFFICULTY_EVERY_S = 2; // changed or not, so that any span of the recording has it
const RECENT_TRIALS = 10;

export function speedRpm({ start_rpm: from, end_rpm: to, ramp_s: rampS, swings }, timeS) {
  const share = swings ? (1 - Math.cos((Math.PI * timeS) / rampS)) / 2 : Math.min(1, timeS / rampS);
  return from + (to - from) * share;
}

/** The integral of the speed. */
export function turns({ start_rpm: from, end_rpm: to, ramp_s: rampS, swings }, timeS) {
  const ramped = Math.min(timeS, rampS);
  const area = swings
    ? (timeS - (rampS / Math.PI) * Math.sin((Math.PI * timeS) / rampS)) / 2
    : ramped ** 2 / (2 * rampS) + timeS - ramped;
  return (from * timeS + (to - from) * area) / 60;
}

export class Circles {
  #options;
  #log;
  #tick;

  constructor(options, startS, log) {
    this.#options = options;
    this.#log = log;
    this.#tick = Math.ceil(startS * TICKS_PER_S);
    const random = new Random(options.seed);
    this.circles = random.shuffled(RATIOS).map((ratio) => {
      const circle = { ratio, markTurns: random.next(), lead: random.between(0.3, 0.8), scores: [], last: null };
      // A pass that is already under way is not held against the player.
      return Object.assign(circle, { settledPass: Math.floor(this.position(circle, startS) + TOLERANCE_DEG / 360) });
    });
  }

  /** Turns past the mark: the ball is on it at each whole number. */
  position(circle, timeS) {
    return circle.ratio * turns(this.#options, timeS) - circle.lead;
  }

  /** The mean of the last few scores, or null before the first. */
  accuracy({ scores }) {
    return scores.length ? scores.reduce((sum, score) => sum + score) / scores.length : null;
  }

  advance(timeS) {
    for (; this.#tick <= timeS * TICKS_PER_S; this.#tick++) {
      const nowS = this.#tick / TICKS_PER_S;
      if (nowS % DIFFICULTY_EVERY_S === 0) this.#log(nowS, "difficulty", Math.round(10 * speedRpm(this.#options, nowS)) / 10);
      for (const circle of this.circles) {
        const gone = Math.floor(this.position(circle, nowS) - TOLERANCE_DEG / 360);
        if (gone <= circle.settledPass) continue;
        circle.settledPass = gone;
        this.#score(circle, nowS, 0, "missed");
      }
    }
  }

  press(index, timeS) {
    this.advance(timeS);
    const circle = this.circles[index];
    const position = this.position(circle, timeS);
    const pass = Math.round(position);
    const missDeg = 360 * Math.abs(position - pass);
    this.#log(timeS, "miss_deg", Math.round(10 * missDeg) / 10);
    if (missDeg >= TOLERANCE_DEG) return this.#score(circle, timeS, 0, "off the mark");
    if (pass <= circle.settledPass) return this.#score(circle, timeS, 0, "repeated");
    circle.settledPass = pass;
    return this.#score(circle, timeS, 1 - missDeg / TOLERANCE_DEG);
  }

  #score(circle, timeS, score, error) {
    circle.scores = [...circle.scores, score].slice(-RECENT_TRIALS);
    circle.last = { timeS, error };
    this.#log(timeS, "accuracy", Math.round(1000 * score) / 1000);
    if (error) this.#log(timeS, "error", error);
  }
}
