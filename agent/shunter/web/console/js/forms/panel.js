// The open form: choose a type, fill it in, preview it, send it.

import { post, yardPath } from "../agent/http.js";
import { closeForm, notify, openForm } from "../ui/actions.js";
import { button, fill, h, options } from "../ui/dom.js";
import { panelHead } from "../ui/parts.js";
import { set, state, watch } from "../ui/store.js";
import { readPlan } from "../yard/plan.js";
import { told } from "../yard/words.js";
import { Draft, stamped } from "./draft.js";
import { allowed, TRAIN_FORMS, YARD_FORMS } from "./forms.js";
import { comparison, slotList } from "./results.js";
import { freshId, Sender } from "./sender.js";

export function mountForms(element) {
  let panel = null;
  watch(["form", "live", "trial"], (keys) => {
    if (keys.has("form")) panel = state.form ? new Panel(element, state.form) : fill(element);
    else if (state.trial && state.trial.before.revision !== state.live.plan.revision) panel?.refresh();
  });
}

class Panel {
  #sender = new Sender();
  #asked = 0; // an answer to any but the latest question is dropped
  #sending = false;
  #refreshing = false;

  constructor(element, asked) {
    this.asked = asked;
    this.draft = new Draft(asked.type, asked.values, () => this.#forget());
    this.result = h("div.result");
    const searching = asked.type === "slots";
    this.submit = h("button.button.primary", { type: "submit" }, searching ? "Find slots" : "Send");
    const onsubmit = (event) => {
      event.preventDefault();
      if (searching) this.#findSlots();
      else this.#send();
    };
    this.form = h(
      "form",
      { onsubmit, novalidate: true },
      h("div.content", null, this.#types(), this.draft.grid, this.draft.problem, this.result),
      h("footer", null, !searching && button("Preview", () => this.#preview(true)), this.submit),
    );
    const byType = document.activeElement.id === "event-type";
    fill(element, panelHead(searching ? "Find a slot" : "Report an event", closeForm), this.form);
    const first = this.draft.fields.find(({ spec }) => !(spec.name in asked.values));
    if (!byType) (asked.preview || !first ? this.submit : first.input).focus();
    if (!byType && !asked.preview) first?.input.select?.();
    if (asked.preview) this.#preview(["extraordinary", "withdrawal"].includes(asked.type));
  }

  get #open() {
    return state.form === this.asked;
  }

  #types() {
    const group = (label, forms) => {
      const titles = allowed(forms).map(([name, { title }]) => [name, title]);
      return titles.length > 0 && h("optgroup", { label }, options(titles, this.asked.type));
    };
    const onchange = ({ target: { value } }) => {
      const train = TRAIN_FORMS[value] && TRAIN_FORMS[this.asked.type] && this.draft.field("train").peek();
      openForm(value, train ? { train } : {});
    };
    const choices = [group("A train", TRAIN_FORMS), group("The yard", YARD_FORMS)];
    return h(
      "div.field",
      null,
      h("label", { for: "event-type" }, "Event"),
      h("select", { id: "event-type", "data-key": "type", onchange }, choices),
    );
  }

  /** What was previewed is no longer what the fields say. */
  #forget() {
    this.#asked++;
    this.form.removeAttribute("aria-busy");
    fill(this.result);
    set({ trial: null });
  }

  /** Puts the fields to the agent. Resolves to its answer, or to nothing if it failed or is no longer wanted. */
  async #ask(route, prepare) {
    const fields = this.draft.read();
    if (!fields) return null;
    const asked = ++this.#asked;
    const wanted = () => this.#open && asked === this.#asked;
    this.form.setAttribute("aria-busy", "true");
    try {
      const answer = await post(yardPath(state.yard.id, route), await prepare(fields));
      return wanted() ? answer : null;
    } catch (failure) {
      if (wanted()) this.#refused(failure.field, failure.message);
      return null;
    } finally {
      if (wanted()) this.form.removeAttribute("aria-busy");
    }
  }

  #refused(field, reason) {
    this.#forget();
    this.draft.refuse(field, reason);
  }

  async #preview(reveal) {
    const before = state.live.plan;
    const answer = await this.#ask("/what-if", async (event) => ({ ...(await stamped(event)), id: freshId() }));
    if (!answer) return;
    const [receipt] = answer.receipts;
    if (receipt.outcome === "refused") return this.#refused(receipt.field, receipt.reason);
    const trial = { plan: readPlan(answer), before };
    const train = this.draft.field("train")?.peek();
    set({ trial, train: trial.plan.byId.has(train) ? train : null });
    fill(this.result, comparison(trial));
    if (!reveal) return;
    const change = trial.plan.changes.find((one) => one.train === train) ?? trial.plan.changes[0];
    set({ reveal: { train: change?.train ?? train, time: change?.start }, follow: false });
    this.result.scrollIntoView({ block: "nearest" });
  }

  /** The plan in force has changed under the preview. */
  async refresh() {
    if (this.#refreshing || this.#sending) return;
    this.#refreshing = true;
    await this.#preview(false);
    this.#refreshing = false;
  }

  async #findSlots() {
    const answer = await this.#ask("/slots", (request) => request);
    if (!answer) return;
    fill(this.result, slotList(answer));
    this.result.scrollIntoView({ block: "nearest" });
  }

  async #send() {
    const event = this.#open && !this.#sending && this.draft.read();
    if (!event) return;
    const words = told(event, state.yard.zone, state.live.plan.today);
    this.#sending = true;
    this.submit.setAttribute("aria-disabled", "true");
    try {
      const receipt = await this.#sender.send(event);
      this.submit.textContent = "Send";
      if (receipt.outcome === "refused") this.#notSent(words, receipt.field, receipt.reason);
      else if (receipt.superseded)
        this.#notSent(words, null, "An earlier try got through. Send again to add this one.");
      else this.#sent(words, receipt);
    } catch (failure) {
      this.submit.textContent = "Send again";
      const unsure = !failure.status || failure.status >= 500;
      const advice = unsure ? " It is safe to send again: the event will count once." : "";
      this.#notSent(words, failure.field, failure.message + advice);
    }
    this.#sending = false;
    this.submit.removeAttribute("aria-disabled");
  }

  #sent(words, { revision, reason }) {
    const note = reason ? ` Note: ${reason}.` : "";
    notify(`Accepted: ${words}${revision === null ? "" : `, in revision ${revision}`}.${note}`);
    if (!this.#open) return;
    closeForm();
    set({ train: null });
  }

  #notSent(words, field, reason) {
    if (this.#open) this.#refused(field, reason);
    else notify(`Not accepted: ${words}. ${reason}`);
  }
}
