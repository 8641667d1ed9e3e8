// Each game's view, and what a player is told of it.

import { circlesView } from "./views/circles.js";
import { squatsView } from "./views/squats.js";
import { stationView } from "./views/station.js";
import { goNoGoView, stroopView } from "./views/trials.js";

const STROOP = "Pick the square with the colour of the ink, whatever the word says. Tap it, or press its number.";
const stroopGame = (version, more) => ({ name: "Stroop", view: (play) => stroopView(version, play), how: `${STROOP} ${more}` });

export const GAMES = {
  circles: {
    name: "Circles",
    view: circlesView,
    how: "As a ball crosses its green mark, press that circle's key with your free hand: the arrows left, down and right, or J, K and L.",
  },
  station: {
    name: "Station",
    view: stationView,
    how:
      "Let the gold reach the base and shoot the meteors: one hit starts a new round. Aim with the mouse and fire with Space " +
      "or a click. Fly with W A S D, or hold the right button. Touching anything costs you the ship for 5 seconds.",
  },
  squats: {
    name: "Squats",
    view: squatsView,
    how: "Stand with room around you and slack in any cables. Follow the figure: down on the low beat, up on the high one. Then sit down at once.",
    caution:
      "Do not exercise if you have chest pain, dizziness, a fever, a heart, blood pressure or joint condition, are pregnant, " +
      "or were told not to. Stop at once if you feel unwell.",
  },
  "stroop-light": stroopGame("light", "The squares stay where they are."),
  "stroop-hard": stroopGame("hard", "The squares move with every word."),
  "stroop-adaptive": stroopGame("adaptive", "The squares move, and the pace follows how well you do."),
  "go-no-go": {
    name: "Go/no-go",
    view: goNoGoView,
    how: "Tap or press Space for a circle ● or a square ■. Do nothing for a triangle ▲ or a cross ✚. Right answers raise the pace.",
  },
};

const MEASUREMENTS = { rest: "At rest", load: "After the load", recovery: "After recovery" };

export function stepName({ kind, phase, game }) {
  if (kind === "measure") return MEASUREMENTS[phase];
  if (kind === "play") return GAMES[game].name;
  return { rest: "Rest", ready: "Get ready", recover: "Recovery" }[kind];
}
