// A page of the history as list items: events, what revisions changed, and how runs ended.

import { openForm } from "../ui/actions.js";
import { button, cells, h, table } from "../ui/dom.js";
import { mayWithdraw, state } from "../ui/store.js";
import { lasting, sentence, told } from "../yard/words.js";
import { DAY, MINUTE } from "../yard/zone.js";

const VOUCHED = {
  kafka: ["unverified", "Written straight to Kafka, so only the broker's ACLs vouch for its sender."],
  token: ["shared token", "Anybody who holds this token may have sent it."],
  sso: ["SSO", "Signed in through single sign-on."],
};

export function story({ entries, revisions, runs }, order, showTrain) {
  const items = [
    ...entries.map((item) => [item, "event", event(item, showTrain)]),
    ...revisions.map((item) => [item, "replanned", revision(item)]),
    ...runs.map((item) => [item, "ended", run(item.run)]),
  ];
  items.sort(([a], [b]) => (a.sequence - b.sequence) * (order === "newest" ? -1 : 1));
  return items.map(([{ time }, kind, content]) => h("li", { class: kind }, when(time), h("div.what", null, content)));
}

function when(text) {
  const { zone } = state.yard;
  if (!text) return h("span.when", null, "At the start");
  const instant = Date.parse(text);
  return h("time.when", { datetime: text, title: zone.iso(instant) }, `${zone.day(instant)} ${zone.time(instant)}`);
}

function event({ event, receipt, by, via, time, received }, showTrain) {
  const { zone } = state.yard;
  const [mark, meaning] = VOUCHED[via] ?? [];
  const train = receipt.train ?? (typeof event?.train === "string" && event.train);
  const words = h("strong", null, inWords(event, receipt, Date.parse(time)));
  const revision = receipt.revision === null ? "" : `, revision ${receipt.revision}`;
  return [
    h(
      "span.top",
      null,
      train ? h("button.link", { type: "button", title: "Its story", onclick: () => showTrain(train) }, words) : words,
      h("span.sender", { title: `Received ${zone.iso(Date.parse(received))}` }, by),
      mark && h("span.chip", { title: meaning }, mark),
      mayWithdraw({ name: by, via }) && undo(event, receipt, time),
    ),
    h(
      "span.reason",
      null,
      h("span", { class: receipt.outcome === "refused" && "warning" }, sentence(receipt.outcome)),
      revision,
      receipt.id && ` · ${receipt.id}`,
      receipt.reason && ` · ${receipt.reason}`,
    ),
  ];
}

/** For an event that is recent enough to be withdrawn. */
function undo(event, { id, outcome }, time) {
  const isRecent = Date.parse(time) >= state.live.plan.today - 2 * DAY;
  if (outcome !== "accepted" || event?.type === "load" || !isRecent) return null;
  return button("Undo", ({ target }) => {
    target.closest("dialog").close();
    openForm("withdrawal", { event: id }, { preview: true });
  });
}

/** Only an event that was accepted is known to have the fields of its type. */
function inWords(event, receipt, time) {
  if (event?.type === "taf") return ["TAF", event.kind, event.train && `of ${event.train}`].filter(Boolean).join(" ");
  if (receipt.outcome === "accepted") return told(event, state.yard.zone, time || 0);
  const names = [event?.type, event?.train].filter((name) => typeof name === "string" && name);
  return names.length ? names.join(" ") : "Not an event";
}

function revision({ revision, caused_by: causes, changes }) {
  const said = causes.map(({ type, train, by }) =>
    [type, train && `of ${train}`, "from", by].filter(Boolean).join(" "),
  );
  return [
    changes.map(({ reason }) => h("span.change", null, reason)),
    h("span.reason", null, `Revision ${revision}, ${said.length ? `after ${said.join("; ")}` : "with no new event"}`),
  ];
}

function run(run) {
  if (!run.time)
    return h("strong", null, `${run.train} is ${run.outcome === "reopened" ? "not over after all" : run.outcome}`);
  const day = Date.parse(run.timetabled);
  const at = (text) => state.yard.zone.spoken(Date.parse(text), day);
  const real = (text, reported) => (reported ? at(text) : h("span.assumed", null, `${at(text)} assumed`));
  const why = (lead, causes) =>
    causes.length > 0 &&
    h("span.change", null, `${lead}: `, causes.map(({ reason, minutes }) => `${reason}, ${minutes} min`).join("; "));
  const moves = [run.handling, ...run.moves].filter(Boolean).map((move) => {
    const planned = `${at(move.planned_start)} to ${at(move.planned_end)}`;
    return h(
      "tr",
      null,
      cells(move.move, planned, real(move.start, move.start_reported), real(move.end, move.end_reported)),
    );
  });
  const late = run.late_minutes ? `${lasting(run.late_minutes * MINUTE)} late` : "on time";
  return [
    h("strong", null, `${run.train} ${run.direction === "export" ? "arrived" : "left"} ${late}`),
    h("span.reason", null, `Timetabled ${at(run.timetabled)}, real `, real(run.time, run.reported)),
    why("Why it was late", run.late_causes),
    why(`Window missed by ${lasting(run.window_minutes * MINUTE)}`, run.window_causes),
    table("moves", ["Move", "Planned", "Started", "Finished"], moves),
  ];
}
