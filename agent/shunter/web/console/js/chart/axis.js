// The time axis: days, hours, the lines behind the rows, and the strip of shifts and closures.

import { h } from "../ui/dom.js";
import { capacityPeriods } from "../yard/capacity.js";
import { DAY, MINUTE } from "../yard/zone.js";
import { capacityMark, closedBy, closureMark, drawMark, pack } from "./marks.js";

const TICK_MINUTES = [15, 30, 60, 120, 180, 360, 720];
const LEAST_TICK_PX = 58;
const FLAG_PX = 50;
const STRIP_LANE_PX = 16;
const STRIP_LANES = 4;
const QUARTER = 15 * MINUTE; // every zone is a whole number of these from UTC

export function drawAxis({ plan, yard: { zone } }, scale, from, until) {
  const every = TICK_MINUTES.find((minutes) => scale.pixels(minutes * MINUTE) >= LEAST_TICK_PX) ?? 720;
  const [ticks, lines, days] = [[], [], []];
  for (let time = Math.ceil(from / QUARTER) * QUARTER; time < until; time += QUARTER) {
    const wall = +zone.wall(time);
    const day = Math.floor(wall / DAY);
    const midnight = day !== days.at(-1)?.day;
    if (midnight) days.push({ day, time });
    if (wall % (every * MINUTE)) continue;
    const style = { left: `${scale.x(time)}px` };
    const covered = [plan.now, plan.clock].some((flag) => Math.abs(scale.pixels(flag - time)) < FLAG_PX);
    ticks.push(h("span.tick", { style, class: covered && "covered" }, zone.time(time)));
    lines.push(h("div.line", { style, class: midnight && days.length > 1 && "midnight" }));
  }
  const names = days.map(({ time }, k) => {
    const style = { left: `${scale.x(time)}px`, width: `${scale.pixels((days[k + 1]?.time ?? until) - time)}px` };
    return h("div.day", { style }, h("span", null, zone.day(time)));
  });
  return { labels: [names, ticks], lines };
}

/** The line at t*, and under a wall clock one for the time that has passed since. */
export function drawNow({ plan, yard: { zone } }, scale) {
  const times = [
    plan.now !== null && { name: "t*", time: plan.now, kind: "planned" },
    plan.clock > plan.now && { name: "now", time: plan.clock, kind: "wall" },
  ].filter(Boolean);
  const at = ({ time, kind }) => ({ class: kind, style: { left: `${scale.x(time)}px` } });
  const past = plan.present !== null && h("div.past", { style: { width: `${scale.x(plan.present)}px` } });
  return {
    flags: times.map((one) => h("div.now-flag", at(one), `${one.name} ${zone.time(one.time)}`)),
    lines: [past, times.map((one) => h("div.now", at(one)))],
  };
}

/** By train, no row stands for a track or a resource, so what limits them is drawn above the rows. */
export function drawStrip(scene, scale, from, until) {
  const { yard, plan } = scene;
  const marks = plan.outages
    .filter((outage) => outage.track && outage.end > from && outage.start < until)
    .map((outage) => closureMark(scene, outage, [`${outage.track} ${closedBy(outage)}`, outage.track]));
  for (const name of Object.keys(yard.layout.resources)) {
    for (const span of capacityPeriods(name, yard, plan.outages, from, until)) {
      const text = [`${name}: ${span.shift ? "shift, " : ""}capacity ${span.capacity}`, `${name}: ${span.capacity}`];
      marks.push(capacityMark(name, span, text));
    }
  }
  const lanes = Math.min(pack(marks), STRIP_LANES);
  for (const mark of marks) Object.assign(mark, { lane: mark.lane % STRIP_LANES, lanes: 1 });
  return { marks: marks.map((mark) => drawMark(mark, scale, STRIP_LANE_PX)), height: lanes * STRIP_LANE_PX };
}
