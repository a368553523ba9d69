// A shift's moves, laid out for paper. It stays as it was opened: a sheet must not change between look and print.

import { Field } from "../report/field.js";
import { button, cells, fill, h, table } from "../ui/dom.js";
import { direction, panelHead } from "../ui/parts.js";
import { state } from "../ui/store.js";
import { capacityPeriods } from "../yard/capacity.js";
import { ends, movesOf, progress } from "../yard/plan.js";
import { counted, verb } from "../yard/words.js";
import { DAY, HOUR } from "../yard/zone.js";

const SHIFT_CHANGES = [6, 14, 22]; // o'clock, until the user says otherwise

export function openWorkList() {
  const dialog = document.getElementById("work-list");
  const { plan } = state.earlier ?? state.live;
  const { layout, zone } = state.yard;
  const [start, end] = shiftAround(plan.today, zone);
  const among = (names) => [["", "All"], ...Object.keys(names)];
  const fields = [
    { kind: "time", name: "from", label: "From", value: start },
    { kind: "time", name: "until", label: "Until", value: end },
    { kind: "choice", name: "resource", label: "Resource", choices: among(layout.resources), optional: true },
    { kind: "choice", name: "terminal", label: "Terminal", choices: among(layout.terminals), optional: true },
  ].map((spec) => new Field(spec, plan.today));
  fields[3].write(state.terminal);
  const paper = h("article");

  function draw() {
    const [from, until, resource, terminal] = fields.map((field) => field.peek());
    const sound = until > from && until - from <= 7 * DAY;
    fields[1].refuse(sound ? "" : "Give two times, in order and at most a week apart.");
    fill(paper, sound && sheet(plan, { from, until, resource, terminal }));
  }

  function next() {
    const [from, until] = shiftAround(fields[1].peek() ?? end, zone);
    fields[0].write(from);
    fields[1].write(until);
    draw();
  }

  const controls = [
    fields.map(({ element }) => element),
    h(
      "div.buttons",
      null,
      button("Next shift", next),
      button("Print", () => print(), { class: "primary" }),
    ),
  ];
  fill(
    dialog,
    panelHead("Work list", () => dialog.close()),
    h("div.controls", { oninput: draw }, controls),
    paper,
  );
  draw();
  dialog.showModal();
}

function shiftAround(instant, zone) {
  const midnight = Math.floor(zone.wall(instant) / DAY) * DAY;
  const changes = [-DAY, 0, DAY].flatMap((day) =>
    SHIFT_CHANGES.flatMap((hour) => zone.instants(midnight + day + hour * HOUR)),
  );
  return [changes.findLast((change) => change <= instant), changes.find((change) => change > instant)];
}

function sheet(plan, { from, until, resource, terminal }) {
  const { id, layout, zone } = state.yard;
  const at = (time) => zone.spoken(time, from);
  const during = ({ start, end }) => start < until && end > from;
  const trains = plan.trains.filter((train) => !terminal || train.terminal === terminal);
  const moves = movesOf(trains).filter(({ move }) => during(move) && (!resource || move.uses.includes(resource)));
  const rows = moves.map(({ train, move }) => {
    const stage = progress(move, plan, layout);
    const notes = [`${verb(train)} ${at(train.time)}`, move.pinned && "pinned", stage !== "planned" && stage];
    const who = h("span.top", null, direction(train), h("strong", null, train.id));
    const times = [h("strong", null, at(move.start)), zone.spoken(move.end, move.start)];
    const rest = [move.uses.join(", "), notes.filter(Boolean).join(", "), h("span.box")];
    return h("tr", null, cells(...times, who, move.move, ...ends(train, move), ...rest));
  });
  const limits = [
    ...plan.outages.filter((one) => one.track && during(one)).map((one) => [one, `track ${one.track} is closed`]),
    ...Object.keys(layout.resources).flatMap((name) =>
      capacityPeriods(name, state.yard, plan.outages, from, until).map((one) => [
        one,
        `${name} has capacity ${one.capacity}`,
      ]),
    ),
  ].map(([{ start, end }, text]) => `${at(start)} to ${at(end)}: ${text}`);
  const concerned = new Set(moves.map(({ train }) => train.id));
  const alerts = plan.alerts.filter(({ train, start }) => concerned.has(train) || (from <= start && start < until));
  const section = (title, lines) =>
    lines.length > 0 && [
      h("h3", null, title),
      h(
        "ul",
        null,
        lines.map((line) => h("li", null, line)),
      ),
    ];
  const about = [resource, terminal && `terminal ${terminal}`, counted(moves.length, "move")];
  return [
    h("h1", null, `${id}: ${zone.day(from)} ${zone.time(from)} to ${at(until)}`),
    h("p", null, [...about, `revision ${plan.revision}`, `times in ${zone.name}`].filter(Boolean).join(" · ")),
    table("work", ["Start", "End", "Train", "Move", "From", "To", "Uses", "Notes", "Done"], rows),
    section("Shifts and closures", limits),
    section(
      "Alerts",
      alerts.map(({ reason }) => reason),
    ),
  ];
}
