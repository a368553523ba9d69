// A mark is one thing on the chart: { kind, start, end, lane, lanes, text, classes, title(), train, step }.

import { h } from "../ui/dom.js";
import { counterpart, ends, matches, progress } from "../yard/plan.js";
import { crew, lasting, signed } from "../yard/words.js";
import { MINUTE } from "../yard/zone.js";

const LETTER_PX = 6.6;
const TIGHT_LETTER_PX = 5.5;

export const label = (name, detail) => () => [h("span.name", { title: name }, name), h("span.detail", null, detail)];

export function period({ yard, plan }, { start, end }) {
  return `${yard.zone.spoken(start, plan.today)} to ${yard.zone.spoken(end, start)}`;
}

export function emphasis(scene, train) {
  if (train.id === scene.train) return "chosen";
  if (!scene.search) return "";
  return matches(train, scene.search) ? "chosen" : "dimmed";
}

export function moveMark(scene, train, step, text) {
  const old = counterpart(train, step, scene.before);
  const shift = old ? step.start - old.start : 0;
  const stage = progress(step, scene.plan, scene.yard.layout);
  const moved = old && (shift || old.end !== step.end);
  const added = scene.before?.trains.length > 0 && !old;
  const title = () =>
    [
      `${train.id} ${step.move}, ${period(scene, step)}`,
      ends(train, step).join(" to "),
      step.uses.length && `uses ${step.uses.join(", ")}`,
      crew(step, scene.yard.zone) && `by ${crew(step, scene.yard.zone)}`,
      stage !== "planned" && `${stage} (${step.reported ? "reported" : "assumed"})`,
      step.pinned && "pinned",
      moved && `was ${period(scene, old)}`,
      added && "not in the plan before",
    ]
      .filter(Boolean)
      .join("\n");
  const classes = [
    train.direction,
    stage,
    (moved || added) && "moved",
    step.pinned && "pinned",
    emphasis(scene, train),
  ];
  const tag = shift ? signed(shift / MINUTE) : null;
  return { kind: "move", start: step.start, end: step.end, train, step, stage, text, tag, title, classes };
}

export function waitMark(scene, train, step, text) {
  const old = counterpart(train, step, scene.before);
  const moved = old && old.track !== step.track;
  const homeless = !step.track && scene.yard.layout.areas[step.area]?.tracks;
  const title = () =>
    [
      `${train.id} waits in ${step.area}${step.track ? ` on ${step.track}` : ""}`,
      `${period(scene, step)} (${lasting(step.end - step.start)})`,
      homeless && "no track is free",
      step.pinned && "pinned",
      moved && old.track && `was on ${old.track}`,
    ]
      .filter(Boolean)
      .join("\n");
  const classes = [train.direction, moved && "moved", homeless && "homeless", step.pinned && "pinned"];
  classes.push(emphasis(scene, train));
  return { kind: "wait", start: step.start, end: step.end, train, step, text, title, classes };
}

/** Where a step was in the plan before. */
export function ghostMark(scene, train, old) {
  const title = () => `${train.id} ${old.move ?? old.area} was ${period(scene, old)}`;
  return { kind: "ghost", start: old.start, end: old.end, title };
}

export const closedBy = ({ train }) => (train ? `holds the wagons of ${train}` : "closed");

export function closureMark(scene, outage, text) {
  const title = () =>
    outage.train
      ? `Track ${outage.track} holds the wagons of ${outage.train}, which is cancelled`
      : `Track ${outage.track} closed, ${period(scene, outage)}`;
  return { kind: "closure", start: outage.start, end: outage.end, text, title };
}

export function capacityMark(name, span, text) {
  const title = () => `${name}: capacity ${span.capacity} ${span.shift ? "by shift" : "as reported"}`;
  return { kind: span.shift ? "shift" : "closure", start: span.start, end: span.end, text, title };
}

/** Gives each mark the lowest lane that is free, and returns how many that takes. */
export function pack(marks) {
  const free = [];
  for (const mark of marks.sort((a, b) => a.start - b.start)) {
    const lane = free.findIndex((until) => until <= mark.start);
    mark.lane = lane < 0 ? free.length : lane;
    free[mark.lane] = mark.heldUntil ?? mark.end;
  }
  return free.length;
}

/** The longest of a mark's texts that fits: half a word or half a train number would mislead. */
function fitting(mark, width, beside) {
  for (const text of [mark.text ?? []].flat()) {
    if (text.length * LETTER_PX <= width - 4) return h("span.text", null, text);
    if (text.length * TIGHT_LETTER_PX <= width - 4) return h("span.text.tight", null, text);
    if (text.length * LETTER_PX <= beside - 6) return h("span.text.beside", null, text);
  }
}

export function drawMark(mark, scale, laneHeight) {
  const width = scale.x(mark.end) - scale.x(mark.start);
  const style = { left: `${scale.x(mark.start)}px`, top: `${(mark.lane ?? 0) * laneHeight}px` };
  if (mark.kind !== "time") style.width = `${width}px`;
  if (mark.lanes) style.height = `${mark.lanes * laneHeight}px`;
  const element = h(
    "div.mark",
    {
      class: [mark.kind, ...(mark.classes ?? [])].filter(Boolean).join(" "),
      style,
      "data-train": mark.train?.id,
      "data-step": mark.step?.move ?? mark.step?.area,
    },
    fitting(mark, width, scale.pixels(mark.freeAfter ?? 0)),
    mark.tag && h("span.tag", null, mark.tag),
  );
  element.mark = mark;
  return element;
}
