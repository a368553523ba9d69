// A shift's moves, laid out for paper. It stays as it was opened: a sheet must not change between look and print.
// One unit's list is read on a phone all shift, so that follows the plan, and has an address of its own.

import { Field } from "../forms/field.js";
import { button, cells, fill, h, table } from "../ui/dom.js";
import { direction, panelHead } from "../ui/parts.js";
import { state, watch } from "../ui/store.js";
import { capacityPeriods } from "../yard/capacity.js";
import { betweenMoves, hasBegun } from "../yard/fleets.js";
import { ends, movesOf, progress, turnOf } from "../yard/plan.js";
import { called, counted, crew, verb } from "../yard/words.js";
import { DAY, HOUR } from "../yard/zone.js";

const SHIFT_CHANGES = [6, 14, 22]; // o'clock, until the user says otherwise

let follow = null; // draws the open list again, with the plan in force

/** Opens the list that the address names, as in `#yard=port&unit=teams/red`. */
export function mountWorkList() {
  let linked = new URLSearchParams(location.hash.slice(1)).get("unit");
  watch(["live", "connection"], () => {
    if (!state.live) return;
    if (linked) openWorkList({ unit: linked });
    else if (document.getElementById("work-list").open) follow?.();
    linked = null;
  });
}

export function openWorkList({ unit: linked = "" } = {}) {
  const dialog = document.getElementById("work-list");
  let { plan } = state.earlier ?? state.live;
  const { layout, zone } = state.yard;
  const units = new Map(
    Object.entries(layout.resources).flatMap(([name, { units = [] }]) =>
      units.map((unit) => [`${name}/${unit}`, [name, unit]]),
    ),
  );
  const unitChoices = [["", "All"], ...[...units].map(([key, names]) => [key, names.join(" ")])];
  const [start, end] = shiftAround(plan.today, zone);
  const among = (names) => [["", "All"], ...Object.keys(names)];
  const fields = [
    { kind: "time", name: "from", label: "From", value: start },
    { kind: "time", name: "until", label: "Until", value: end },
    { kind: "choice", name: "resource", label: "Resource", choices: among(layout.resources), optional: true },
    { kind: "choice", name: "terminal", label: "Terminal", choices: among(layout.terminals), optional: true },
    { kind: "choice", name: "unit", label: "Unit", choices: unitChoices, optional: true, value: linked },
  ].map((spec) => new Field(spec, plan.today));
  fields[3].write(state.terminal);
  fields[4].element.hidden = !units.size;
  const paper = h("article");

  function draw() {
    const [from, until, resource, terminal, key] = fields.map((field) => field.peek());
    const sound = until > from && until - from <= 7 * DAY;
    fields[1].refuse(sound ? "" : "Give two times, in order and at most a week apart.");
    const address = new URLSearchParams({ yard: state.yard.id, unit: key });
    const isLost = key && state.connection === "lost";
    fill(
      paper,
      isLost && h("p.problem", { role: "alert" }, "The connection is lost, so this list may be out of date."),
      sound && sheet(plan, { from, until, resource, terminal, unit: units.get(key) }),
      key &&
        h(
          "p.address",
          null,
          h("a", { href: `#${address}`, target: "_blank" }, "This unit's own page, which follows the plan"),
        ),
    );
  }

  follow = () => {
    if (!fields[4].peek() || state.earlier) return;
    ({ plan } = state.live);
    if (plan.today >= fields[1].peek()) next();
    else draw();
  };

  function next() {
    const [from, until] = shiftAround(Math.max(fields[1].peek() ?? end, fields[4].peek() ? plan.today : 0), zone);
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

function sheet(plan, { from, until, resource, terminal, unit }) {
  const { id, layout, zone } = state.yard;
  const at = (time) => zone.spoken(time, from);
  const during = ({ start, end }) => start < until && end > from;
  const trains = plan.trains.filter((train) => !terminal || train.terminal === terminal);
  const moves = movesOf(trains)
    .map((one) => ({ ...one, turn: unit ? turnOf(one.move, ...unit) : one.move }))
    .filter(({ move, turn }) => turn && during(turn) && (!resource || move.uses.includes(resource)));
  const rows = moves.map(({ train, move, turn }) => {
    const stage = progress(move, plan, layout);
    const due = train.cancelled ? "cancelled" : `${verb(train)} ${at(train.time)}`;
    const notes = [due, move.pinned && "pinned", stage !== "planned" && stage];
    const who = h("span.top", null, direction(train), h("strong", null, called(train)));
    const times = [h("strong", null, at(turn.start)), zone.spoken(turn.end, turn.start)];
    const uses = move.uses.filter((name) => !move.units?.[name]);
    const rest = [
      [crew(move, zone), ...uses].filter(Boolean).join(", "),
      notes.filter(Boolean).join(", "),
      h("span.box"),
    ];
    return [turn.start, h("tr", null, cells(...times, who, move.move, ...ends(train, move), ...rest))];
  });
  // A unit's list is its whole shift, so a terminal narrows only the list of all.
  const between = betweenMoves(plan, ...(unit ?? [resource])).filter(
    (work) => during(work) && (unit || !terminal || [work.origin, work.destination].includes(terminal)),
  );
  for (const work of between) {
    const times = [h("strong", null, at(work.start)), zone.spoken(work.end, work.start)];
    const what = [h("strong", null, work.destination ? "Light run" : "Break"), ""];
    const rest = [Object.values(work.units).join(", "), hasBegun(work, plan) ? "begun" : "", h("span.box")];
    const row = cells(...times, ...what, work.origin ?? "", work.destination ?? "", ...rest);
    rows.push([work.start, h("tr.between", null, row)]);
  }
  rows.sort(([a], [b]) => a - b);
  const limits = [
    ...plan.outages
      .filter((one) => one.track && during(one))
      .map((one) => [one, `track ${one.track} ${one.train ? `holds the wagons of ${one.train}` : "is closed"}`]),
    ...plan.outages.filter((one) => one.unit && during(one)).map((one) => [one, `${one.unit} is out of service`]),
    ...Object.keys(layout.resources).flatMap((name) =>
      capacityPeriods(name, state.yard, plan.outages, from, until).map((one) => [
        one,
        `${name} has capacity ${one.capacity}`,
      ]),
    ),
  ].map(
    ([{ start, end }, text]) =>
      `${at(start)} ${end - until > 7 * DAY ? "until further notice" : `to ${at(end)}`}: ${text}`,
  );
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
  const lightRuns = between.filter((work) => work.destination).length;
  if (lightRuns) about.push(counted(lightRuns, "light run"));
  return [
    h("h1", null, `${unit ? unit.join(" ") : id}: ${zone.day(from)} ${zone.time(from)} to ${at(until)}`),
    h("p", null, [...about, `revision ${plan.revision}`, `times in ${zone.name}`].filter(Boolean).join(" · ")),
    table(
      "work",
      ["Start", "End", "Train", "Move", "From", "To", "Uses", "Notes", "Done"],
      rows.map(([, row]) => row),
    ),
    section("Shifts and closures", limits),
    section(
      "Alerts",
      alerts.map(({ reason }) => reason),
    ),
  ];
}
