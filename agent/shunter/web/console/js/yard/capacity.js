import { DAY, MINUTE } from "./zone.js";

const DAYS = ["sun", "mon", "tue", "wed", "thu", "fri", "sat"];

const sinceMidnight = (text) => (Number(text.slice(0, 2)) * 60 + Number(text.slice(3))) * MINUTE;

function covers(shift, wall) {
  const [from, until, time] = [sinceMidnight(shift.from), sinceMidnight(shift.until), wall % DAY];
  const begins = (daysAgo) => shift.days.includes(DAYS[(wall.getUTCDay() + 7 - daysAgo) % 7]);
  if (from < until) return from <= time && time < until && begins(0);
  return (time >= from && begins(0)) || (time < until && begins(1));
}

/** The periods between two instants in which a shift or an event sets a resource's capacity. */
export function capacityPeriods(name, { layout, zone }, outages, from, until) {
  const { shifts, units, capacity: usual } = layout.resources[name];
  const own = outages.filter((outage) => outage.resource === name && !outage.unit);
  const broken = outages.filter((outage) => outage.resource === name && outage.unit);
  if (!shifts.length && !own.length && !broken.length) return [];
  const slot = layout.slot_minutes * MINUTE;
  const periods = [];
  for (let start = Math.floor(from / slot) * slot; start < until; start += slot) {
    const outage = own.findLast((one) => one.start <= start && start < one.end);
    const set = outage ?? shifts.find((shift) => covers(shift, zone.wall(start)));
    const out = broken.filter((one) => one.start <= start && start < one.end);
    const able = (set?.units?.length ? set.units : (units ?? [])).filter(
      (unit) => !out.some((one) => one.unit === unit),
    );
    const capacity = Math.min(set?.capacity ?? usual, out.length ? able.length : Infinity);
    const cause = capacity < (set?.capacity ?? usual) ? out[0] : set;
    const last = periods.at(-1);
    if (!cause) continue;
    if (last?.cause === cause && last.end === start && last.capacity === capacity) last.end += slot;
    else periods.push({ cause, start, end: start + slot, capacity, shift: shifts.includes(cause) });
  }
  return periods;
}

/** The periods between two instants in which a unit is off duty, by the rule that the agent plans with. */
export function offDuty(name, unit, { layout, zone }, outages, from, until) {
  const { shifts, units, capacity: usual } = layout.resources[name];
  const own = outages.filter((outage) => outage.resource === name);
  const bound = units.filter((one) => shifts.some((shift) => shift.units?.includes(one)));
  const free = units.filter((one) => !bound.includes(one));
  const slot = layout.slot_minutes * MINUTE;
  const periods = [];
  for (let start = Math.floor(from / slot) * slot; start < until; start += slot) {
    const now = own.filter((one) => one.start <= start && start < one.end);
    const shift = shifts.find((one) => covers(one, zone.wall(start)));
    const [called, count] = [now.findLast((one) => !one.unit), shift?.capacity ?? usual];
    const named = shift?.units?.length ? shift.units : [...free, ...bound].slice(0, Math.max(count, free.length));
    const able = [
      ...units.filter((one) => named.includes(one)),
      ...units.filter((one) => called && !named.includes(one)),
    ];
    const isOut = (one) => now.some((outage) => outage.unit === one);
    const working = able.filter((one) => !isOut(one)).slice(0, called?.capacity ?? count);
    if (working.includes(unit)) continue;
    const [last, out] = [periods.at(-1), isOut(unit)];
    if (last?.end === start && last.out === out) last.end += slot;
    else periods.push({ start, end: start + slot, out });
  }
  return periods;
}
