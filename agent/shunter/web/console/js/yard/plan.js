// A published plan, made ready to draw: times as instants, and trains by id.

import { MINUTE } from "./zone.js";

const instant = (text) => (text ? Date.parse(text) : null);
const timed = (item) => ({ ...item, start: instant(item.start), end: instant(item.end) });

/** All of a revision but its trains, light runs and breaks. */
export function readSummary({ trains: _, light_runs: _runs, breaks: _breaks, alerts = [], ...json }) {
  return { ...json, now: instant(json.now), alerts: alerts.map(timed), changes: json.changes.map(timed) };
}

export function readPlan(json) {
  const summary = readSummary(json);
  const trains = json.trains.map(readTrain);
  // By what the timetable says, so that a train keeps its row when the plan changes.
  trains.sort((a, b) => a.rank - b.rank || (a.id < b.id ? -1 : 1));
  const byId = new Map(trains.map((train) => [train.id, train]));
  for (const alert of summary.alerts) byId.get(alert.train)?.alerts.push(alert);
  const outages = (json.outages ?? []).map((one) => ({ ...one, start: instant(one.from), end: instant(one.until) }));
  const [light_runs, breaks] = [json.light_runs, json.breaks].map((all = []) => all.map(timed));
  const first = [...trains, ...light_runs].reduce((least, one) => Math.min(least, one.start), summary.now ?? Infinity);
  const start = Number.isFinite(first) ? first : Math.floor(Date.now() / MINUTE) * MINUTE;
  const end = trains.reduce((most, train) => Math.max(most, train.end, train.close), summary.now ?? start);
  // `present` is null until a yard has a clock; `today` then falls back on the plan's beginning.
  return {
    ...summary,
    trains,
    byId,
    outages,
    light_runs,
    breaks,
    start,
    end,
    present: summary.now,
    today: summary.now ?? start,
  };
}

function readTrain(json) {
  const steps = json.steps.map(timed);
  const [time, timetabled] = [instant(json.time), instant(json.timetabled)];
  const [open, close] = [instant(json.window_open), instant(json.window_close)];
  const ready = steps.findLast((step) => step.move)?.end;
  return {
    ...json,
    steps,
    moves: steps.filter((step) => step.move),
    handling: json.handling && timed(json.handling),
    alerts: [],
    // Only a robust yard plans for a margin: from an import's last move to its departure.
    margin: json.late_probability != null && ready ? time - ready : null,
    time,
    timetabled,
    open,
    close,
    start: Math.min(time, steps[0]?.start ?? time),
    end: Math.max(time, steps.at(-1)?.end ?? time),
    rank: json.direction === "export" ? timetabled : open,
  };
}

/** "planned", "begun" or "ended": as reported, or as the clock suggests in a yard that assumes so. */
export function progress(move, plan, layout) {
  if (move.reported === "finished" || move.assumed === "finished") return "ended";
  if (move.assumed) return "begun";
  if (layout.progress === "reported" || plan.present === null) return move.reported ? "begun" : "planned";
  if (!move.reported && move.start >= plan.present) return "planned";
  return move.end <= plan.present ? "ended" : "begun";
}

export const atRisk = (train) => train.alerts.some((alert) => alert.kind === "at_risk");

/** The same move, or the wait in the same area, in another plan. */
export function counterpart(train, step, other) {
  return other?.byId.get(train.id)?.steps.find((one) => one.move === step.move && one.area === step.area);
}

/** Where a move takes its train from and to. */
export function ends(train, move) {
  const at = train.steps.indexOf(move);
  const place = (wait) => (wait ? [wait.area, wait.track].filter(Boolean).join(" ") : `terminal ${train.terminal}`);
  return [place(train.steps[at - 1]), place(train.steps[at + 1])];
}

/** The moves of the trains given, in the order in which they start. */
export function movesOf(trains) {
  return trains
    .flatMap((train) => train.moves.map((move) => ({ train, move })))
    .sort((a, b) => a.move.start - b.move.start);
}

/** The part of a move that a unit does, if any: all of it, unless one unit relieves another. */
export function turnOf(move, resource, unit) {
  const reliefs = (move.reliefs ?? []).filter((one) => one.resource === resource).map(timed);
  const turns = [{ unit: move.units?.[resource], start: move.start }, ...reliefs];
  const k = turns.findIndex((turn) => turn.unit === unit);
  return k < 0 ? null : { start: turns[k].start, end: turns[k + 1]?.start ?? move.end };
}

export function matches(train, search) {
  return [train.id, train.number].some((name) => name.toLowerCase().includes(search.trim().toLowerCase()));
}
