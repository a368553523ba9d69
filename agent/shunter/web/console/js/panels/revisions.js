// The recent revisions. The one that is shown is opened out, with its changes and their reasons.

import { pickRevision } from "../agent/follow.js";
import { openForm } from "../ui/actions.js";
import { announce, button, fill, h } from "../ui/dom.js";
import { changeEntry, entry, list, proofBadge } from "../ui/parts.js";
import { mayWithdraw, sentHere, state, watch } from "../ui/store.js";
import { counted, number, told } from "../yard/words.js";

const EVENTS_IN_BRIEF = 2;

export function mountRevisions(section) {
  const entries = section.lastElementChild.appendChild(h("ul.list"));
  const closed = new WeakMap(); // a hundred entries take longer to lay out than the chart does, so they are kept
  watch(["revisions", "earlier"], (keys) => {
    if (!state.live) return;
    const { plan } = state.earlier ?? state.live;
    const draw = (one) => {
      if (one.revision === plan.revision) return revision(plan, true);
      const today = state.yard.zone.day(state.live.plan.today);
      if (closed.get(one)?.today !== today) closed.set(one, { today, element: revision(one, false) });
      return closed.get(one).element;
    };
    fill(entries, state.revisions.map(draw));
    if (keys.has("revisions")) announce(`Revision ${state.live.plan.revision}: ${causes(state.live.plan).join("; ")}`);
  });
}

function causes(plan) {
  if (!plan.revision) return ["First plan"];
  if (!plan.events.length) return ["Planned again, with no new event"];
  return plan.events.map((event) => inWords(event, plan));
}

function inWords(event, plan) {
  const other = (id) => {
    const found = state.revisions.flatMap(({ events }) => events).find((one) => one.id === id);
    return found && told(found, state.yard.zone, plan.now ?? 0);
  };
  return told(event, state.yard.zone, plan.now ?? 0, other);
}

/** A button for each event. It opens the withdrawal as a preview, where any refusal shows. */
function undoButtons(plan, open) {
  const shown = plan.events.slice(0, open ? undefined : EVENTS_IN_BRIEF);
  const events = shown.filter(({ id, type }) => type !== "load" && mayWithdraw(sentHere.get(id)));
  if (!events.length) return null;
  const undo = (event) => {
    const label = `Undo: ${inWords(event, plan)}`;
    const withdraw = () => openForm("withdrawal", { event: event.id }, { preview: true });
    return button(plan.events.length > 1 ? label : "Undo", withdraw, {
      "aria-label": label,
      "data-key": `undo ${event.id}`,
    });
  };
  return h("div.undo", null, events.map(undo));
}

function revision(plan, open) {
  const events = causes(plan).slice(0, open ? undefined : EVENTS_IN_BRIEF);
  const more = plan.revision ? plan.caused_by.length - events.length : 0;
  const changes = plan.change_count ?? plan.changes.length;
  const head = entry(
    `revision ${plan.revision}`,
    () => pickRevision(plan.revision),
    h(
      "span.top",
      null,
      h("strong", null, `Revision ${plan.revision}`),
      proofBadge(plan),
      plan.now !== null && h("span.when", null, state.yard.zone.spoken(plan.now, state.live.plan.today)),
    ),
    events.map((text) => h("span.event", null, text)),
    more > 0 && h("span.event", null, `and ${counted(more, "more event")}`),
    h("span.reason", null, `${changes ? counted(changes, "change") : "No change"} · cost ${number(plan.cost.total)}`),
  );
  head.setAttribute("aria-current", open);
  return h(
    "li.revision",
    { class: open && "open" },
    head,
    undoButtons(plan, open),
    open && list(plan.changes, changeEntry),
  );
}
