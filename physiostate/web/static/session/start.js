// The start page: who, which sensors work, what is recorded and what can be done next.

import { byId, element, poll, request, setText } from "../common.js";
import { startScopes } from "../scopes.js";
import { stateColour } from "../timeline.js";
import { SERVER_GONE, address, length, reportAddress, showProblem, showStandIn } from "./shared.js";

const PAUSE_MS = 1000;
let subject = localStorage.subject ?? "";
let shown = "";
let monitored = null;
let asked = 0;

const taskAddress = (kind) => address("/page/task", { subject, kind });
const choice = (title, detail, action) =>
  element("div", { className: "choice" }, element("div", {}, title, element("div", { className: "muted" }, detail)), action);

async function refresh() {
  const number = ++asked;
  try {
    const answer = await request("GET", address("/page/people", { subject }));
    if (number !== asked) return;
    showProblem("", "gone");
    if (!answer.person && answer.people.length) return choose(answer.people[0]);
    const content = JSON.stringify({ ...answer, run: answer.run?.name });
    if (content !== shown) show(answer); // only on a change, or an open list would close
    shown = content;
  } catch (error) {
    showProblem(error instanceof TypeError ? SERVER_GONE : error.message, "gone");
  }
}

function choose(name) {
  subject = localStorage.subject = name;
  return refresh();
}

function show({ people, person, cohort, settings, training, run, stand_in: standIn, monitored: watched }) {
  monitored = watched;
  showStandIn(standIn);
  setText("cohort", `Cohort: ${cohort}`);
  byId("under-way").hidden = !run;
  if (run) setText("under-way-text", `${run.title} of ${run.subject} is under way.`);
  byId("people").replaceChildren(...people.map((name) => new Option(name, name, false, name === subject)));
  byId("people").hidden = byId("actions").hidden = !person;
  byId("history").hidden = !person?.sessions.length;
  setText("advice", person?.advice ?? "Add a person to begin. A code does as well as a name.");
  if (!person) return;
  for (const link of document.querySelectorAll("[data-kind]")) link.href = taskAddress(link.dataset.kind);
  showCalibration(person, settings.calibration);
  showModel(person, settings, training);
  byId("sessions").replaceChildren(...person.sessions.map(sessionRow));
}

function showCalibration({ states, next_state: next }, { rest_s: restS, task_s: taskS, block_s: blockS, rounds }) {
  const begun = states.some(({ recordings }) => recordings);
  setText("short-length", `${length(restS + rounds * states.length * blockS)} in alternating blocks`);
  setText("long-length", `One state at a time is the published protocol: ${length(restS + taskS)} each, in this order.`);
  document.querySelector("[data-kind=short]").classList.toggle("primary", !begun);
  const rows = states.map(({ state, recordings, minutes }) => {
    const title = element("strong", { className: `state ${recordings ? "recorded" : ""}` }, state);
    title.style.setProperty("--swatch", stateColour(state, []));
    const amount = `${recordings} ${recordings > 1 ? "recordings" : "recording"}${minutes ? `, ${length(60 * minutes)}` : ""}`;
    const className = `button ${begun && !recordings && state === next ? "primary" : ""}`;
    return choice(title, recordings ? amount : "missing", element("a", { className, href: taskAddress(state), ariaLabel: `Record ${state}` }, "Record"));
  });
  byId("states").replaceChildren(...rows);
}

function showModel({ model, states, can_train: canTrain }, { calibration, station }, training) {
  setText("model", model ? `${model.name}, version ${model.version}` : "No model yet");
  const score = model && `Balanced accuracy ${model.score ?? "not measured"}.${model.simulated ? " Trained on data that is not real." : ""}`;
  setText("model-score", score ?? "It is trained on this person's calibration.");
  byId("training-report").hidden = !model;
  byId("train").disabled = !canTrain || Boolean(training?.running);
  byId("train").classList.toggle("primary", !model && states.every(({ recordings }) => recordings));
  byId("monitor").classList.toggle("primary", Boolean(model));
  const own = training?.subject === subject ? training : { warnings: [], errors: [] };
  byId("training").replaceChildren(
    ...(training?.running ? [element("p", {}, element("progress"), ` ${training.subject}: ${training.step}…`)] : []),
    ...(own.outcome ? [element("p", { className: "good" }, own.outcome)] : []),
    ...own.errors.map((text) => element("p", { className: "notice" }, text)),
    ...own.warnings.map((text) => element("p", { className: "muted" }, text)),
  );
  setText("rest-length", `Rest for ${length(calibration.rest_s)} first, as today's baseline`);
  setText("monitored", monitored ? `${monitored} is being monitored.` : "");
  byId("rest-choice").hidden = Boolean(monitored);
  byId("stop-monitor").hidden = !monitored;
  setText("station-length", `${length(calibration.rest_s + station.duration_s)}: does the model hold in another game?`);
  if (!model) byId("validate").removeAttribute("href");
}

function sessionRow(session) {
  const when = new Date(session.started_at).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
  const facts = [when, session.status !== "complete" && session.status, !session.real && "not real", session.headline];
  const report = session.has_report ? element("a", { href: reportAddress(session) }, "Report") : "";
  return choice(element("strong", {}, session.title), facts.filter(Boolean).join(" · "), report);
}

function showSensors({ sensors, link }) {
  byId("signals").hidden = !link.connected;
  for (const name of ["link", "ecg", "ppg", "gsr"]) {
    const finding = link.connected ? sensors.find(({ sensor }) => sensor === name) : { problem: true, advice: `No signal: ${link.problem}.` };
    setText(`${name}-quality`, finding?.advice ?? "Checking…");
    byId(`${name}-quality`).className = !finding || finding.problem === "absent" ? "muted" : finding.problem ? "bad" : "good";
  }
}

function on(id, type, action, problemId = "problem") {
  byId(id).addEventListener(type, (event) => {
    event.preventDefault();
    action().then(() => "", (error) => error.message).then((text) => (showProblem(text, problemId), refresh()));
  });
}

on("people", "change", () => choose(byId("people").value));
on("train", "click", () => request("POST", "/page/training", { subject }));
on("stop-monitor", "click", () => request("DELETE", "/page/monitoring"));
on("monitor", "click", async () => {
  if (monitored !== subject) await request("POST", "/page/monitoring", { subject, rest: byId("rest").checked });
  location.assign("/monitor");
});
on("person-form", "submit", async () => {
  const added = await request("POST", "/page/people", { subject: byId("new-name").value });
  byId("new-name").value = "";
  await choose(added.subject);
}, "person-problem");

startScopes();
poll("/api/status", PAUSE_MS, showSensors);
for (;;) {
  await refresh();
  await new Promise((resume) => setTimeout(resume, PAUSE_MS));
}
