// The chart's rows for a fleet: one for each locomotive or crew.

import { offDuty } from "../yard/capacity.js";
import { betweenMoves, hasBegun } from "../yard/fleets.js";
import { turnOf } from "../yard/plan.js";
import { label, pack, period } from "./marks.js";

/** `marks` and `ghosts` are those of the moves that use the resource. */
export function unitRows(scene, name, { marks, ghosts }) {
  const rows = scene.yard.layout.resources[name].units.map((unit) => unitRow(scene, name, unit, marks, ghosts));
  const without = marks.filter(({ step }) => !step.units?.[name]);
  if (!without.length) return rows;
  return [
    ...rows,
    { key: `resource ${name}`, lanes: pack(without), label: label("no unit", name), marks: () => without },
  ];
}

function unitRow(scene, name, unit, moves, ghosts) {
  const turns = (marks) =>
    marks.flatMap((mark) => {
      const turn = turnOf(mark.step ?? mark.old, name, unit);
      // A drag pins the start of a move, which is not where a relief begins.
      return turn ? [{ ...mark, ...turn, ...(turn.start > mark.start && { stage: "relieved" }) }] : [];
    });
  const between = betweenMoves(scene.plan, name, unit).map((work) => workMark(scene, work));
  const [marks, before] = [[...turns(moves), ...between], turns(ghosts)];
  const lanes = Math.max(1, pack(marks));
  const off = (from, until) =>
    offDuty(name, unit, scene.yard, scene.plan.outages, from, until).map(({ start, end, out }) => {
      const text = out ? "out of service" : "off duty";
      return { kind: out ? "closure" : "shift", start, end, lanes, text, title: () => `${unit} is ${text}` };
    });
  return {
    key: `unit ${name}/${unit}`,
    lanes,
    label: label(unit, name),
    marks: (from, until) => [...off(from, until), ...before, ...marks],
  };
}

function workMark(scene, work) {
  const { start, end, unit, origin, destination } = work;
  const begun = hasBegun(work, scene.plan);
  const others = Object.entries(work.units).flatMap(([name, one]) => (name === work.resource ? [] : [one]));
  const what = destination ? `runs light from ${origin} to ${destination}` : "takes a break";
  const title = () =>
    [
      `${unit} ${what}, ${period(scene, work)}`,
      others.length && `with ${others.join(", ")}`,
      begun && `begun (${work.reported ? "reported" : "assumed"})`,
    ]
      .filter(Boolean)
      .join("\n");
  const text = destination ? [`to ${destination}`, destination, "→"] : "break";
  return { kind: destination ? "light-run" : "break", start, end, text, title, work, classes: [begun && "begun"] };
}
