// How the console says things.

import { MINUTE } from "./zone.js";

export const number = new Intl.NumberFormat("en-GB").format;
export const signed = (value) => (value > 0 ? "+" : value < 0 ? "−" : "") + number(Math.abs(value));
export const percent = (share) => `${Math.round(100 * share)}%`;
export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
export const sentence = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
export const verb = (train) => (train.direction === "export" ? "arrives" : "departs");

export const isRenumbered = ({ id, number }) => id !== number && !id.startsWith(`${number}@`);
/** The number that is on the train, and the id that reasons know it by. */
export const called = (train) => (isRenumbered(train) ? `${train.number} (${train.id})` : train.id);

export function lasting(milliseconds) {
  const all = Math.round(Math.abs(milliseconds) / MINUTE);
  const [hours, minutes] = [Math.floor(all / 60), all % 60];
  return [hours && `${hours} h`, (minutes || !hours) && `${minutes} min`].filter(Boolean).join(" ");
}

export function lateness(train) {
  const late = train.time - train.timetabled;
  return late ? `${lasting(late)} ${late > 0 ? "late" : "early"}` : "on time";
}

export function spare({ margin }) {
  if (!margin) return "no time to spare";
  return margin > 0 ? `${lasting(margin)} to spare` : `ready ${lasting(margin)} late`;
}

/** A figure that rounds to nothing, or to all, is still no promise. */
export function chance(share) {
  return share < 0.005 ? "under 1%" : share >= 0.995 && share < 1 ? "over 99%" : percent(share);
}

/** Who does a move. */
export function crew({ units = {}, reliefs = [] }, zone) {
  const relieving = reliefs.map(({ unit, start }) => `${unit} from ${zone.time(Date.parse(start))}`);
  return [...Object.values(units), ...relieving].join(", ");
}

export function proof(plan) {
  if (plan.status === "optimal") return plan.provisional ? "Optimal only against an unproven plan" : "Proven optimal";
  if (plan.status === "fallback") return "Fallback: the solver failed";
  const gap = (plan.cost.total - plan.lower_bound) / plan.cost.total;
  return `Not proven, gap ${(Math.ceil(gap * 1000) / 10).toFixed(1)}%`;
}

const ALERTS = {
  window: "Window missed",
  unserved: "Not served",
  overuse: "Over capacity",
  overdue: "Report overdue",
};

export const alertName = (alert) => ALERTS[alert.kind] ?? sentence(alert.kind);

/** An event in a few words. `other` may give those of the event with an id. */
export function told(event, zone, today, other = () => null) {
  const at = (text) => {
    const instant = zone.parse(text);
    return Number.isFinite(instant) ? zone.spoken(instant, today) : text;
  };
  const { train, move, time } = event;
  const when = time ? ` at ${at(time)}` : "";
  const period = () => `${at(event.from)} to ${at(event.until)}`;
  const phrases = {
    delay: () =>
      time
        ? `${train} expected${when}`
        : `${train} runs ${lasting(event.minutes * MINUTE)} ${event.minutes < 0 ? "early" : "late"}`,
    arrival: () => `${train} arrived${when}${event.track ? ` on ${event.track}` : ""}`,
    departure: () => `${train} departed${when}`,
    started: () => `${train} ${move} started${when}${event.unit ? ` with ${event.unit}` : ""}`,
    light_run: () => `${event.unit} set off light for ${event.destination}${when}`,
    finished: () => `${train} ${move} finished${when}`,
    window: () =>
      [train, "window", event.open && `from ${at(event.open)}`, event.close && `until ${at(event.close)}`]
        .filter(Boolean)
        .join(" "),
    duration: () => `${train} ${move} takes ${lasting(event.minutes * MINUTE)}`,
    suppression: () => `${train} cancelled`,
    extraordinary: () => `Extra ${event.direction} ${train}${when}`,
    capacity: () => `${event.resource} at capacity ${event.capacity}, ${period()}`,
    closure: () => `Track ${event.track} closed, ${period()}`,
    pin: () =>
      move
        ? `${train} ${move} pinned to ${[event.start && at(event.start), event.unit].filter(Boolean).join(" and ")}`
        : `${train} pinned to track ${event.track}`,
    reinstatement: () => `${train} reinstated`,
    renumbering: () => `${train} runs as ${event.number}`,
    redirection: () => `${train} redirected to terminal ${event.terminal}`,
    interruption: () =>
      `${train} is ${event.over ? "no longer " : ""}held up${event.reason ? `: ${event.reason}` : ""}`,
    out_of_service: () => `${event.unit} out of service${event.until ? ` until ${at(event.until)}` : ""}`,
    reopening: () =>
      (event.track ? `Track ${event.track} open again` : `${event.unit} back in service`) +
      (event.place ? ` at ${event.place}` : "") +
      (event.from ? ` from ${at(event.from)}` : ""),
    withdrawal: () => (other(event.event) ? `Undone: ${other(event.event)}` : `Event ${event.event} undone`),
    unpin: () => [train, move ?? event.area, "unpinned"].filter(Boolean).join(" "),
    catch_up: () => `Silent trains closed${event.until ? ` up to ${at(event.until)}` : ""}`,
    load: () => "Yard and timetable loaded",
  };
  return phrases[event.type]?.() ?? sentence(event.type);
}
