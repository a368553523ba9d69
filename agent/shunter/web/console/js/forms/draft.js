// The fields of the open form, and the event that they say.

import { agentTime } from "../agent/follow.js";
import { get, yardPath } from "../agent/http.js";
import { h } from "../ui/dom.js";
import { maySend, state } from "../ui/store.js";
import { MINUTE } from "../yard/zone.js";
import { Field } from "./field.js";
import { TRAIN_FORMS, YARD_FORMS } from "./forms.js";

export class Draft {
  fields = [];

  /** `given` has values that take the place of the form's own, and may have keys for which it has no field. */
  constructor(name, given, onedit) {
    Object.assign(this, { name, form: TRAIN_FORMS[name] ?? YARD_FORMS[name] });
    this.problem = h("p.problem", { role: "alert" });
    this.grid = h("div.fields");
    this.grid.addEventListener("input", ({ target }) => {
      this.#edited(this.fields.find(({ input }) => input === target));
      onedit();
    });
    this.#fillIn(0, given);
    this.unlisted = Object.fromEntries(Object.entries(given).filter(([key]) => !this.field(key)));
  }

  field(name) {
    return this.fields.find(({ spec }) => spec.name === name);
  }

  #specs(given) {
    const { plan } = state.live;
    const { layout } = state.yard;
    const wall = state.session.clock === "wall";
    const slot = layout.slot_minutes * MINUTE;
    const context = {
      layout,
      plan,
      now: Math.ceil(plan.today / slot) * slot,
      clock: wall ? Math.floor(agentTime() / MINUTE) * MINUTE : plan.today,
      train: TRAIN_FORMS[this.name] && plan.byId.get(given.train),
      chosen: (name, fallback) => given[name] ?? fallback,
    };
    const suits = (train) => maySend(this.form.type ?? this.name, train) && (this.form.suits?.(train) ?? true);
    const suggestions = [
      ...plan.trains.filter(suits).map(({ id }) => id),
      ...(this.form.unlisted ? cancelled(plan) : []),
    ];
    const which = { kind: "text", name: "train", label: "Train", suggestions, leads: true };
    const known = { kind: "time", name: "at", label: "Known at", optional: true, placeholder: "the yard's clock" };
    // A run that was picked from the plan is meant, even if its id is a number that other days have too.
    const run = context.train;
    const repeats = run?.id === run?.number && plan.trains.some((other) => other !== run && other.number === run?.id);
    const day = {
      kind: "text",
      name: "day",
      label: "Day of its run",
      optional: true,
      placeholder: "optional: 2026-03-02",
    };
    const dated = TRAIN_FORMS[this.name] &&
      (!run || repeats) && { ...day, value: run && iso(run.timetabled).slice(0, 10) };
    return [
      TRAIN_FORMS[this.name] && which,
      ...this.form.fields(context),
      dated,
      !wall && this.name !== "slots" && known,
    ]
      .filter(Boolean)
      .map((spec) => ({ ...spec, value: given[spec.name] ?? spec.value }));
  }

  /** Keeps the first fields, and makes the others anew. */
  #fillIn(kept, given) {
    for (const field of this.fields.splice(kept)) field.element.remove();
    for (const spec of this.#specs(given).slice(kept)) {
      const field = new Field(spec, state.live.plan.today);
      this.fields.push(field);
      this.grid.append(field.element);
    }
  }

  #edited(field) {
    this.refuse(null, "");
    this.unlisted = {};
    const { twin, leads } = field.spec;
    if (twin) {
      // The two say the same thing, and the one that was typed last is sent.
      const other = this.field(twin.name);
      [field.spec.echo, other.spec.echo] = [false, true];
      if (field.peek() !== undefined) other.write(twin.value(field.peek()));
    }
    if (!leads) return;
    const kept = this.fields.indexOf(field) + 1;
    const stay = this.fields.filter((one, k) => k < kept || one.spec.name === "at");
    this.#fillIn(kept, Object.fromEntries(stay.map((one) => [one.spec.name, one.peek()])));
  }

  /** The event, less its id, or null after showing what is wrong with its fields. */
  read() {
    this.refuse(null, "");
    const event = { ...this.unlisted };
    if (this.name !== "slots") event.type = this.form.type ?? this.name;
    const wrong = [];
    for (const field of this.fields.filter(({ spec }) => !spec.echo)) {
      try {
        const value = field.read();
        if (value !== undefined) event[field.spec.name] = field.spec.kind === "time" ? iso(value) : value;
      } catch (problem) {
        field.refuse(problem.message);
        wrong.push(field);
      }
    }
    wrong[0]?.input.focus();
    return wrong.length ? null : event;
  }

  /** Shows a refusal beside the field that it is about, or else under them all. */
  refuse(name, reason) {
    for (const field of this.fields) field.refuse("");
    this.problem.textContent = "";
    const field = this.field(name);
    if (field) field.refuse(reason);
    else this.problem.textContent = reason;
  }
}

/** The runs that are known to be cancelled, though no longer in the plan. */
function cancelled(plan) {
  const removed = state.revisions.flatMap(({ changes }) => changes.filter(({ kind }) => kind === "removed"));
  const left = plan.alerts.filter(({ kind }) => kind === "wagons_left");
  return new Set([...left, ...removed].map(({ train }) => train).filter((id) => !plan.byId.has(id)));
}

const iso = (instant) => state.yard.zone.iso(instant);

/** Where events set the clock, each needs an `at`: by default the clock as it stands, or the time of a later fact. */
export async function stamped(event) {
  if (state.session.clock === "wall" || event.at) return event;
  const { now } = await get(yardPath(state.yard.id));
  const clock = now ? Date.parse(now) : state.live.plan.start;
  const fact =
    ["arrival", "departure", "started", "finished", "light_run"].includes(event.type) && Date.parse(event.time);
  return { ...event, at: fact > clock ? event.time : (now ?? iso(clock)) };
}
