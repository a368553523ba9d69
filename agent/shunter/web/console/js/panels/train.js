// The chosen train: its plan, and everything that can be reported about it.

import { allowed, formsFor, TRAIN_FORMS } from "../forms/forms.js";
import { openHistory } from "../screens/history.js";
import { openForm } from "../ui/actions.js";
import { button, cells, fill, h, table } from "../ui/dom.js";
import { alertEntry, changeEntry, direction, list, panelHead } from "../ui/parts.js";
import { set, shown, state, watch } from "../ui/store.js";
import { progress } from "../yard/plan.js";
import { chance, crew, isRenumbered, lasting, lateness, sentence, spare, verb } from "../yard/words.js";
import { MINUTE } from "../yard/zone.js";

export function mountTrain(element) {
  watch(["train", "form", "live", "earlier"], (keys) => {
    if (!state.train || state.form || !shown()) return;
    const { plan } = shown();
    const train = plan.byId.get(state.train);
    const gone = h("p.nothing", null, "This train is not in this plan: it is done, cancelled or has lapsed.");
    const story = button("Its history", () => openHistory(state.train));
    fill(
      element,
      panelHead([train && direction(train), h("span.name", null, state.train)], () => set({ train: null })),
      h(
        "div.content",
        null,
        train ? details(train, plan) : gone,
        h("div.choices", null, story, !train && unlisted(state.train)),
      ),
    );
    if (keys.has("train") || keys.has("form")) element.querySelector("h2").focus();
  });
}

/** What can be said of a train that may be cancelled. */
function unlisted(id) {
  const forms = allowed(TRAIN_FORMS).filter(([, form]) => form.unlisted);
  return forms.map(([type, { title }]) => button(title, () => openForm(type, { train: id })));
}

function details(train, plan) {
  const { zone, layout } = state.yard;
  const at = (time) => zone.spoken(time, plan.today);
  const facts = [
    [sentence(train.direction), `${train.direction === "export" ? "to" : "from"} terminal ${train.terminal}`],
    [sentence(verb(train)), `${at(train.time)}, ${lateness(train)}${train.reported ? " (reported)" : ""}`],
    ["Window", `${at(train.open)} to ${at(train.close)}`],
    train.margin !== null && ["Margin", `${spare(train)}, ${chance(train.late_probability)} likely to be late`],
    isRenumbered(train) && ["Runs as", train.number],
    train.cancelled && ["Cancelled", "It ends the move that it is on"],
    train.after && ["Wagons of", `${train.after}, handled in ${lasting(train.handling_minutes * MINUTE)}`],
    train.route > 1 && ["Route", `choice ${train.route}`],
    train.priority > 1 && ["Priority", train.priority],
    train.length_m && ["Length", `${train.length_m} m`],
  ].filter(Boolean);
  const steps = train.steps.map((step) => {
    const stage = step.move ? progress(step, plan, layout) : "planned";
    const notes = [crew(step, zone), step.reported ?? (stage !== "planned" && stage), step.pinned && "pinned"].filter(
      Boolean,
    );
    const name = step.move ? h("strong", null, step.move) : [step.area, step.track].filter(Boolean).join(" ");
    return h("tr", null, cells(name, at(step.start), zone.spoken(step.end, step.start), notes.join(", ")));
  });
  const changes = plan.changes.filter((change) => change.train === train.id);
  const reports = formsFor(train).map(([type, { title }]) => button(title, () => openForm(type, { train: train.id })));
  return [
    h(
      "dl",
      null,
      facts.map(([term, value]) => [h("dt", null, term), h("dd", null, value)]),
    ),
    list(train.alerts, (alert) => alertEntry(alert, plan)),
    reports.length > 0 && !state.earlier && [h("h3", null, "Report"), h("div.choices", null, reports)],
    train.served && [h("h3", null, "Plan"), table("steps", ["Step", "From", "To", "State"], steps)],
    changes.length > 0 && [h("h3", null, `Changed in revision ${plan.revision}`), list(changes, changeEntry)],
  ];
}
