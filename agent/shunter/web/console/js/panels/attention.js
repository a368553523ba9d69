// The alerts and the next moves of the plan that is shown.

import { showTrain } from "../ui/actions.js";
import { fill, h } from "../ui/dom.js";
import { alertEntry, direction, entry, list } from "../ui/parts.js";
import { shown, state, watch } from "../ui/store.js";
import { ends, movesOf, progress } from "../yard/plan.js";
import { called, crew, lasting } from "../yard/words.js";

const NEXT_MOVES = 20;
const PLAN = ["live", "earlier", "trial"];

export function mountAlerts(section) {
  watch(PLAN, () => {
    if (!shown()) return;
    const { plan } = shown();
    const alerts = plan.alerts.toSorted((a, b) => (a.start ?? 0) - (b.start ?? 0));
    section.querySelector(".count").textContent = alerts.length || "";
    fill(
      section.lastElementChild,
      list(alerts, (alert) => alertEntry(alert, plan), "Nothing needs attention."),
    );
  });
}

export function mountNextMoves(section) {
  watch([...PLAN, "terminal"], () => {
    if (!shown()) return;
    const { plan } = shown();
    const trains = plan.trains.filter((train) => !state.terminal || train.terminal === state.terminal);
    const open = movesOf(trains).filter(({ move }) => progress(move, plan, state.yard.layout) !== "ended");
    fill(
      section.lastElementChild,
      list(open.slice(0, NEXT_MOVES), (next) => moveEntry(next, plan), "No move is planned."),
    );
  });
}

function moveEntry({ train, move }, plan) {
  const { zone, layout } = state.yard;
  const wait = move.start - plan.today;
  let due = wait > 0 ? `in ${lasting(wait)}` : "now";
  if (progress(move, plan, layout) === "begun") due = "under way";
  else if (plan.present === null) due = null;
  return entry(
    `move ${train.id} ${move.move}`,
    () => showTrain(train.id, move.start),
    h(
      "span.top",
      null,
      h("strong", null, zone.spoken(move.start, plan.today)),
      direction(train),
      h("strong.name", null, called(train)),
      h("span.name", null, move.move),
      crew(move, zone) && h("span.chip", null, crew(move, zone)),
      move.pinned && h("span.chip", null, "pinned"),
    ),
    h("span.top", null, h("span.reason.name", null, ends(train, move).join(" → ")), h("span.when", null, due)),
  );
}
