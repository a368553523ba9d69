// The chart's rows, one for each train.

import { h } from "../ui/dom.js";
import { icon } from "../ui/icons.js";
import { direction } from "../ui/parts.js";
import { atRisk, counterpart, matches } from "../yard/plan.js";
import { called, chance, lateness, spare, verb } from "../yard/words.js";
import { ghostMark, moveMark, period, waitMark } from "./marks.js";

export function trainRows(scene) {
  return scene.trains
    .filter((train) => matches(train, scene.search))
    .map((train) => ({
      key: train.id,
      train,
      lanes: 1,
      classes: train.id === scene.train ? "chosen" : "",
      label: () => label(scene, train),
      marks: () => marks(scene, train),
    }));
}

function label({ yard, plan }, train) {
  return [
    direction(train),
    h("span.name", { title: called(train) }, called(train)),
    train.alerts.length > 0 && h("span.warning", { title: train.alerts[0].reason }, icon("alert")),
    h("span.detail", null, h("span", null, train.terminal), h("span", null, yard.zone.spoken(train.time, plan.today))),
  ];
}

function marks(scene, train) {
  const { zone } = scene.yard;
  const window = { start: train.open, end: train.close };
  const found = [{ kind: "window", ...window, title: () => `Window at ${train.terminal}, ${period(scene, window)}` }];
  if (train.handling) {
    const title = () => `Handling after ${train.after}, ${period(scene, train.handling)}`;
    found.push({ kind: "handling", ...train.handling, text: "handling", title });
  }
  for (const old of scene.before?.byId.get(train.id)?.moves ?? []) {
    const step = counterpart(train, old, scene.plan);
    if (step?.start !== old.start || step.end !== old.end) found.push(ghostMark(scene, train, old));
  }
  for (const step of train.steps) {
    if (step.move) found.push(moveMark(scene, train, step, [step.move, step.move.slice(0, 3), step.move[0]]));
    else found.push(waitMark(scene, train, step, step.track ? [`${step.area} ${step.track}`, step.track] : step.area));
  }
  if (train.margin !== null && !train.reported) found.push(marginMark(train));
  const point = (time, classes, title) => ({ kind: "time", start: time, end: time, classes, title });
  const at = (time) => zone.spoken(time, scene.plan.today);
  if (train.time !== train.timetabled) {
    found.push(point(train.timetabled, [train.direction, "timetabled"], () => `Timetabled ${at(train.timetabled)}`));
  }
  const title = () =>
    `${train.id} ${verb(train)} ${at(train.time)}, ${lateness(train)}${train.reported ? " (reported)" : ""}`;
  const tag = train.served ? atRisk(train) && `${chance(train.late_probability)} late` : "not served";
  found.push({ ...point(train.time, [train.direction], title), train, tag });
  return found;
}

function marginMark(train) {
  const [start, end] = [train.time - Math.max(0, train.margin), train.time];
  const title = () => `${train.id}: ${spare(train)}, ${chance(train.late_probability)} likely to be late`;
  return { kind: "margin", start, end, title, classes: [atRisk(train) && "risky"] };
}
