// The station game (Platonov 2023). The base is at 0, 0; lengths are in the field's own units.
// The thesis gives no speeds. These make meteors outrun the gun after 5 minutes, with 120 gold, as it reports.

import { Random } from "./random.js";

export const FIELD = { width: 1000, height: 620 };
export const RADIUS = { base: 38, ship: 13, meteor: 20, gold: 11, shot: 4 };
export const RELOAD_S = 1;
export const RESPAWN_S = 5;
const LEVEL_S = 5;
const LEVEL_STEP = 0.5;
const FIRST_METEOR_S = 3;
const GOLD_EVERY_S = 2.5;
const SHIP_SPEED = 240;
const SHOT_SPEED = 700;
const TICKS_PER_S = 120;

export const meteorEveryS = (difficulty) => 4 / (1 + difficulty / 10);
export const fallSpeed = (difficulty) => 55 + 1.5 * difficulty;

const touch = (a, b) => Math.hypot(a.x - b.x, a.y - b.y) < RADIUS[a.kind] + RADIUS[b.kind];
const within = (value, limit) => Math.max(-limit, Math.min(limit, value));
const BASE = { kind: "base", x: 0, y: 0 };

export class Station {
  /** `across` and `down` are -1 to 1, and `aim` is a point of the field. */
  controls = { across: 0, down: 0, aim: { x: 0, y: -100 }, firing: false };
  best = 0;
  bursts = [];
  lostAtS = -Infinity;
  #random;
  #log;
  #tick;

  constructor({ seed }, startS, log) {
    this.#random = new Random(seed + Math.floor(startS));
    this.#log = log;
    this.#tick = Math.ceil(startS * TICKS_PER_S);
    this.#newRound();
  }

  get timeS() {
    return this.#tick / TICKS_PER_S;
  }

  advance(timeS) {
    while (this.#tick + 1 <= timeS * TICKS_PER_S) {
      this.#tick++;
      this.#raiseDifficulty();
      this.#spawn();
      this.#fly();
      this.#collide();
    }
  }

  /** Change the controls from this time on. A tap on the trigger fires however short it is. */
  steer(changes, timeS) {
    this.advance(timeS);
    Object.assign(this.controls, changes);
    this.#fire();
  }

  #newRound() {
    const nowS = this.timeS;
    Object.assign(this, { bodies: [], shots: [], points: 0, difficulty: 0, ship: { kind: "ship", x: 0, y: 0 } });
    Object.assign(this, { roundTick: this.#tick, meteorAtS: nowS + FIRST_METEOR_S, goldAtS: nowS, loadedAtS: nowS, respawnAtS: nowS });
    this.#log(nowS, "difficulty", 0);
  }

  #raiseDifficulty() {
    if ((this.#tick - this.roundTick) % (LEVEL_S * TICKS_PER_S)) return;
    this.#log(this.timeS, "difficulty", (this.difficulty += LEVEL_STEP));
  }

  #spawn() {
    if (this.timeS >= this.meteorAtS) {
      this.meteorAtS += meteorEveryS(this.difficulty);
      this.#launch("meteor");
    }
    if (this.timeS >= this.goldAtS) {
      this.goldAtS += GOLD_EVERY_S;
      this.#launch("gold");
    }
  }

  #launch(kind) {
    const angle = this.#random.between(0, 2 * Math.PI);
    const [cos, sin, speed] = [Math.cos(angle), Math.sin(angle), fallSpeed(this.difficulty)];
    const reach = Math.min(FIELD.width / Math.abs(cos), FIELD.height / Math.abs(sin)) / 2 + 2 * RADIUS[kind];
    this.bodies.push({ kind, angle, x: reach * cos, y: reach * sin, vx: -speed * cos, vy: -speed * sin });
  }

  #fly() {
    for (const body of [...this.bodies, ...this.shots]) {
      body.x += body.vx / TICKS_PER_S;
      body.y += body.vy / TICKS_PER_S;
    }
    if (!this.ship && this.timeS >= this.respawnAtS) this.ship = { kind: "ship", x: 0, y: 0 };
    if (!this.ship) return;
    const { across, down } = this.controls;
    const stride = SHIP_SPEED / TICKS_PER_S / Math.max(1, Math.hypot(across, down));
    this.ship.x = within(this.ship.x + across * stride, FIELD.width / 2 - RADIUS.ship);
    this.ship.y = within(this.ship.y + down * stride, FIELD.height / 2 - RADIUS.ship);
    this.#fire();
  }

  #fire() {
    if (!this.controls.firing || !this.ship || this.timeS < this.loadedAtS) return;
    const [{ x, y }, { aim }] = [this.ship, this.controls];
    const angle = Math.atan2(aim.y - y, aim.x - x);
    this.shots.push({ kind: "shot", x, y, vx: SHOT_SPEED * Math.cos(angle), vy: SHOT_SPEED * Math.sin(angle) });
    this.loadedAtS = this.timeS + RELOAD_S;
  }

  #collide() {
    this.shots = this.shots.filter((shot) => {
      const target = this.bodies.find((body) => touch(shot, body));
      if (!target && Math.abs(shot.x) < FIELD.width / 2 && Math.abs(shot.y) < FIELD.height / 2) return true;
      this.#log(this.timeS, "accuracy", target?.kind === "meteor" ? 1 : 0);
      if (target) this.#destroy(target, target.kind === "gold" && "gold shot");
      return false;
    });
    const rammed = this.ship && this.bodies.find((body) => touch(this.ship, body));
    if (rammed) {
      this.#destroy(rammed, "ship lost");
      [this.ship, this.respawnAtS] = [null, this.timeS + RESPAWN_S];
    }
    const landed = this.bodies.filter((body) => touch(BASE, body));
    this.bodies = this.bodies.filter((body) => !landed.includes(body));
    this.points += landed.filter(({ kind }) => kind === "gold").length;
    this.best = Math.max(this.best, this.points);
    if (landed.some(({ kind }) => kind === "meteor")) {
      this.#destroy(BASE, "base lost");
      this.#log((this.lostAtS = this.timeS), "points", this.points);
      this.#newRound();
    }
  }

  #destroy(body, error) {
    this.bodies = this.bodies.filter((other) => other !== body);
    this.bursts = [...this.bursts.slice(-5), { ...body, timeS: this.timeS }];
    if (error) this.#log(this.timeS, "error", error);
  }
}
