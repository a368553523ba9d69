// Small pieces that several panels show alike.

import { alertName, proof } from "../yard/words.js";
import { showTime, showTrain } from "./actions.js";
import { h } from "./dom.js";
import { icon, iconButton } from "./icons.js";
import { state } from "./store.js";

const MOST_LISTED = 200;

export function direction(train) {
  return h("span.direction", { class: train.direction, title: train.direction }, train.direction[0].toUpperCase());
}

export function proofBadge(plan) {
  const status = plan.status === "optimal" && plan.provisional ? "feasible" : plan.status;
  return h("span.proof", { class: status }, icon(status === "optimal" ? "check" : "alert"), proof(plan));
}

export function panelHead(title, close) {
  return h("header", null, h("h2", { tabindex: -1 }, title), iconButton("close", "Close", close));
}

/** A list, or a word on why it is empty. A hopeless plan can have thousands of entries; the rest are counted. */
export function list(items, draw, whenEmpty) {
  if (!items.length) return whenEmpty && h("p.nothing", null, whenEmpty);
  const entries = items.slice(0, MOST_LISTED).map((item, k) => h("li", null, draw(item, k)));
  const more = items.length - MOST_LISTED;
  return h("ul.list", null, entries, more > 0 && h("li.nothing", null, `and ${more} more`));
}

export function entry(key, onclick, ...content) {
  return h("button.entry", { type: "button", "data-key": key, onclick }, content);
}

export function alertEntry(alert, plan) {
  return entry(
    `alert ${alert.kind} ${alert.train} ${alert.place} ${alert.start}`,
    () => (alert.train ? showTrain(alert.train, alert.start) : showTime(alert.start)),
    h(
      "span.top",
      null,
      h("span.warning", null, icon("alert"), alertName(alert)),
      h("strong.name", null, alert.train ?? alert.place),
      alert.start && h("span.when", null, state.yard.zone.spoken(alert.start, plan.today)),
    ),
    h("span.reason", null, alert.reason),
  );
}

export function changeEntry(change, k) {
  return entry(`change ${k}`, () => showTrain(change.train, change.start), h("span.reason", null, change.reason));
}
