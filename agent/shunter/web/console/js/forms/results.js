// What a form shows under its fields: a preview's cost and changes, or the slots that were found.

import { openForm } from "../ui/actions.js";
import { cells, h, table } from "../ui/dom.js";
import { alertEntry, changeEntry, entry, list, proofBadge } from "../ui/parts.js";
import { state } from "../ui/store.js";
import { counted, number, sentence, signed } from "../yard/words.js";

export function comparison({ plan, before }) {
  const terms = Object.keys(plan.cost).filter((term) => term !== "total" && (plan.cost[term] || before.cost[term]));
  const rows = [...terms, "total"].map((term) => {
    const [old, now] = [before.cost[term], plan.cost[term]];
    return h("tr", null, cells(sentence(term), number(old), number(now), now === old ? "" : signed(now - old)));
  });
  const alerts = plan.alerts.filter((alert) => !before.alerts.some((old) => isSame(alert, old)));
  return [
    h("h3", null, "If it is sent", proofBadge(plan)),
    table("costs", ["Cost", "In force", "What if", "Change"], rows),
    alerts.length > 0 && [h("h3", null, "New alerts"), list(alerts, (alert) => alertEntry(alert, plan))],
    h("h3", null, "Changes"),
    list(plan.changes, changeEntry, "Nothing would move."),
  ];
}

/** An alert that was stored without a code is known by what it is about. */
function isSame(a, b) {
  const keys = a.code && b.code ? ["code", "args"] : ["kind", "train", "place", "start", "end"];
  return keys.every((key) => JSON.stringify(a[key]) === JSON.stringify(b[key]));
}

export function slotList({ slots, blocked }) {
  const at = (time) => state.yard.zone.spoken(Date.parse(time), state.live.plan.today);
  const draw = (slot, k) =>
    entry(
      `slot ${k}`,
      () => take(slot.event),
      h("span.top", null, h("strong", null, at(slot.time)), h("span.when", null, `cost ${signed(slot.added_cost)}`)),
      h(
        "span.reason",
        null,
        slot.moved.length ? `Moves ${counted(slot.moved.length, "train")}: ${slot.moved.join(", ")}` : "Moves no train",
      ),
      h("span.reason", null, `Why: ${slot.reasons.join("; ")}`),
    );
  return [
    h("h3", null, "Best slots: pick one to preview it"),
    list(slots, draw, "No slot serves the train then."),
    blocked.length > 0 && [
      h("h3", null, "In the way of other times"),
      list(blocked, ({ earliest, latest, reason }) =>
        h("p.nothing", null, `${at(earliest)} to ${at(latest)}: ${reason}`),
      ),
    ],
  ];
}

function take({ at: _, ...event }) {
  const { zone } = state.yard;
  for (const key of ["time", "window_open", "window_close"]) event[key] = zone.parse(event[key]);
  openForm("extraordinary", event, { preview: true });
}
