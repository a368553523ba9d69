// The chart's rows, one for each track and resource.

import { capacityPeriods } from "../yard/capacity.js";
import { fleetsOf } from "../yard/fleets.js";
import { counterpart } from "../yard/plan.js";
import { MINUTE } from "../yard/zone.js";
import { unitRows } from "./by-unit.js";
import { capacityMark, closedBy, closureMark, ghostMark, label, moveMark, pack, period, waitMark } from "./marks.js";

const MOST_IDLE_LANES = 6;

export function placeRows(scene) {
  const { areas, resources } = scene.yard.layout;
  const held = holdings(scene);
  const on = (...place) => held.get(JSON.stringify(place)) ?? { marks: [], ghosts: [] };
  const rows = [];
  if (Object.keys(resources).length) rows.push(heading("Resources"));
  const fleets = fleetsOf(scene.yard.layout);
  for (const name of fleets) rows.push(...unitRows(scene, name, on(name)));
  for (const name of Object.keys(resources)) if (!fleets.includes(name)) rows.push(resourceRow(scene, name, on(name)));
  for (const [area, { tracks }] of Object.entries(areas)) {
    rows.push(heading(area));
    for (const track of tracks ?? []) rows.push(trackRow(scene, area, track, on(area, track.name)));
    const loose = on(area, null);
    if (!tracks || loose.marks.length) rows.push(looseRow(area, tracks ? "no track" : "any track", loose));
  }
  const handling = scene.trains.filter((train) => train.handling);
  if (handling.length) rows.push(heading("Terminals"));
  for (const terminal of Object.keys(scene.yard.layout.terminals)) {
    const trains = handling.filter((train) => train.terminal === terminal);
    if (trains.length) rows.push(terminalRow(scene, terminal, trains));
  }
  return rows;
}

/** What lies on each track and resource, and what lay there in the plan before. */
function holdings(scene) {
  const held = new Map();
  const places = (step) => (step.move ? step.uses.map((name) => [name]) : [[step.area, step.track]]);
  const on = (place) => {
    const key = JSON.stringify(place);
    return held.get(key) ?? held.set(key, { marks: [], ghosts: [] }).get(key);
  };
  for (const train of scene.trains) {
    for (const step of train.steps) {
      const mark = (step.move ? moveMark : waitMark)(scene, train, step, [train.id, train.number]);
      for (const place of places(step)) on(place).marks.push({ ...mark });
    }
    for (const old of scene.before?.byId.get(train.id)?.steps ?? []) {
      const step = counterpart(train, old, scene.plan);
      if (step?.start === old.start && step.end === old.end && step.track === old.track) continue;
      for (const place of places(old)) on(place).ghosts.push({ ...ghostMark(scene, train, old), of: step, old });
    }
  }
  return held;
}

function heading(name) {
  return { key: `heading ${name}`, lanes: 1, classes: "heading", label: label(name), marks: () => [] };
}

function resourceRow(scene, name, { marks, ghosts }) {
  const { capacity, clearance_minutes, shifts } = scene.yard.layout.resources[name];
  const slotMinutes = scene.yard.layout.slot_minutes;
  const clearance = Math.ceil(clearance_minutes / slotMinutes) * slotMinutes * MINUTE;
  for (const mark of marks) mark.heldUntil = mark.end + clearance;
  const most = Math.max(capacity, ...shifts.map((shift) => shift.capacity));
  const lanes = Math.max(1, pack(marks), Math.min(most, MOST_IDLE_LANES));
  for (const ghost of ghosts) ghost.lane = marks.find((mark) => mark.step === ghost.of)?.lane;
  const title = () => `${name} clears for ${clearance / MINUTE} min`;
  const tails = clearance
    ? marks.map(({ end, heldUntil, lane }) => ({ kind: "clearance", start: end, end: heldUntil, lane, title }))
    : [];
  // The lanes that a period takes away are hatched; one that takes none away is only named.
  const limits = (from, until) =>
    capacityPeriods(name, scene.yard, scene.plan.outages, from, until).map((span) => {
      const mark = capacityMark(name, span, `${span.shift ? "shift: " : ""}capacity ${span.capacity}`);
      if (span.capacity < lanes) return { ...mark, lane: span.capacity, lanes: lanes - span.capacity };
      return { ...mark, lane: lanes - 1, lanes: 1, classes: ["ample"] };
    });
  return {
    key: `resource ${name}`,
    lanes,
    label: label(name, `capacity ${capacity}`),
    marks: (from, until) => [...limits(from, until), ...ghosts, ...tails, ...marks],
  };
}

function trackRow(scene, area, track, { marks, ghosts }) {
  // A wait holds its track through the slot in which it leaves, so even one of no length shows.
  for (const mark of [...marks, ...ghosts]) mark.end += scene.yard.layout.slot_minutes * MINUTE;
  const lanes = Math.max(1, pack(marks));
  for (const [k, mark] of marks.entries()) mark.freeAfter = (marks[k + 1]?.start ?? Infinity) - mark.end;
  const closures = scene.plan.outages
    .filter((outage) => outage.track === track.name)
    .map((outage) => ({ ...closureMark(scene, outage, closedBy(outage)), lanes }));
  return {
    key: `track ${track.name}`,
    area,
    track: track.name,
    lanes,
    label: label(track.name, track.length_m && `${track.length_m} m`),
    marks: () => [...closures, ...ghosts, ...marks],
  };
}

function looseRow(area, name, { marks }) {
  return { key: `area ${area}`, lanes: Math.max(1, pack(marks)), label: label(name), marks: () => marks };
}

function terminalRow(scene, terminal, trains) {
  const marks = trains.map((train) => {
    const title = () => `Handling of ${train.after} into ${train.id}, ${period(scene, train.handling)}`;
    return { kind: "handling", ...train.handling, train, text: [`${train.after} to ${train.id}`, train.id], title };
  });
  return { key: `terminal ${terminal}`, lanes: pack(marks), label: label(terminal, "handling"), marks: () => marks };
}
