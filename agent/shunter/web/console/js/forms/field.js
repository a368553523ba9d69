// One labelled input, with room beside it for a refusal.

import { h, options } from "../ui/dom.js";
import { iconButton } from "../ui/icons.js";
import { state } from "../ui/store.js";
import { MINUTE } from "../yard/zone.js";

let made = 0;

export class Field {
  /** `spec` is one of the fields in forms.js; `near` gives a time that is typed without a date its day. */
  constructor(spec, near) {
    Object.assign(this, { spec, near: spec.kind === "time" && Number.isFinite(spec.value) ? spec.value : near });
    const id = `field-${++made}`;
    this.input = this.#control({ id, name: spec.name, "aria-describedby": `${id}-note` });
    this.problem = h("span.problem", { role: "alert" });
    const stepped = spec.kind === "time" || (spec.kind === "number" && !spec.optional);
    const stepper = (name, label, by) => iconButton(name, label, () => this.#step(by), { tabindex: -1 });
    const suggestions = spec.suggestions && h("datalist", { id: `${id}-list` }, options(spec.suggestions));
    if (suggestions) this.input.setAttribute("list", suggestions.id);
    this.element = h(
      "div.field",
      { class: spec.kind, "data-field": spec.name },
      h("label", { for: id }, spec.label),
      h("div.joined", null, this.input, stepped && [stepper("minus", "Less", -1), stepper("plus", "More", 1)]),
      h("div.note", { id: `${id}-note` }, this.problem, spec.hint && h("span.hint", null, spec.hint)),
      suggestions,
    );
    if (stepped) this.input.addEventListener("keydown", (event) => this.#stepByKey(event));
    this.write(spec.value);
  }

  #control(attributes) {
    const { kind, choices, optional, placeholder } = this.spec;
    if (kind === "choice") return h("select", attributes, options(choices));
    if (kind === "flag") return h("input", { ...attributes, type: "checkbox" });
    // Not datetime-local, which follows the browser's locale and cannot say which 02:30 is meant.
    const hint = placeholder ?? (optional ? "optional" : null);
    return h("input", { ...attributes, type: "text", autocomplete: "off", spellcheck: "false", placeholder: hint });
  }

  write(value) {
    if (this.spec.kind === "flag") this.input.checked = Boolean(value);
    else if (this.spec.kind === "time" && Number.isFinite(value)) this.input.value = state.yard.zone.typed(value);
    else if (value != null) this.input.value = value;
  }

  /** Its value, with a time as an instant; undefined if it is left out. Throws what is wrong with it. */
  read() {
    const { kind, optional } = this.spec;
    if (kind === "flag") return this.input.checked || undefined;
    const text = kind === "choice" ? this.input.value : this.input.value.trim();
    if (!text && optional) return undefined;
    if (!text) throw new RangeError("This is needed.");
    if (kind === "time") return state.yard.zone.read(text, this.near, this.spec.fits);
    if (kind !== "number") return text;
    const plain = text.replace("−", "-");
    if (!/^[+-]?\d{1,9}(\.\d+)?$/.test(plain)) throw new RangeError("Write a number, such as 20.");
    return Number(plain);
  }

  /** Its value, or undefined while it is half typed. */
  peek() {
    try {
      return this.read();
    } catch {
      return undefined;
    }
  }

  refuse(text) {
    this.problem.textContent = text;
    this.input.setAttribute("aria-invalid", Boolean(text));
  }

  #step(by) {
    const isTime = this.spec.kind === "time";
    const step = isTime ? state.yard.layout.slot_minutes * MINUTE : this.spec.step;
    this.write((this.peek() ?? (isTime ? this.near : 0)) + by * step);
    this.input.dispatchEvent(new Event("input", { bubbles: true }));
  }

  #stepByKey(event) {
    const by = { ArrowUp: 1, ArrowDown: -1 }[event.key];
    if (!by) return;
    event.preventDefault();
    this.#step(by);
  }
}
