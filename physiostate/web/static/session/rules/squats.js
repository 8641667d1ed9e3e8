// Squats to a metronome, which beats once for down and once for up.

export class Squats {
  constructor({ count, duration_s: durationS }, startS, log) {
    Object.assign(this, { count, periodS: durationS / count });
    log(startS, "difficulty", Math.round(600 / this.periodS) / 10);
  }

  /** `depth` is 0 standing and 1 at the bottom; `beat` counts half squats. */
  at(timeS) {
    const done = Math.min(this.count, timeS / this.periodS);
    const beat = Math.min(2 * this.count - 1, Math.floor(2 * done));
    return { beat, number: 1 + (beat >> 1), goingDown: beat % 2 === 0, depth: (1 - Math.cos(2 * Math.PI * done)) / 2 };
  }
}
