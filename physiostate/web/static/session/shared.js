// What the start page and the task page both show.

import { byId, setText } from "../common.js";

export const SERVER_GONE = "The server does not answer. Is physiostate still running?";

export const address = (path, query) => `${path}?${new URLSearchParams(query)}`;

export const reportAddress = ({ subject, name }) => address("/page/report", { subject, name });

export const length = (seconds) => (seconds < 120 ? `${Math.round(seconds)} s` : `${Math.round(seconds / 6) / 10} min`);

export function showStandIn(standIn) {
  byId("origin").hidden = !standIn;
  setText("origin", `not real: ${standIn}`);
}

export function showProblem(text, id = "problem") {
  byId(id).hidden = !text;
  setText(id, text);
}
