import { post, yardPath } from "../agent/http.js";
import { sentHere, state } from "../ui/store.js";
import { stamped } from "./draft.js";

/** `crypto.randomUUID` is missing from pages served over plain HTTP. */
export function freshId() {
  const bytes = crypto.getRandomValues(new Uint8Array(12));
  return `console-${[...bytes].map((byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}

/** Sends one form's event under one id, however often it is tried, so that the agent applies it once. */
export class Sender {
  #id = freshId();
  #unanswered = new Set();

  /** The receipt. `superseded` means that the event was edited after a try that turns out to have got through. */
  async send(event) {
    const content = JSON.stringify(event);
    const whole = { ...(await stamped(event)), id: this.#id };
    this.#unanswered.add(content);
    sentHere.set(this.#id, state.session.user);
    const [receipt] = await post(yardPath(state.yard.id, "/events"), whole);
    const superseded = receipt.outcome === "duplicate" && this.#unanswered.size > 1;
    this.#unanswered.clear();
    if (superseded) this.#id = freshId();
    return { ...receipt, superseded };
  }
}
