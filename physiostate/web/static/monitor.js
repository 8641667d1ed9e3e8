// The live monitor's page.

import { beep, byId, clock, colour, element, poll, request, setText } from "./common.js";
import { startScopes } from "./scopes.js";
import { drawTimeline, stateColour } from "./timeline.js";

const HEADLINES = { "no signal": "No signal", "no model": "No model", rest: "Rest", "first window": "Listening", ended: "Ended" };

let soundedAlertS = null;
let shownAlertSettings = "";
let startS = 0;

function show(status) {
  startS = status.start_s ?? status.time_s;
  setText("subject", status.subject ?? "physiostate");
  setText("origin", status.simulated ? "simulated" : "replay");
  byId("origin").hidden = !status.simulated && !status.replayed;
  setText("clock", status.recording ? `${clock(status.time_s - startS)} recorded to ${status.recording}` : "");
  showState(status);
  showSensors(status);
  showAlert(status);
  drawTimeline(status);
}

function showState({ phase, reason, decision, countdown_s: countdownS, model }) {
  setText("state", decision ? decision.predicted + (decision.uncertain ? "?" : "") : HEADLINES[phase]);
  byId("state").style.color = decision && !decision.uncertain ? stateColour(decision.predicted, model.classes) : colour("muted");
  setText("countdown", countdownS == null ? "" : clock(countdownS));
  setText("reason", decision?.uncertain ? `Uncertain: ${reason}.` : reason);
  const rows = Object.entries(decision?.probabilities ?? {}).flatMap(([state, share]) => {
    const fill = element("div");
    Object.assign(fill.style, { width: `${100 * share}%`, background: stateColour(state, model.classes) });
    const percent = element("span", { className: "share" }, `${Math.round(100 * share)} %`);
    return [element("span", {}, state), element("div", { className: "bar" }, fill), percent];
  });
  byId("probabilities").replaceChildren(...rows);
  byId("why").hidden = !decision?.drivers.length;
  byId("drivers").replaceChildren(...(decision?.drivers ?? []).map((driver) => element("li", {}, driver)));
  const about = model && `Model: ${model.name}, version ${model.version}. Balanced accuracy ${model.score ?? "not measured"}.`;
  setText("model", model ? [about, ...model.warnings].join(" ") : "");
}

function showSensors({ heart_rate_bpm: bpm, beat_source: source, sensors, link, phase }) {
  setText("heart-rate", bpm ? `${Math.round(bpm)} bpm` : "– bpm");
  setText("beat-source", source ? `from the ${source.toUpperCase()}` : "");
  for (const name of ["link", "ecg", "ppg", "gsr"]) {
    const finding = link.connected && phase !== "ended" ? sensors.find(({ sensor }) => sensor === name) : { advice: "", problem: "absent" };
    const id = name === "link" ? name : `${name}-quality`;
    const losses = name === "link" && link.lost_frames ? ` ${link.lost_frames} frames lost.` : "";
    const prefix = name === "link" && finding && !finding.problem ? "Link · " : "";
    setText(id, prefix + (finding?.advice ?? "Checking…") + losses);
    byId(id).className = !finding || finding.problem === "absent" ? "muted" : finding.problem ? "bad" : "good";
  }
}

function showAlert({ alert, alert_settings: settings, model, decision }) {
  byId("alert").hidden = !alert || !decision;
  if (alert && decision) {
    setText("alert", `“${alert.state}” has lasted since ${clock(alert.since_s - startS)} on the timeline.`);
    if (soundedAlertS !== alert.time_s) beep();
    soundedAlertS = alert.time_s;
  }
  byId("alert-form").hidden = !model;
  const wanted = JSON.stringify([settings, model?.classes]);
  if (!model || wanted === shownAlertSettings) return;
  shownAlertSettings = wanted;
  byId("alert-after").value = settings.after_s;
  const boxes = model.classes.map((value) => element("input", { type: "checkbox", value, checked: settings.states.includes(value) }));
  byId("alert-states").replaceChildren(...boxes.map((box) => element("label", {}, box, ` ${box.value}`)));
}

function showServerGone() {
  showState({ phase: "no signal", reason: "The monitor does not answer. Is it still running?" });
  showSensors({ sensors: [], link: {} });
  byId("alert").hidden = true;
}

function saveAlert(event) {
  event.preventDefault();
  if (!byId("alert-form").reportValidity()) return;
  const states = [...byId("alert-states").querySelectorAll("input:checked")].map((box) => box.value);
  request("PUT", "/api/alert", { states, after_s: byId("alert-after").valueAsNumber })
    .then(() => "Set.", (error) => error.message)
    .then((text) => setText("alert-result", text));
}

function saveMark(event) {
  event.preventDefault();
  request("POST", "/api/marks", { text: byId("mark-text").value })
    .then(({ time_s: timeS }) => {
      byId("mark-text").value = "";
      return `Marked at ${clock(timeS - startS)}.`;
    }, (error) => error.message)
    .then((text) => setText("mark-result", text));
}

byId("alert-form").addEventListener("change", saveAlert);
byId("alert-form").addEventListener("submit", saveAlert);
byId("mark-form").addEventListener("submit", saveMark);
byId("start-page").hidden = location.pathname === "/"; // guided sessions keep their own page there
startScopes();
poll("/api/status", 500, show, showServerGone);
