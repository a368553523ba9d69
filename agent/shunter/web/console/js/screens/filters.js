// What the journal's two dialogs share: the ends of a period, which the agent reads, and a place for its refusals.

import { Field } from "../forms/field.js";
import { h } from "../ui/dom.js";

export const dayField = (name, label, value = "") =>
  new Field({ kind: "text", name, label, value, optional: true, placeholder: "yyyy-mm-dd [hh:mm]" });

export class Filters {
  constructor(fields, buttons, show) {
    this.fields = fields;
    this.problem = h("p.problem", { role: "alert" });
    const onsubmit = (event) => {
      event.preventDefault();
      show();
    };
    const all = h("div.buttons", null, h("button.button.primary", { type: "submit" }, "Show"), buttons);
    this.element = h("form.controls", { onsubmit }, [fields.map(({ element }) => element), all, this.problem]);
  }

  get query() {
    return new URLSearchParams(
      this.fields.map((field) => [field.spec.name, field.peek()]).filter(([, value]) => value),
    );
  }

  /** Shows a failure beside the field that it is about; with none, clears the last. */
  refuse(failure) {
    const blamed = this.fields.find(({ spec }) => spec.name === failure?.field);
    for (const field of this.fields) field.refuse(field === blamed ? failure.message : "");
    this.problem.textContent = blamed ? "" : (failure?.message ?? "");
  }
}
